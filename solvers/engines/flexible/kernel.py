"""The iterations of a tabu search over N7 moves and reinsertions on other machines."""

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.flexible.reinsertion import Choices, Weights, best_reinsertion, reinsert, relist
from solvers.engines.graph.graph import NONE, Graph, makespan_of, move
from solvers.engines.tabu.kernel import (
    BEST,
    NOW,
    PATIENCE,
    Memory,
    Rules,
    choose,
    draw_tenure,
    forbid_undoing,
)
from solvers.engines.tabu.neighbourhood import Moves, list_moves, unpack

NO_KEY = 2**62


@inline
def strain_of(choices: Choices) -> float:
    """The sum of the squared loads, which breaks ties between schedules of one makespan."""
    total = 0.0
    for load in choices.load:
        total += float(load) * load
    return total


@inline
def keep_as_best(graph: Graph, memory: Memory, choices: Choices) -> None:
    for op in range(len(graph.finish)):
        memory.best_finish[at(op)], choices.best[at(op)] = graph.finish[at(op)], choices.chosen[at(op)]


@kernel
def list_sequences(graph: Graph, choices: Choices) -> float:
    """Follows `link`, and gives the schedule's strain."""
    for machine in range(len(choices.load)):
        relist(graph, choices, machine, graph.machine_last[at(machine)] + 0)
        choices.load[at(machine)] = 0
    for op in graph.order:
        choices.load[graph.machine[op]] += graph.duration[op]
    return strain_of(choices)


@kernel
def assign_greedily(graph: Graph, choices: Choices, thrift: int) -> None:
    """Sets `choices.chosen` along `graph.order`."""
    free = choices.load
    for machine in range(len(free)):
        free[at(machine)] = 0
    for op in graph.order:
        least, ready = NO_KEY, graph.finish[at(op - 1)]
        for option in range(choices.first[op], choices.first[at(op + 1)]):
            duration = choices.duration[at(option)]
            end = max(ready, free[choices.machine[at(option)]]) + duration
            if end + thrift * duration < least:
                least, choices.chosen[op], graph.finish[op] = end + thrift * duration, option, end
        free[choices.machine[choices.chosen[op]]] = graph.finish[op]


@kernel
def iterate(
    graph: Graph,
    moves: Moves,
    memory: Memory,
    choices: Choices,
    rules: Rules,
    weights: Weights,
    generator: Array,
    iterations: int,
    renewal: int,
    floor: int,
    least_strain: Array,
) -> int:
    """As the plain kernel's `iterate`. `least_strain` has that of the best schedule."""
    counters = memory.counters
    now, best, patience = counters[NOW], counters[BEST], counters[PATIENCE]
    makespan, done = makespan_of(graph), 0
    while done < iterations and patience > 0:
        done, now, patience = done + 1, now + 1, patience - 1
        count = list_moves(graph, moves, makespan, rules.reach, generator)
        chosen, key = 0, NO_KEY
        if count:
            chosen = choose(memory, moves, count, best, now, generator)
            key = min(key, moves.estimate[at(chosen)])
        op, option, place = best_reinsertion(graph, choices, moves.path, weights, now, key, generator)
        if op != NONE:
            tenure = weights.tenure_min + ((draw(generator) * weights.tenure_spread) >> 32)
            choices.until[choices.chosen[at(op)]] = now + tenure
            reinsert(graph, choices, op, option, place)
        elif count:
            moved, anchor = unpack(moves.places[at(chosen)])
            forbid_undoing(memory, moves.path, moved, anchor, now, draw_tenure(rules, 0, generator), True)
            node = moves.path[at(moved)]
            move(graph, node, moves.path[at(anchor)])
            relist(graph, choices, graph.machine[node] + 0, node + 0)

        makespan = makespan_of(graph)
        if makespan < best or (makespan == best and strain_of(choices) < least_strain[0]):
            best, least_strain[0] = makespan, strain_of(choices)
            patience = max(patience, renewal) if best > floor else 0
            keep_as_best(graph, memory, choices)
    counters[NOW], counters[BEST], counters[PATIENCE] = now, best, patience
    return done
