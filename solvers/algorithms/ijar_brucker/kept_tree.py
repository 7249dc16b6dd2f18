"""The part of a search tree that is still open, and the walk that picks its next node.

A node is a linked list of *records*, in *groups*. A group stands for one end of a critical block: its
first record is the task that holds that end, and the others are the tasks that might take it. Those at a
block's far end are mirrors, so to hold an end is always to go first. The *branch* of a record puts its task
first in its own group, and the holder first in each earlier group. No two branches then share a schedule.

A branch is closed only when it is pruned or all below it are closed. Whatever else the walk passes by stays
open, and the walk goes on, pass after pass, until the root is closed. So every search is complete.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel

DFS, LDS, DDS = range(3)
NIL = -1

# The columns of a record. Its STATE is the first record of the node below it, or one of the next four.
TASK, NEXT, STATE = range(3)
HOLDER, RULED_OUT, CLOSED, UNEXPANDED = range(-4, 0)

# The columns of a level of the path.
NODE = 0  # the node's first record
BRANCH = 1  # the record that the path takes
PREFERRED = 2  # the record that is taken first, and is no discrepancy
GUIDED = 3  # the open record whose branch holds the guide, if the node does too, or else NIL
DISCREPANCIES = 4  # down to this level
MARK = 5  # the trail's, before this level's arcs

# The places in `KeptTree.counters`.
DEPTH = 0  # the path's last level
APPLIED = 1  # the number of levels whose arcs the store holds
STRATEGY = 2
LIMIT = 3  # of this pass: the most discrepancies under LDS, the deepest one under DDS
REENTER = 4  # set to send the walk back to the root
SIZE = 5  # records in use
MAX_SIZE = 6  # the most that stay in use once the path has left them
SPARE = 7  # the first of a list of records that were in use
FRESH = 8  # the first record that never was


class KeptTree(NamedTuple):
    records: Array
    path: Array  # level 0 has one branch, which leads to the root
    guide: Array  # each task's place in the guiding schedule; for a mirror, the negative of it
    counters: Array


def new_tree(tasks: int, strategy: int, max_size: int, arcs: list[tuple[int, int]]) -> KeptTree:
    """A tree whose root is yet to be expanded, and has `arcs` between tasks."""
    rows = [row for before, after in arcs for row in ((before, HOLDER), (after, RULED_OUT))]
    rows += [(0, HOLDER), (0, UNEXPANDED)]  # a group of one task adds no arc
    records = np.array([(task, place + 1, state) for place, (task, state) in enumerate(rows)], np.int32)
    root = len(rows) - 1
    records[root, NEXT] = NIL
    path = np.array([[0, root, root, NIL, 0, 0]], np.int64)
    counters = np.array([0, 0, strategy, 0, 0, 0, max_size, NIL, len(rows)], np.int64)
    return KeptTree(records, path, np.zeros(tasks, np.int64), counters)


def with_room(tree: KeptTree, records: int) -> KeptTree:
    """The tree, with room for more nodes of so many records."""

    def padded(rows: Array, needed: int) -> Array:
        return rows if needed <= len(rows) else np.pad(rows, ((0, 2 * needed + 32 - len(rows)), (0, 0)))

    return tree._replace(
        records=padded(tree.records, tree.counters[FRESH] + records),
        path=padded(tree.path, tree.counters[DEPTH] + 2),
    )


@inline
def can_grow(tree: KeptTree, records: int) -> bool:
    return tree.counters[FRESH] + records <= len(tree.records) and tree.counters[DEPTH] + 2 <= len(tree.path)


@inline
def append(tree: KeptTree, last: int, task: int, state: int) -> int:
    """A new record after `last`. After NIL, it begins the node below the path's last branch."""
    records, counters = tree.records, tree.counters
    record = counters[SPARE]
    if record == NIL:
        record = counters[FRESH]
        counters[FRESH] += 1
    else:
        counters[SPARE] = records[record, NEXT]
    counters[SIZE] += 1
    records[record, TASK], records[record, NEXT], records[record, STATE] = task, NIL, state
    if last == NIL:
        records[tree.path[counters[DEPTH], BRANCH], STATE] = record
    else:
        records[last, NEXT] = record
    return record


@kernel
def cut(tree: KeptTree, level: int, state: int) -> None:
    """Ends the path at `level`, drops all that is kept below its branch, and gives that a new state."""
    records, counters = tree.records, tree.counters
    branch = tree.path[level, BRANCH]
    record = max(records[branch, STATE], NIL)
    while record != NIL:
        following = records[record, NEXT]
        if records[record, STATE] >= 0:  # the node below it joins the list that is being dropped
            last = records[record, STATE]
            while records[last, NEXT] != NIL:
                last = records[last, NEXT]
            records[last, NEXT] = following
            following = records[record, STATE]
        records[record, NEXT] = counters[SPARE]
        counters[SPARE] = record
        counters[SIZE] -= 1
        record = following
    records[branch, STATE] = state
    counters[DEPTH] = level


