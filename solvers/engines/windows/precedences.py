"""Rules on pairs of tasks: precedences with their closure on each machine, and disjunctions.

They are exact, and on their own they decide whether a full set of orders fits the horizon. They also do
all that timetabling can on a machine: a task that would overlap another's compulsory part cannot precede
it, so it is ordered after it and pushed past its earliest end.
"""

from solvers.engines.compiling.jit import at, inline
from solvers.engines.windows.agenda import post
from solvers.engines.windows.lanes import WIDTH, first_lane, load
from solvers.engines.windows.store import (
    FAILED,
    HORIZON,
    MIRROR,
    NO_TASK,
    STRIDE,
    Store,
    block_count,
    earliest_end,
    first_task,
    later_cell,
    machine_of,
    raise_head,
)
from solvers.engines.windows.trail import assign


@inline
def order(store: Store, before: int, after: int) -> None:
    """Puts `before` ahead of `after`, another task of the same machine and direction."""
    trail, cells = store.trail, store.trail.cells
    machine = machine_of(store.layout, before)
    first = first_task(store.layout, machine) + (before & MIRROR)
    blocks = block_count(store.layout, machine)
    if cells[at(later_cell(store, after, (before - first) // STRIDE))] >> (before & (WIDTH - 1)) & 1:
        store.registers[FAILED] = 1
        return
    for block in range(blocks):
        sources = cells[at(later_cell(store, before ^ MIRROR, block))]
        sources &= ~cells[at(later_cell(store, after ^ MIRROR, block))]
        while sources:
            lane = first_lane(sources)
            sources &= sources - 1
            for other in range(blocks):
                cell = later_cell(store, first + block * STRIDE + lane, other)
                targets = cells[at(later_cell(store, after, other))] & ~cells[at(cell)]
                assign(trail, cell, cells[at(cell)] | targets)
                while targets:
                    cell = later_cell(store, (first + other * STRIDE + first_lane(targets)) ^ MIRROR, block)
                    targets &= targets - 1
                    assign(trail, cell, cells[at(cell)] | 1 << lane)
    post(store.changed_machines, machine, 3)
    raise_head(store, after, earliest_end(store, before), 0)
    raise_head(store, before ^ MIRROR, earliest_end(store, after ^ MIRROR), 0)


@inline
def ordered_with(store: Store, task: int, block: int) -> int:
    """The mask of `task` and the tasks whose order with it is known."""
    cells = store.trail.cells
    return cells[at(later_cell(store, task, block))] | cells[at(later_cell(store, task ^ MIRROR, block))]


@inline
def push_successors(store: Store, task: int, arcs: int) -> None:
    """Starts what follows `task`, on its job and on its machine, no earlier than it can end."""
    cells, end = store.trail.cells, earliest_end(store, task)
    if arcs > len(store.duration):
        # The change has come round to a task that it had passed, so the arcs hold a cycle of positive
        # length. Left alone, it would creep all the way to the horizon.
        store.registers[FAILED] = 1
    if store.job_next[at(task)] != NO_TASK:
        raise_head(store, store.job_next[at(task)] + 0, end, arcs)
    machine = machine_of(store.layout, task)
    for block in range(block_count(store.layout, machine)):
        start = first_task(store.layout, machine) + (task & MIRROR) + block * STRIDE
        early = cells[at(later_cell(store, task, block))] & (load(cells, start) < end)
        early &= ~((start == task & -WIDTH) << (task & (WIDTH - 1)))
        rest = early
        while rest:  # leaves out those that follow another, which will push them further
            lane = first_lane(rest)
            beyond = cells[at(later_cell(store, start + lane, block))]
            rest &= ~beyond
            early &= ~beyond | 1 << lane
        while early:
            raise_head(store, start + first_lane(early), end, arcs)
            early &= early - 1


@inline
def resolve_disjunctions(store: Store, task: int) -> None:
    """Puts ahead of `task` each task of its machine for which no time is left after it."""
    room = store.registers[HORIZON] - earliest_end(store, task)
    machine = machine_of(store.layout, task)
    for block in range(block_count(store.layout, machine)):
        start = first_task(store.layout, machine) + (task & MIRROR) + block * STRIDE
        urgent = load(store.trail.cells, start ^ MIRROR) + load(store.duration, start) > room
        urgent &= ~ordered_with(store, task, block)
        while urgent:
            order(store, start + first_lane(urgent), task)
            urgent &= (urgent - 1) & ~ordered_with(store, task, block)
