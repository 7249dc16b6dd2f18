"""The state of the engine: a time window for each operation, and the known orders on each machine.

An operation is two *tasks*, `task` and `task ^ MIRROR`: one in the schedule, and one in the schedule run
backwards. The *head* of a task is its earliest start, so the head of its mirror is its tail, and a rule
written for heads serves both directions. A window is open while head + duration + tail <= horizon.

A machine's tasks lie in blocks of `WIDTH`, each followed by the block of its mirrors. A set of tasks of
one machine is one mask a block. Spare lanes have no duration, stay at head 0, and are in no set.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.windows.agenda import Agenda, new_agenda, post
from solvers.engines.windows.lanes import WIDTH, aligned
from solvers.engines.windows.trail import Trail, assign, new_trail
from solvers.problems.model import Problem

MIRROR = WIDTH
STRIDE = 2 * WIDTH  # from one block of a machine to its next
NO_TASK = -1
STALE = -1

MAX_OPERATIONS = 5_000
MAX_MACHINE_OPERATIONS = 256
_COARSE_BITS = 29  # a head, a machine's load and a tail then add up within 32 bits

# The registers. FAILED is set by any rule that meets a contradiction. TICKS counts work, in rough
# nanoseconds. Coarse times are true times shifted right by SHIFT.
HORIZON, FAILED, TICKS, SHIFT = range(4)


class Layout(NamedTuple):
    machine: Array  # of each task
    first: Array  # each machine's first task
    blocks: Array


class Store(NamedTuple):
    # The problem, by task and then by machine.
    duration: Array
    coarse_duration: Array
    job_next: Array
    size: Array
    layout: Layout | None  # None if each machine is one block: kernels then compile without loops over blocks
    # The cells of the trail are the heads, the sets of `later_cell`, `summary_cell` and `settled_cell`.
    trail: Trail
    registers: Array
    changed_tasks: Agenda  # note: one more than the number of arcs that the change has come along
    changed_machines: Agenda  # note: bit 0 if heads have changed, bit 1 if tails have
    # Scratch of the machine rules.
    coarse_head: Array
    by_head: Array  # from `first` on, a machine's tasks as last sorted, and then its mirrors
    found: Array


def size_refusal(problem: Problem) -> str | None:
    """Why the engine cannot take `problem`, or None if it can."""
    if problem.size > MAX_OPERATIONS:
        return f"it has {problem.size:,} operations, and the limit is {MAX_OPERATIONS:,}"
    if (most := np.bincount(problem.machine).max()) > MAX_MACHINE_OPERATIONS:
        return f"it has {most:,} operations on one machine, and the limit is {MAX_MACHINE_OPERATIONS}"
    return None


def new_store(problem: Problem, longest: int | None = None) -> tuple[Store, Array]:
    """A store that is yet to be propagated, and the task of each operation.

    Its horizon may be set to anything up to `longest`, which is by default the sum of the durations.
    """
    longest = problem.horizon if longest is None else longest
    shift = max(0, max(longest, problem.horizon).bit_length() - _COARSE_BITS)
    _, machine, size = np.unique(problem.machine, return_inverse=True, return_counts=True)
    blocks = -(-size // WIDTH)
    first = STRIDE * (np.cumsum(blocks) - blocks)
    count = STRIDE * int(blocks.sum())

    task = np.zeros(problem.size, np.int64)
    by_head = np.zeros(count, np.int32)
    for number, start in enumerate(first):
        place = np.arange(size[number])
        task[machine == number] = members = start + place // WIDTH * STRIDE + place % WIDTH
        by_head[start : start + 2 * len(place)] = np.concatenate([members, members ^ MIRROR])

    duration = np.zeros(count, np.int64)
    duration[task] = duration[task ^ MIRROR] = problem.duration
    job_next = np.full(count, NO_TASK, np.int32)
    linked = np.flatnonzero(problem.job[:-1] == problem.job[1:])
    job_next[task[linked]] = task[linked + 1]
    job_next[task[linked + 1] ^ MIRROR] = task[linked] ^ MIRROR

    later = np.zeros((blocks.max(), count), np.int64)
    visits = defaultdict(list)
    for job, number, own in zip(problem.job.tolist(), machine.tolist(), task.tolist(), strict=True):
        visits[job, number].append(own)
        for earlier in visits[job, number]:
            later[(own - first[number]) // STRIDE, earlier] |= 1 << own % WIDTH
            later[(earlier - first[number]) // STRIDE, own ^ MIRROR] |= 1 << earlier % WIDTH

    never_settled = np.iinfo(np.int64).max
    cells = np.concatenate([np.zeros(count, np.int64), later.ravel(), [STALE] * len(size), [never_settled]])
    layout = Layout(np.repeat(np.arange(len(size)), STRIDE * blocks), first, blocks)
    store = Store(
        duration=aligned(duration),
        coarse_duration=aligned((duration >> shift).astype(np.int32)),
        job_next=job_next,
        size=size,
        layout=layout if blocks.max() > 1 else None,
        trail=new_trail(aligned(cells)),
        registers=np.array([longest, 0, 0, shift], np.int64),
        changed_tasks=new_agenda(count),
        changed_machines=new_agenda(len(size)),
        coarse_head=aligned(np.zeros(count, np.int32)),
        by_head=by_head,
        found=aligned(np.zeros(WIDTH, np.int32)),
    )
    return store, task


@inline
def later_cell(store: Store, task: int, block: int) -> int:
    """The cell of the mask of the machine's `block`-th block that holds `task` and all known to follow it.

    The same cell of the mirror holds `task` and all known to precede it.
    """
    return (block + 1) * len(store.duration) + task


@inline
def summary_cell(store: Store, machine: int) -> int:
    """A cell in which a search may keep what it has worked out about a machine. Changes make it STALE."""
    return len(store.trail.cells) - 2 - machine


@inline
def settled_cell(store: Store) -> int:
    """The cell of the horizon under which the other cells were last propagated."""
    return len(store.trail.cells) - 1


@inline
def machine_of(layout: Layout | None, task: int) -> int:
    if layout is None:
        return task // STRIDE
    return layout.machine[at(task)]


@inline
def first_task(layout: Layout | None, machine: int) -> int:
    if layout is None:
        return machine * STRIDE
    return layout.first[at(machine)]


@inline
def block_count(layout: Layout | None, machine: int) -> int:
    if layout is None:
        return 1
    return layout.blocks[at(machine)]


@inline
def earliest_end(store: Store, task: int) -> int:
    return store.trail.cells[at(task)] + store.duration[at(task)]


@inline
def raise_head(store: Store, task: int, head: int, arcs: int) -> None:
    """Lets `task` start no earlier than `head`, which was carried here along so many `arcs`."""
    if head > store.trail.cells[at(task)]:
        if head + earliest_end(store, task ^ MIRROR) > store.registers[HORIZON]:
            store.registers[FAILED] = 1
        else:
            assign(store.trail, task, head)
            post(store.changed_tasks, task, arcs + 1)