@kernel
def list_arcs(records: Array, node: int, branch: int, arcs: Array) -> int:
    """Writes the arcs that a branch adds to its node, as rows of two tasks, and returns their number."""
    count, group = 0, node
    while True:
        end, first, own = group, records[group, TASK], False
        while end == group or (end != NIL and records[end, STATE] != HOLDER):
            if end == branch:
                first, own = records[end, TASK], True
            end = records[end, NEXT]
        while group != end:
            arcs[count, 0], arcs[count, 1] = first, records[group, TASK]
            count += records[group, TASK] != first
            group = records[group, NEXT]
        if own:
            return count


@inline
def _guided_branch(tree: KeptTree, node: int) -> int:
    """The open record whose branch holds the guide, or NIL."""
    records, guide = tree.records, tree.guide
    first = record = node
    while record != NIL:
        if records[record, STATE] == HOLDER:
            if records[first, STATE] != HOLDER:
                break
            first = record
        elif guide[at(records[record, TASK])] < guide[at(records[first, TASK])]:
            first = record
        record = records[record, NEXT]
    return first if records[first, STATE] >= UNEXPANDED else NIL


@inline
def _find(records: Array, record: int, least_state: int, passed_over: int) -> int:
    while record != NIL and (records[record, STATE] < least_state or record == passed_over):
        record = records[record, NEXT]
    return record


@inline
def _take(tree: KeptTree, level: int, branch: int) -> None:
    path = tree.path
    path[level, BRANCH] = branch
    path[level, DISCREPANCIES] = path[level - 1, DISCREPANCIES] + (branch != path[level, PREFERRED])
    tree.counters[DEPTH] = level
    tree.counters[APPLIED] = min(tree.counters[APPLIED], level)


@inline
def _descend(tree: KeptTree, level: int, node: int) -> None:
    path = tree.path
    guided = _guided_branch(tree, node) if path[level - 1, BRANCH] == path[level - 1, GUIDED] else NIL
    preferred = guided if guided != NIL else _find(tree.records, node, CLOSED, NIL)
    path[level, NODE], path[level, GUIDED], path[level, PREFERRED] = node, guided, preferred
    _take(tree, level, preferred)


@inline
def _next_sibling(tree: KeptTree, level: int) -> int:
    """The next open branch that this pass may take at `level`, or NIL."""
    path, counters = tree.path, tree.counters
    if (
        counters[REENTER]
        or (counters[STRATEGY] == LDS and path[level - 1, DISCREPANCIES] >= counters[LIMIT])
        or (counters[STRATEGY] == DDS and level > counters[LIMIT])
    ):
        return NIL
    branch, preferred = path[level, BRANCH], path[level, PREFERRED]
    start = path[level, NODE] if branch == preferred else tree.records[branch, NEXT]
    return _find(tree.records, start, UNEXPANDED, preferred)


@inline
def _leave(tree: KeptTree, level: int) -> None:
    """Goes up from a node. If it has open branches but no room, it is forgotten, to be expanded again."""
    finished = _find(tree.records, tree.path[level, NODE], UNEXPANDED, NIL) == NIL
    if finished or tree.counters[SIZE] > tree.counters[MAX_SIZE]:
        cut(tree, level - 1, CLOSED if finished else UNEXPANDED)
    tree.counters[DEPTH] = level - 1


@kernel
def select(tree: KeptTree) -> bool:
    """Leads the path to the next unexpanded branch, unless it ends at one. False if the root is closed."""
    counters = tree.counters
    arriving = True  # at the path's last branch, from above or from a sibling
    while True:
        level = counters[DEPTH]
        state = tree.records[tree.path[level, BRANCH], STATE]
        if arriving and state == UNEXPANDED and not counters[REENTER]:
            return True
        if arriving and state >= 0:
            _descend(tree, level + 1, state)
        elif level > 0:
            sibling = _next_sibling(tree, level)
            arriving = sibling != NIL
            if arriving:
                _take(tree, level, sibling)
            else:
                _leave(tree, level)
        elif state == CLOSED:
            return False
        else:
            counters[LIMIT] = 0 if counters[REENTER] else counters[LIMIT] + 1
            counters[REENTER] = counters[APPLIED] = 0
            arriving = True
