"""The moves of a critical path among breaks, each with an estimate of the longest path that it changes.

They are those of the flexible search. Besides, an operation that waits for a break counts as the end of a
block, so that a shorter one may take the gap before it.
"""

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw
from solvers.engines.flexible.reinsertion import KEY_BITS, Choices, Weights, charge_for, first_useful_place
from solvers.engines.graph.graph import NONE, Graph
from solvers.engines.planned.plan import Plan
from solvers.engines.planned.timing import break_after, fitted
from solvers.engines.tabu.neighbourhood import Moves, pack

REACH = 16  # the most operations that a move passes, since each estimate times them all anew


def roomy(moves: Moves) -> Moves:
    """With room for a path on which every operation ends a block."""
    most = 2 * REACH * len(moves.path)
    return Moves(moves.path, np.zeros(most, np.int64), np.zeros(most, np.int64))


@inline
def _estimate(graph: Graph, plan: Plan, path: Array, moved: int, anchor: int) -> int:
    first, last = min(moved, anchor), max(moved, anchor)
    before, machine = graph.machine_pred[path[at(first)]] + 0, graph.machine[path[at(first)]] + 0
    end, next_break, longest = graph.finish[at(before)], break_after(plan, before, machine), 0
    for place in range(first, last + 1):
        op = path[at(moved if place == anchor else place + 1 if moved < anchor else place - 1)]
        end, next_break = fitted(plan, max(end, plan.ready[op]), graph.duration[op], next_break)
        longest = max(longest, end + plan.rest[op])
    return max(longest, end + graph.tail[graph.machine_succ[path[at(last)]]])


@inline
def _is_safe(graph: Graph, plan: Plan, path: Array, moved: int, anchor: int) -> bool:
    """Whether a move should close no cycle. `relocate` has the last word."""
    op, passed = path[at(moved)], path[at(anchor)]
    if anchor == moved + 1:
        return passed != op + 1
    if anchor > moved:
        return plan.rest[op] <= graph.tail[passed]
    return plan.ready[op] <= graph.finish[passed]


@inline
def list_moves(graph: Graph, plan: Plan, moves: Moves, first: int, is_late: bool) -> int:
    """Of the path from place `first` on. Marks the ends of blocks in `graph.depth_start`."""
    path, is_end, last, count = moves.path, graph.depth_start, len(moves.path) - 1, 0
    for place in range(first, last + 1):
        op = path[at(place)]
        start, before = graph.finish[op] - graph.duration[op], graph.machine_pred[op]
        opens = start > 0 if place == first else path[at(place - 1)] != before or start > graph.finish[before]
        is_end[at(place)] = opens or (
            is_late if place == last else path[at(place + 1)] != graph.machine_succ[op]
        )
    for early in range(first, last):
        for late in range(early + 1, min(early + REACH, last) + 1):
            if graph.machine_succ[path[at(late - 1)]] != path[at(late)]:
                break
            if not (is_end[at(early)] or is_end[at(late)]):
                continue
            for backward in range(2 if late > early + 1 else 1):
                moved, anchor = (late, early) if backward else (early, late)
                if _is_safe(graph, plan, path, moved, anchor):
                    moves.places[at(count)] = pack(moved, anchor)
                    moves.estimate[at(count)] = _estimate(graph, plan, path, moved, anchor)
                    count += 1
    return count


@inline
def best_reinsertion(
    graph: Graph,
    plan: Plan,
    choices: Choices,
    path: Array,
    makespan: int,
    weights: Weights,
    now: int,
    to_beat: int,
    generator: Array,
) -> tuple[int, int, int]:
    """As the flexible search's."""
    scale = 2 ** (KEY_BITS - 1) / max(1, makespan)
    thrift, balance = scale * weights.thrift, scale * weights.balance
    best_node, best_option, best_place = NONE, 0, 0
    noise, stride = draw(generator), draw(generator)
    for op in path:
        ready, rest = plan.ready[op], plan.rest[op]
        for option in range(choices.first[op], choices.first[at(op + 1)]):
            machine, duration = choices.machine[at(option)], choices.duration[at(option)]
            noise += stride
            charge = charge_for(graph, choices, op, option, thrift, balance, noise)
            hopeless = ((ready + duration + rest) << KEY_BITS) + charge >= to_beat
            if hopeless | (choices.until[at(option)] >= now) | (machine == graph.machine[op]):
                continue
            place = first_useful_place(graph, choices, op, machine, ready)
            while True:
                before, after = choices.sequence[at(place - 1)] + 0, choices.sequence[at(place)]
                start = max(ready, graph.finish[at(before)])
                end, _ = fitted(plan, start, duration, break_after(plan, before, machine + 0))
                key = ((end + max(rest, graph.tail[after])) << KEY_BITS) + charge
                if key < to_beat:
                    to_beat, best_node, best_option, best_place = key, op + 0, option + 0, place
                if graph.tail[after] <= rest:
                    break
                place += 1
    return best_node, best_option, best_place
