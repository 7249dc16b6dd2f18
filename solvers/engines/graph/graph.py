"""A schedule as a graph: machine sequences, a topological order, and longest paths.

Nodes are the operations with a sentinel of length 0 before and after each job. So `op - 1` and `op + 1`
are an operation's neighbours in its job, and no loop tests for a missing neighbour.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.problems.model import Problem

NONE = 0  # the sentinel that stands for a missing neighbour on a machine


class Graph(NamedTuple):
    # The problem.
    node: Array  # [operations] the node of each of the problem's operations
    job_first: Array  # [jobs] the node that starts each job
    duration: Array  # [nodes]
    machine: Array  # [nodes]
    # The schedule.
    order: Array  # [operations] nodes in topological order
    rank: Array  # [nodes] place in `order`
    machine_pred: Array  # [nodes]
    machine_succ: Array  # [nodes]
    finish: Array  # [nodes] the longest path from the source to the end of the operation
    tail: Array  # [nodes] the longest path from the start of the operation to the sink
    # Scratch.
    machine_last: Array  # [machines]
    carried: Array  # [nodes] all 0 between moves
    scratch: Array  # [nodes]
    depth_start: Array  # [nodes]


def new_graph(problem: Problem, horizon: int = 0) -> Graph:
    """Its times hold `horizon` too."""
    node = (np.arange(problem.size) + problem.job + 1).astype(np.uint32)
    count = problem.size + len(problem.jobs) + 1
    time_type = np.int32 if max(problem.horizon, horizon) < 2**31 else np.int64
    graph = Graph(
        node=node,
        job_first=node[problem.job_offset[:-1]],
        duration=np.zeros(count, time_type),
        machine=np.zeros(count, np.uint32),
        order=np.zeros(problem.size, np.uint32),
        rank=np.zeros(count, np.uint32),
        machine_pred=np.zeros(count, np.uint32),
        machine_succ=np.zeros(count, np.uint32),
        finish=np.zeros(count, time_type),
        tail=np.zeros(count, time_type),
        machine_last=np.zeros(problem.machine_count, np.uint32),
        carried=np.zeros(count, np.uint8),
        scratch=np.zeros(count, np.uint32),
        depth_start=np.zeros(count, np.uint32),
    )
    graph.duration[node] = problem.duration
    graph.machine[node] = problem.machine
    return graph


@inline
def makespan_of(graph: Graph) -> int:
    longest = 0
    for job in range(len(graph.job_first)):
        longest = max(longest, graph.tail[graph.job_first[at(job)]])
    return longest


@inline
def _update_finish(graph: Graph, place: int) -> None:
    op, finish = graph.order[at(place)], graph.finish
    finish[op] = max(finish[at(op - 1)], finish[graph.machine_pred[op]]) + graph.duration[op]


@inline
def _update_tail(graph: Graph, place: int) -> None:
    op, tail = graph.order[at(place)], graph.tail
    tail[op] = max(tail[at(op + 1)], tail[graph.machine_succ[op]]) + graph.duration[op]


@inline
def update_times(graph: Graph, first: int, last: int) -> None:
    """Recomputes `finish` from place `first` of the order on, and `tail` from place `last` back."""
    for place in range(first, len(graph.order)):
        _update_finish(graph, place)
    for place in range(last, -1, -1):
        _update_tail(graph, place)


@inline
def sort_by_depth(graph: Graph) -> None:
    """Puts side by side the operations that are equally many arcs from the source. The schedule stays.

    Moves leave chains in the order, along which `update_times` must wait for each result before the next.
    """
    order, depth, starts = graph.order, graph.rank, graph.depth_start
    for level in range(len(starts)):
        starts[at(level)] = 0
    for place in range(len(order)):
        op = graph.scratch[at(place)] = order[at(place)]
        depth[op] = max(depth[at(op - 1)], depth[graph.machine_pred[op]]) + 1
        starts[at(depth[op] + 1)] += 1
    for level in range(1, len(order)):
        starts[at(level + 1)] += starts[at(level)]
    for place in range(len(order)):
        op = graph.scratch[at(place)]
        level = depth[op]
        order[starts[level]], graph.rank[op] = op, starts[level]
        starts[level] += 1


@kernel
def link(graph: Graph) -> int:
    """Derives the whole schedule from `graph.order`, and returns its makespan."""
    for machine in range(len(graph.machine_last)):
        graph.machine_last[machine] = NONE
    for place in range(len(graph.order)):
        op = graph.order[place]
        before = graph.machine_last[graph.machine[op]]
        graph.machine_pred[op] = before
        graph.machine_succ[before] = op
        graph.machine_succ[op] = NONE
        graph.machine_last[graph.machine[op]] = op
        graph.rank[op] = place
    update_times(graph, 0, len(graph.order) - 1)
    return makespan_of(graph)


@inline
def _carry_past(graph: Graph, moved: int, anchor: int, behind: Array, ahead: Array, step: int) -> None:
    """Puts `moved` just past `anchor` on their machine, in the direction `step`, and repairs the order.

    Only the stretch of the order between the two changes: whatever there depends on `moved` is carried
    past the anchor with it. `behind` and `ahead` are the machine links as seen in that direction.
    """
    ahead[behind[moved]], behind[ahead[moved]] = ahead[moved], behind[moved]
    behind[moved], ahead[moved] = anchor, ahead[anchor]
    behind[ahead[anchor]] = moved
    ahead[anchor] = moved

    order, rank, carried, scratch = graph.order, graph.rank, graph.carried, graph.scratch
    write = np.int64(rank[moved])
    end = np.int64(rank[anchor]) + step
    carried[moved], scratch[0], count = 1, moved, 1
    read = write + step
    while read != end:
        # Each operation is written to both lists, and one counter moves: a branch here mispredicts.
        op = order[at(read)]
        follows = carried[at(op - step)] | carried[behind[op]]
        carried[op] = follows
        scratch[at(count)] = op
        order[at(write)] = op
        rank[op] = write
        count += follows
        write += step * (1 - follows)
        read += step
    for index in range(count):
        op = scratch[at(index)]
        carried[op] = 0
        order[at(write)] = op
        rank[op] = write
        write += step


@inline
def move(graph: Graph, moved: int, anchor: int) -> None:
    """Takes `moved` to the far side of `anchor` on their machine. That must close no cycle."""
    one, other = np.int64(graph.rank[moved]), np.int64(graph.rank[anchor])
    if one < other:
        _carry_past(graph, moved, anchor, graph.machine_pred, graph.machine_succ, 1)
    else:
        _carry_past(graph, moved, anchor, graph.machine_succ, graph.machine_pred, -1)
    update_times(graph, min(one, other), max(one, other))  # type: ignore[arg-type]
