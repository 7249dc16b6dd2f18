"""The iterations of a tabu search among breaks.

A schedule's score is its makespan. While a fixed operation is late, it is the horizon plus that lateness.
"""

from solvers.engines.compiling.jit import Array, at, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.flexible.kernel import NO_KEY, keep_as_best, strain_of
from solvers.engines.flexible.reinsertion import Choices, Weights, relist, switch
from solvers.engines.graph.graph import NONE, Graph
from solvers.engines.planned.neighbourhood import best_reinsertion, list_moves
from solvers.engines.planned.ordering import relocate
from solvers.engines.planned.plan import Plan
from solvers.engines.planned.timing import update_heads, update_tails, walk_path
from solvers.engines.tabu.kernel import (
    BEST,
    NOW,
    PATIENCE,
    Memory,
    Rules,
    choose,
    draw_tenure,
    forbid,
    forbid_undoing,
)
from solvers.engines.tabu.neighbourhood import Moves, unpack


@kernel
def iterate(
    graph: Graph,
    moves: Moves,
    memory: Memory,
    choices: Choices,
    rules: Rules,
    weights: Weights,
    plan: Plan,
    generator: Array,
    iterations: int,
    renewal: int,
    floor: int,
    least_strain: Array,
) -> int:
    """As the flexible kernel's `iterate`. It scores the schedule that it is given too."""
    counters, path, pred, succ = memory.counters, moves.path, graph.machine_pred, graph.machine_succ
    now, best, patience, done = counters[NOW], counters[BEST], counters[PATIENCE], 0
    while True:
        makespan, lateness = update_heads(graph, plan)
        score = plan.horizon + lateness if lateness else makespan
        if score < best or (score == best and strain_of(choices) < least_strain[0]):
            best, least_strain[0] = score, strain_of(choices)
            patience = max(patience, renewal) if best > floor or done == 0 else 0
            keep_as_best(graph, memory, choices)
        if done == iterations or patience == 0:
            break
        done, now, patience = done + 1, now + 1, patience - 1
        update_tails(graph, plan, plan.horizon if lateness else makespan)
        first = walk_path(graph, plan, path, makespan, lateness, generator)
        count, chosen, key = list_moves(graph, plan, moves, first, lateness > 0), 0, NO_KEY
        if count:  # breaks make estimates too rough to overrule the tabu list
            chosen = choose(memory, moves, count, 0, now, generator)
            key = min(key, moves.estimate[at(chosen)])
        op, option, place = best_reinsertion(
            graph, plan, choices, path[first:], makespan, weights, now, key, generator
        )
        if op != NONE:
            until = now + weights.tenure_min + ((draw(generator) * weights.tenure_spread) >> 32)
            old, stayer = graph.machine[at(op)] + 0, max(pred[at(op)], succ[at(op)]) + 0
            if relocate(
                graph, plan, op, choices.sequence[at(place - 1)] + 0, choices.sequence[at(place)] + 0
            ):
                choices.until[choices.chosen[at(op)]] = until
                switch(graph, choices, op, option)
                relist(graph, choices, old, stayer)
                relist(graph, choices, graph.machine[at(op)] + 0, op)
            else:
                choices.until[at(option)] = until
        elif count:
            moved, anchor = unpack(moves.places[at(chosen)])
            op, passed = path[at(moved)] + 0, path[at(anchor)] + 0
            before, after = (
                (passed, succ[at(passed)] + 0) if moved < anchor else (pred[at(passed)] + 0, passed)
            )
            tenure = draw_tenure(rules, 0, generator)
            if relocate(graph, plan, op, before, after):
                forbid_undoing(memory, path, moved, anchor, now, tenure, True)
                relist(graph, choices, graph.machine[at(op)] + 0, op)
            elif moved < anchor:
                forbid(memory, passed, op, now + tenure)
            else:
                forbid(memory, op, passed, now + tenure)
    counters[NOW], counters[BEST], counters[PATIENCE] = now, best, patience
    return done
