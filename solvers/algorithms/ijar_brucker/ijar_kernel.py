"""The moves of I-JAR (Watson, Howe and Whitley 2003), as in section 2.2.1 of Streeter and Smith 2006."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.graph.graph import NONE, Graph, link, makespan_of, move

# The places in `Walk.counters`.
BEST = 0  # the least makespan since `begin`
RANDOM_MOVES = 1  # those that are left before the next descent
COUNTERS = 2

_SHORT_ESCAPE, _LONG_ESCAPE = 2, 5
_LONG_ESCAPE_ODDS = 100


class FixedArcs(NamedTuple):
    """Node u must stay before node v if `masks[row[u] + word[v]]` has the bit `bit[v]`."""

    masks: Array
    row: Array  # [nodes]
    word: Array  # [nodes]
    bit: Array  # [nodes]


class Walk(NamedTuple):
    graph: Graph
    fixed: FixedArcs
    generator: Array
    counters: Array  # [COUNTERS]
    best_order: Array  # `Graph.order` of the best schedule
    best_finish: Array  # its `Graph.finish`
    # Scratch. A neighbour is named by the operation that changes places with its machine successor.
    critical: Array
    neighbours: Array
    improving: Array


@inline
def _is_fixed(fixed: FixedArcs, before: int, after: int) -> bool:
    return fixed.masks[at(fixed.row[before] + fixed.word[after])] >> fixed.bit[after] & 1 != 0


@inline
def _longest_through_swap(graph: Graph, op: int, after: int) -> int:
    """The longest path through either operation, once `after` goes ahead of its machine predecessor `op`."""
    finish, tail = graph.finish, graph.tail
    after_end = max(finish[at(after - 1)], finish[graph.machine_pred[op]]) + graph.duration[after]
    own_end = max(finish[at(op - 1)], after_end) + graph.duration[op]
    own_rest = max(tail[at(op + 1)], tail[graph.machine_succ[after]])
    return max(after_end + tail[at(after + 1)], own_end + own_rest)


@inline
def list_neighbours(walk: Walk, makespan: int) -> tuple[int, int]:
    """Lists N1, and those in it that are shorter than `makespan`. Returns the lengths of both lists.

    A swap improves exactly if the paths through its two operations get shorter, and no critical path
    goes around them. One that goes around has an arc that jumps over them in the topological order.
    """
    graph = walk.graph
    finish, tail, rank = graph.finish, graph.tail, graph.rank
    length = 0
    for place in range(len(graph.order)):
        op = graph.order[at(place)]
        walk.critical[at(length)] = op
        length += finish[op] + tail[op] - graph.duration[op] == makespan
    reach = 0  # the furthest place to which a critical arc leads from the source or an earlier operation
    for job in range(len(graph.job_first)):
        op = graph.job_first[at(job)]
        reach = max(reach, np.int64(rank[op]) * (tail[op] == makespan))

    neighbours = improving = 0
    for index in range(length):
        op = walk.critical[at(index)]
        rest, after = makespan - finish[op], graph.machine_succ[op]
        by_machine, by_job = (after != NONE) & (tail[after] == rest), tail[at(op + 1)] == rest
        after = after if by_machine else op
        # A second path to `after`, which the swap would make a cycle, is a job's arc or takes no time.
        may_cycle = (after == op + 1) | (by_job & (graph.duration[at(op + 1)] == 0))
        free = by_machine & (not may_cycle) & (not _is_fixed(walk.fixed, op, after))
        walk.neighbours[at(neighbours)] = walk.improving[at(improving)] = op
        neighbours += free
        improving += free & (reach <= rank[op]) & (_longest_through_swap(graph, op, after) < makespan)
        job_reach = np.int64(rank[at(op + 1)]) * by_job if rest else len(graph.order)
        reach = max(reach, np.int64(rank[after]), job_reach)  # type: ignore[assignment]
    return neighbours, improving


@inline
def _keep_as_best(walk: Walk, makespan: int) -> None:
    walk.counters[BEST] = makespan
    for place in range(len(walk.best_order)):
        walk.best_order[at(place)] = walk.graph.order[at(place)]
    for op in range(len(walk.best_finish)):
        walk.best_finish[at(op)] = walk.graph.finish[at(op)]


@kernel
def begin(walk: Walk) -> None:
    """Starts a descent from `graph.order`, which must have the fixed arcs."""
    _keep_as_best(walk, link(walk.graph))
    walk.counters[RANDOM_MOVES] = 0


@kernel
def iterate(walk: Walk, moves: int, enough: int) -> int:
    """Makes at most so many moves, and returns how many it made.

    It stops at a makespan of `enough`, and where N1 is empty: no schedule with the fixed arcs is then better.
    """
    graph, counters = walk.graph, walk.counters
    makespan = makespan_of(graph)
    for done in range(moves):
        neighbours, improving = list_neighbours(walk, makespan)
        if neighbours == 0 or counters[BEST] <= enough:
            return done
        if counters[RANDOM_MOVES] == 0 and improving == 0:
            rare = draw(walk.generator) * _LONG_ESCAPE_ODDS < 2**32
            counters[RANDOM_MOVES] = _LONG_ESCAPE if rare else _SHORT_ESCAPE
        if counters[RANDOM_MOVES]:
            counters[RANDOM_MOVES] -= 1
            op = walk.neighbours[at((draw(walk.generator) * neighbours) >> 32)]
        else:  # the first improvement in a random order is a random improvement
            op = walk.improving[at((draw(walk.generator) * improving) >> 32)]
        move(graph, op, graph.machine_succ[op])
        makespan = makespan_of(graph)
        if makespan < counters[BEST]:
            _keep_as_best(walk, makespan)
    return moves
