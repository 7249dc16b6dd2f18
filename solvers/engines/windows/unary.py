"""Rules on the sets of tasks of one machine: precedence energy, overload and edge finding.

Each walks the tasks by rising head, and works out the earliest end of 32 sets at once, one a lane.
They read coarse times, of 32 bits. These are the true times unless the horizon passes 2^29, and are
otherwise rounded down, which can only weaken a rule. `side` is 0 for heads and MIRROR for tails.
"""

import numpy as np

from solvers.engines.compiling.jit import at, inline
from solvers.engines.windows.lanes import (
    WIDTH,
    first_lane,
    larger,
    largest,
    load,
    narrow,
    save,
    spread,
    where,
)
from solvers.engines.windows.store import (
    FAILED,
    HORIZON,
    MIRROR,
    SHIFT,
    STRIDE,
    Store,
    block_count,
    first_task,
    later_cell,
    raise_head,
)


@inline
def survey(store: Store, machine: int) -> None:
    """Takes the coarse heads and tails that the rules read, and sorts the tasks by them."""
    first, size = first_task(store.layout, machine), store.size[at(machine)]
    head, by_head = store.coarse_head, store.by_head
    for block in range(2 * block_count(store.layout, machine)):
        start = first + block * WIDTH
        save(head, start, narrow(load(store.trail.cells, start) >> store.registers[SHIFT]))
    for low in (first, first + size):
        # An insertion sort, since the order of the last call is nearly right.
        highest = head[at(by_head[at(low)])]
        for place in range(low + 1, low + size):
            task = by_head[at(place)]
            if head[at(task)] >= highest:
                highest = head[at(task)]
                continue
            while place > low and head[at(by_head[at(place - 1)])] > head[at(task)]:
                by_head[at(place)] = by_head[at(place - 1)]
                place -= 1
            by_head[at(place)] = task


@inline
def _places(store: Store, machine: int, side: int) -> tuple[int, int]:
    """The stretch of `by_head` that holds the tasks of one side."""
    low = first_task(store.layout, machine) + (store.size[at(machine)] if side else 0)
    return low, low + store.size[at(machine)]


@inline
def precedence_energy(store: Store, machine: int, side: int) -> None:
    """A task starts no earlier than all its known predecessors can end, run one after another.

    Disjunctions make every detectable precedence known, so this includes the rule of that name.
    """
    head, duration = store.coarse_head, store.coarse_duration
    low, high = _places(store, machine, side)
    for block in range(block_count(store.layout, machine)):
        start = first_task(store.layout, machine) + side + block * STRIDE
        end = spread(np.int32(0))  # of each task together with its predecessors
        for place in range(low, high):
            task = store.by_head[at(place)]
            later = store.trail.cells[at(later_cell(store, task, block))]
            end = where(later, larger(end, head[at(task)]) + duration[at(task)], end)
        earliest = end - load(duration, start)
        raised = earliest > load(head, start)
        save(store.found, 0, earliest)
        while raised:
            lane = first_lane(raised)
            raised &= raised - 1
            raise_head(store, start + lane, store.found[at(lane)] << store.registers[SHIFT], 0)


@inline
def edge_finding(store: Store, machine: int, side: int) -> None:
    """Takes for each task the set of those that are due no later. If the set cannot end in time, fails.
    If it cannot do so together with another task, that task starts after the whole set."""
    head, duration, shift = store.coarse_head, store.coarse_duration, store.registers[SHIFT]
    low, high = _places(store, machine, side)
    for block in range(block_count(store.layout, machine)):
        tail = load(head, first_task(store.layout, machine) + (side ^ MIRROR) + block * STRIDE)
        due = spread(np.int32(store.registers[HORIZON] >> shift)) - tail
        end = work = spread(np.int32(0))
        for place in range(low, high):
            task = store.by_head[at(place)]
            inside = tail <= head[at(task ^ MIRROR)]
            end = where(inside, larger(end, head[at(task)]) + duration[at(task)], end)
            work = where(inside, work + duration[at(task)], work)
        if end > due:
            store.registers[FAILED] = 1
            return
        # The members met so far can end at `passed`, and those to come must begin by `latest`.
        passed, latest = spread(np.int32(0)), due - work
        for place in range(low, high):
            task = store.by_head[at(place)]
            inside = tail <= head[at(task ^ MIRROR)]
            joined = larger(passed, head[at(task)]) + duration[at(task)]
            passed = where(inside, joined, passed)
            latest = where(inside, latest + duration[at(task)], latest)
            # A member never passes `latest`, as no set is overloaded.
            ahead = (joined > latest) & (end > head[at(task)])
            if ahead:
                raise_head(store, task + 0, largest(where(ahead, end, 0)) << shift, 0)
