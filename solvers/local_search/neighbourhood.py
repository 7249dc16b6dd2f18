"""The N5 and N7 moves of one random critical path, each with an estimate of its makespan.

N5 (Nowicki and Smutnicki 1996) swaps the first two or the last two operations of a block. N7 (Zhang, Li,
Guan and Rao 2007) takes an end of a block to any place in it, or any operation of it to an end. The
estimate (Balas and Vazacopoulos 1998) is the longest path through the reordered operations. One sweep
from each end of a block yields all of its estimates, in constant time each.
"""

from typing import NamedTuple

import numpy as np

from solvers.graph.graph import Graph
from solvers.kernels.jit import Array, at, inline
from solvers.kernels.random import draw

NOISE_BITS = 8  # a score is an estimate, less the makespan, above this many random bits that break ties


class Moves(NamedTuple):
    path: Array  # [nodes] the critical path
    score: Array  # [4 * operations]
    moved: Array  # [4 * operations] the place on the path of the operation that moves
    anchor: Array  # [4 * operations] the place of the furthest operation that it passes


def new_moves(graph: Graph) -> Moves:
    most = 4 * len(graph.order)
    return Moves(
        np.zeros_like(graph.rank),
        np.zeros(most, np.int64),
        np.zeros(most, np.uint32),
        np.zeros(most, np.uint32),
    )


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
def _sweep(
    graph: Graph, moves: Moves, count: int, edge: int, reach: int, step: int, makespan: int, noise: int
) -> int:
    """Lists the moves between the end of a block, at place `edge`, and the next `reach` places in it.

    It reads as from the block's first operation, with `step` 1. With -1, time runs backwards.
    """
    if step > 0:
        finish, tail, behind, ahead = graph.finish, graph.tail, graph.machine_pred, graph.machine_succ
    else:
        finish, tail, behind, ahead = graph.tail, graph.finish, graph.machine_succ, graph.machine_pred
    duration = graph.duration
    first = moves.path[at(edge)]
    machine_free = np.int64(finish[behind[first]])
    first_ready, first_tail = finish[at(first - step)], tail[at(first + step)]
    # A path from the job's next operation to one that `first` passes would close a cycle. None exists
    # to an operation whose tail is longer than this.
    cycle_tail = first_tail - duration[at(first + step)]

    # The operations that `first` has passed: when they end, and the longest path that leaves them.
    passed_end, passed_longest = machine_free, 0
    # `first` and those after it, as a segment to jump: its length, its end if the machine is free, the
    # longest path from its start that leaves by a job, and the longest that enters and leaves by jobs.
    length = np.int64(duration[first])
    end, leaving = first_ready + length, length + first_tail
    through = end + first_tail

    for distance in range(1, reach + 1):
        place = edge + step * distance
        op = moves.path[at(place)]
        ready, job_tail, rest = finish[at(op - step)], tail[at(op + step)], tail[ahead[op]]
        noise = noise * 1103515245 + 12345

        # `first` goes after `op`.
        passed_end = max(passed_end, ready) + duration[op]
        passed_longest = max(passed_longest, passed_end + job_tail)
        value = max(passed_longest, max(passed_end, first_ready) + duration[first] + max(first_tail, rest))
        moves.score[at(count)] = ((value - makespan) << NOISE_BITS) | ((noise >> 24) & 255)
        moves.moved[at(count)], moves.anchor[at(count)] = edge, place
        count += (distance == 1) | ((tail[op] > cycle_tail) & (op != first + step))

        # `op` goes before `first`. At distance 1 that is the same move.
        op_end = max(machine_free, ready) + duration[op]
        value = max(op_end + max(job_tail, leaving, length + rest), through, end + rest)
        moves.score[at(count)] = ((value - makespan) << NOISE_BITS) | ((noise >> 32) & 255)
        moves.moved[at(count)], moves.anchor[at(count)] = place, edge
        count += (distance > 1) & (ready - duration[at(op - step)] < finish[first]) & (op != first + step)

        length += duration[op]
        end = max(end, ready) + duration[op]
        leaving = max(leaving, length + job_tail)
        through = max(through, end + job_tail)
    return count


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
            arcs, noise = last - first, draw(generator)
            if first > 0:
                count = _sweep(graph, moves, count, first, min(arcs, reach), 1, makespan, noise)
                arcs -= arcs <= reach  # the moves from end to end are listed now
            if not final:
                count = _sweep(graph, moves, count, last, min(arcs, reach), -1, makespan, ~noise)
        if final:
            return count
        op = np.uint32(op + 1)
