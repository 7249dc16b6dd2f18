"""Branches on the blocks of a critical path (Brucker, Jurisch and Sievers 1994).

A schedule in which every block keeps its first and its last operation holds a path as long as this one.
That is still so if the first block changes its first operation, or the last block its last. So a better
schedule gives one of the other ends to another operation, and there is a branch for each way to do that.
"""

from typing import NamedTuple

from solvers.algorithms.ijar_brucker.kept_tree import HOLDER, NIL, RULED_OUT, UNEXPANDED, KeptTree, append
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.graph.graph import Graph
from solvers.engines.windows.lanes import WIDTH
from solvers.engines.windows.store import HORIZON, MIRROR, STRIDE, Store, first_task, later_cell, machine_of


class Blocks(NamedTuple):
    task: Array  # [nodes] the task of each node of the graph
    # Scratch.
    path: Array  # [operations] tasks
    start: Array  # [operations + 1] where on the path each block starts
    by_size: Array  # [operations] the blocks of several operations
    members: Array  # [operations] the tasks that compete for one end, its holder first


@inline
def precedes(store: Store, before: int, after: int) -> bool:
    """Whether the arc is fixed, between two tasks of one machine and direction."""
    block = (after - first_task(store.layout, machine_of(store.layout, after))) // STRIDE
    return store.trail.cells[at(later_cell(store, before, block))] >> (after & (WIDTH - 1)) & 1 != 0


@inline
def _trace_path(graph: Graph, blocks: Blocks, makespan: int) -> int:
    """Finds a critical path, and returns its number of blocks."""
    job = 0
    while graph.tail[graph.job_first[job]] != makespan:
        job += 1
    op, rest = graph.job_first[job] + 0, makespan
    length = count = blocks.start[0] = 0
    while True:
        blocks.path[length] = blocks.task[op]
        length += 1
        rest -= graph.duration[op]
        if rest and graph.tail[graph.machine_succ[op]] == rest:
            op = graph.machine_succ[op] + 0
            continue
        count += 1
        blocks.start[count] = length
        if rest == 0:
            return count
        op += 1


@inline
def _size(blocks: Blocks, block: int) -> int:
    return blocks.start[block + 1] - blocks.start[block]


@inline
def _sort_by_size(blocks: Blocks, count: int) -> int:
    """Lists the blocks of several operations, largest first, and returns their number."""
    listed = 0
    for block in range(count):
        if _size(blocks, block) > 1:
            place = listed
            while place and _size(blocks, blocks.by_size[place - 1]) < _size(blocks, block):
                blocks.by_size[place] = blocks.by_size[place - 1]
                place -= 1
            blocks.by_size[place] = block
            listed += 1
    return listed


@inline
def _gather(store: Store, blocks: Blocks, low: int, high: int, side: int) -> None:
    """Takes a stretch of the path as `members`: the holder of its end, and then the rest by rising head."""
    members, head = blocks.members, store.trail.cells
    for count in range(high - low):
        task, place = blocks.path[high - 1 - count if side else low + count] ^ side, count
        while place > 1 and head[at(members[place - 1])] > head[at(task)]:
            members[place] = members[place - 1]
            place -= 1
        members[place] = task


@inline
def _may_lead(store: Store, members: Array, count: int, task: int) -> bool:
    """False if no schedule within the horizon has `task` before the other members."""
    cells = store.trail.cells
    end, least_tail = cells[at(task)], store.registers[HORIZON]
    for place in range(count):
        other = members[place]
        end += store.duration[at(other)]
        if other != task:
            if precedes(store, other, task):
                return False
            least_tail = min(least_tail, cells[at(other ^ MIRROR)])
    return end + least_tail <= store.registers[HORIZON]


@inline
def add_branches(store: Store, graph: Graph, blocks: Blocks, tree: KeptTree, makespan: int) -> bool:
    """Expands the path's last branch by the schedule in `graph`, which is past the horizon.

    Returns whether the new node has any branch.
    """
    members, last, any_branch = blocks.members, NIL, False
    count = _trace_path(graph, blocks, makespan)
    for end in range(2 * _sort_by_size(blocks, count)):
        block, side = blocks.by_size[end // 2], end % 2 * MIRROR
        if block == (count - 1 if side else 0):
            continue
        # The group before this one has settled the block's first operation.
        low, high = blocks.start[block] + (side != 0 and block != 0), blocks.start[block + 1]
        _gather(store, blocks, low, high, side)
        begun = False
        for place in range(1, high - low):
            task = members[place]
            if precedes(store, members[0], task):
                continue  # it follows whichever task takes the end
            if not begun:
                last, begun = append(tree, last, members[0], HOLDER), True
            possible = _may_lead(store, members, high - low, task)
            last = append(tree, last, task, UNEXPANDED if possible else RULED_OUT)
            any_branch |= possible
    return any_branch
