"""The N5 and N7 moves of one random critical path, each with an estimate of its makespan.

N5 (Nowicki and Smutnicki 1996) swaps the first two or the last two operations of a block. N7 (Zhang, Li,
Guan and Rao 2007) takes an end of a block to any place in it, or any operation of it to an end. The
estimate (Balas and Vazacopoulos 1998) is the longest path through the reordered operations. One sweep
from each end of a block yields all of its estimates, in constant time each.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw
from solvers.engines.graph.graph import Graph


class Moves(NamedTuple):
    path: Array  # [nodes] the critical path
    estimate: Array  # [4 * operations]
    places: Array  # [4 * operations] see `pack`


def new_moves(graph: Graph) -> Moves:
    most = 4 * len(graph.order)
    return Moves(np.zeros_like(graph.rank), np.zeros(most, np.int64), np.zeros(most, np.int64))


@inline
def pack(moved: int, anchor: int) -> int:
    """A move: the places on the path of the operation that moves, and of the furthest that it passes."""
    return (moved << 32) + anchor


@inline
def unpack(places: int) -> tuple[int, int]:
    return places >> 32, places & 0xFFFFFFFF


@inline
def _random_source(graph: Graph, makespan: int, generator: Array) -> int:
    count = 0
    for job in range(len(graph.job_first)):
        op = graph.job_first[at(job)]
        graph.scratch[at(count)] = op
        count += graph.tail[op] == makespan
    return graph.scratch[at((draw(generator) * count) >> 32)]


@inline
def _block_goes_on(graph: Graph, op: int, generator: Array) -> bool:
    """Whether the path leaves `op` along its machine. Every arc that it takes so can be reversed."""
    by_machine, by_job = graph.machine_succ[op], at(op + 1)
    if graph.tail[by_machine] != graph.tail[by_job]:
        return graph.tail[by_machine] > graph.tail[by_job]
    return by_machine != by_job and graph.duration[by_job] > 0 and draw(generator) >= 2**31


@inline
def _seen_from(graph: Graph, step: int) -> tuple[Array, Array, Array, Array]:
    """Finish, tail, machine predecessor and successor. With `step` -1, time runs backwards."""
    if step > 0:
        return graph.finish, graph.tail, graph.machine_pred, graph.machine_succ
    return graph.tail, graph.finish, graph.machine_succ, graph.machine_pred


@inline
def _list_inward(graph: Graph, moves: Moves, count: int, edge: int, stop: int, step: int) -> int:
    """Lists the moves of `first`, at place `edge`, to just after each operation up to place `stop`."""
    finish, tail, behind, ahead = _seen_from(graph, step)
    first = moves.path[at(edge)]
    first_ready, first_tail = finish[at(first - step)], tail[at(first + step)]
    first_duration = graph.duration[first]
    # Of the operations that `first` has passed: when they end, and the longest path that leaves them.
    end, longest = np.int64(finish[behind[first]]), 0
    op, place = ahead[first], edge + step
    while True:
        end = max(end, finish[at(op - step)]) + graph.duration[op]
        longest = max(longest, end + tail[at(op + step)])
        op = ahead[op]
        rest = tail[op]
        moves.estimate[at(count)] = max(
            longest, max(end, first_ready) + first_duration + max(first_tail, rest)
        )
        moves.places[at(count)] = pack(edge, place)
        count += 1
        # Passing an operation that the job's next one leads to would close a cycle. Its tail is no longer.
        if (place == stop) | (rest <= first_tail):
            return count
        place += step


@inline
def _list_outward(graph: Graph, moves: Moves, count: int, edge: int, stop: int, step: int) -> int:
    """Lists the moves to just before `first`, at place `edge`, from two places on and up to `stop`."""
    finish, tail, behind, ahead = _seen_from(graph, step)
    first = moves.path[at(edge)]
    machine_free, first_finish = finish[behind[first]], finish[first]
    # The operations that are jumped: their length, when they end if the machine is free, the longest
    # path from their start that leaves by a job, and the longest that enters and leaves by jobs.
    length = np.int64(graph.duration[first])
    end = finish[at(first - step)] + length
    leaving, through = length + tail[at(first + step)], end + tail[at(first + step)]
    op, place = ahead[first], edge + step
    ready, duration, job_tail = finish[at(op - step)], graph.duration[op], tail[at(op + step)]
    while place != stop:
        length += duration
        end = max(end, ready) + duration
        leaving, through = max(leaving, length + job_tail), max(through, end + job_tail)
        op, place = ahead[op], place + step
        ready, duration, job_tail = finish[at(op - step)], graph.duration[op], tail[at(op + step)]
        rest = tail[ahead[op]]
        own_end = max(machine_free, ready) + duration
        moves.estimate[at(count)] = max(own_end + max(job_tail, leaving, length + rest), through, end + rest)
        moves.places[at(count)] = pack(place, edge)
        count += ready < first_finish  # else `first` may lead to the job's previous operation: a cycle
    return count


@inline
def _list_end(graph: Graph, moves: Moves, count: int, edge: int, arcs: int, step: int) -> int:
    """Lists the moves between the end of a block, at place `edge`, and the next `arcs` places in it."""
    count = _list_inward(graph, moves, count, edge, edge + step * arcs, step)
    return _list_outward(graph, moves, count, edge, edge + step * arcs, step)


@inline
def list_moves(graph: Graph, moves: Moves, makespan: int, reach: int, generator: Array) -> int:
    """Fills `moves` with those that span at most `reach` arcs, and returns how many there are.

    There are none only where the path is one job or one block, and so the schedule is optimal.
    """
    op = _random_source(graph, makespan, generator)
    count, last = 0, -1
    while True:
        first = last = last + 1
        moves.path[at(last)] = op
        while _block_goes_on(graph, op, generator):
            op = graph.machine_succ[op]
            last += 1
            moves.path[at(last)] = op
        final = graph.tail[op] == graph.duration[op]
        if last > first:
            # Changing the start of the first block, or the end of the final one, cannot help.
            arcs = last - first
            if first > 0:
                count = _list_end(graph, moves, count, first, min(arcs, reach), 1)
                arcs -= arcs <= reach  # the moves from end to end are listed now
            if arcs > 0 and not final:
                count = _list_end(graph, moves, count, last, min(arcs, reach), -1)
        if final:
            return count
        op = np.uint32(op + 1)  # type: ignore[assignment]
