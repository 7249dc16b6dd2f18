"""The tabu search of HLS: Beck and Refalo 2002, sections 3.1 to 3.3."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import below
from solvers.engines.timing.flow import COST, ORIGIN, TICKS, UNLIMITED
from solvers.engines.timing.sequenced import AFTER, BEFORE, Shop, cost_of_swap, swap
from solvers.problems.model import Problem

NOW, IMPROVED = range(2)  # the iteration, and the last at which the cost fell to a new low
_ANY_COST = UNLIMITED // 2
_FIRST, _SECOND, _UNTIL = range(3)


class Memory(NamedTuple):
    on_job: Array  # the node AFTER each in its job, and the one BEFORE
    release: Array
    tenure_min: int
    tenure_spread: int
    patience: int
    counters: Array
    tabu: Array  # a ring by iteration: the first and second node of a pair that may not swap, and until when
    # Scratch.
    held: Array  # by node: whether it cannot start earlier (AFTER), and whether it cannot start later
    stack: Array
    moves: Array


def new_memory(problem: Problem, tenure_min: int, tenure_spread: int, patience: int = UNLIMITED) -> Memory:
    nodes, later = problem.size + 1, np.flatnonzero(problem.follows) + 1
    on_job = np.zeros((2, nodes), np.int64)
    on_job[AFTER, later - 1], on_job[BEFORE, later] = later, later - 1
    return Memory(
        on_job=on_job,
        release=np.append(0, problem.release),
        tenure_min=tenure_min,
        tenure_spread=tenure_spread,
        patience=patience,
        counters=np.zeros(2, np.int64),
        tabu=np.zeros((tenure_min + tenure_spread, 3), np.int64),
        held=np.zeros((2, nodes), np.bool_),
        stack=np.zeros(nodes, np.int64),
        moves=np.zeros(nodes, np.int64),
    )


@kernel
def list_moves(shop: Shop, memory: Memory) -> int:
    """Lists the first node of each adjacent pair of critical operations, and returns their number.

    An operation is critical if it has one possible start when the jobs' last operations keep theirs. That is
    so when arcs without slack lead to it from a last operation or a release, and from it to a last operation.
    """
    time, duration, held, stack = shop.flow.time, shop.duration, memory.held, memory.stack
    for way in (AFTER, BEFORE):
        top = 0
        for node in range(1, len(time)):
            released = way == AFTER and time[at(node)] == memory.release[at(node)]
            held[way, at(node)] = released or memory.on_job[AFTER, at(node)] == ORIGIN
            stack[at(top)] = node
            top += held[way, at(node)]
        while top:
            top -= 1
            node = stack[at(top)]
            for other in (memory.on_job[way, at(node)], shop.on_machine[way, at(node)]):
                first, second = (node, other) if way == AFTER else (other, node)
                tight = time[at(first)] + duration[at(first)] == time[at(second)]
                if tight and other != ORIGIN and not held[way, at(other)]:
                    held[way, at(other)], stack[at(top)] = True, other
                    top += 1
    count = 0
    for node in range(1, len(time)):
        other = shop.on_machine[AFTER, at(node)]
        tight = other != ORIGIN and time[at(node)] + duration[at(node)] == time[at(other)]
        if tight and held[AFTER, at(node)] and held[BEFORE, at(other)]:
            memory.moves[at(count)] = node
            count += 1
    shop.flow.registers[TICKS] += 10 * len(time)
    return count


@kernel
def iterate(shop: Shop, memory: Memory, generator: Array, best: int, most_ticks: int, wandering: int) -> bool:
    """Makes `wandering` random moves, and then tabu moves until the cost is below `best`, or the ticks
    or the patience are spent. False if no move can be made."""
    flow, counters = shop.flow, memory.counters
    while True:
        count = list_moves(shop, memory)
        for place in range(count):  # shuffles, which breaks ties at random
            other = below(generator, place + 1)
            memory.moves[at(place)], memory.moves[at(other)] = (
                memory.moves[at(other)],
                memory.moves[at(place)],
            )
        node = _best_move(shop, memory, count, best, wandering > 0)
        if node == ORIGIN:
            return False
        entry = memory.tabu[at(counters[NOW] % len(memory.tabu))]
        entry[_FIRST], entry[_SECOND] = shop.on_machine[AFTER, at(node)], node
        counters[NOW] += 1
        entry[_UNTIL] = counters[NOW] + memory.tenure_min + below(generator, memory.tenure_spread)
        swap(shop, node)
        wandering -= 1
        if flow.registers[COST] < best:
            counters[IMPROVED] = counters[NOW]
            return True
        stagnant = counters[NOW] - counters[IMPROVED] >= memory.patience
        if wandering <= 0 and (stagnant or flow.registers[TICKS] >= most_ticks):
            return True


@inline
def _best_move(shop: Shop, memory: Memory, count: int, best: int, any_move: bool) -> int:
    """The cheapest move that is not tabu or that beats `best`. While there is none, the list ages."""
    tabu, now = memory.tabu, memory.counters[NOW]
    chosen, most_cost = ORIGIN, _ANY_COST
    oldest = max(0, now - len(tabu))
    while True:
        for place in range(count):
            node = memory.moves[at(place)]
            limit = min(most_cost, best - 1) if _is_tabu(shop, memory, node) else most_cost
            cost = cost_of_swap(shop, node, limit)
            if cost >= 0:
                chosen, most_cost = node, cost - 1
                if any_move:
                    break
        if chosen != ORIGIN:
            return chosen
        while oldest < now and tabu[at(oldest % len(tabu)), _UNTIL] <= now:
            oldest += 1
        if oldest == now:
            return ORIGIN
        tabu[at(oldest % len(tabu)), _UNTIL] = 0


@inline
def _is_tabu(shop: Shop, memory: Memory, node: int) -> bool:
    other, tabu = shop.on_machine[AFTER, at(node)], memory.tabu
    shop.flow.registers[TICKS] += len(tabu)
    for entry in range(len(tabu)):
        if (
            tabu[entry, _FIRST] == node
            and tabu[entry, _SECOND] == other
            and tabu[entry, _UNTIL] > memory.counters[NOW]
        ):
            return True
    return False
