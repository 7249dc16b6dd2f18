"""A schedule that has a node's fixed arcs, by the dispatching rule of Brucker, Jurisch and Sievers 1994.

It takes the machine on which a ready operation can end soonest. Of the operations that can start there
before that time, it runs the one that leaves the least preemptive bound on the machine.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.windows.lanes import WIDTH, larger, largest, load, spread, where
from solvers.engines.windows.store import (
    MIRROR,
    NO_TASK,
    SHIFT,
    STRIDE,
    TICKS,
    Store,
    block_count,
    first_task,
    later_cell,
    machine_of,
)
from solvers.engines.windows.unary import survey
from solvers.problems.model import Problem

_NEVER = np.iinfo(np.int64).max
_OPERATION_TICKS = 30  # and two for each job
_BOUND_TICKS = 3  # for each task and block


class Dispatcher(NamedTuple):
    node: Array  # [tasks] each task's node in the graph
    job_first: Array  # [jobs] tasks
    # Scratch, by job: its next task, and for that the machine and the earliest start and end.
    front: Array
    machine: Array
    start: Array
    end: Array  # _NEVER while a fixed predecessor is yet to run
    # Other scratch.
    queue: Array  # the jobs that wait for one machine
    machine_free: Array
    pending: Array  # for each block, the mask of the tasks that are yet to run


def new_dispatcher(problem: Problem, store: Store, task: Array, node: Array) -> Dispatcher:
    """`task` and `node` are those of each operation."""
    node_of_task = np.zeros(len(store.duration), np.uint32)
    node_of_task[task] = node
    job_first = task[problem.job_offset[:-1]]
    front, machine, start, end, queue = (np.zeros_like(job_first) for _ in range(5))
    pending = np.zeros(len(store.duration) // STRIDE, np.int64)
    return Dispatcher(
        node_of_task, job_first, front, machine, start, end, queue, np.zeros_like(store.size), pending
    )


@inline
def _update(store: Store, dispatcher: Dispatcher, job: int) -> None:
    """Works out when the job's next task can run, now that its machine or the job has moved on."""
    task, machine, cells = dispatcher.front[at(job)], dispatcher.machine[at(job)], store.trail.cells
    first_block, awaited = first_task(store.layout, machine) // STRIDE, 0
    for block in range(block_count(store.layout, machine)):
        others = ~((first_block + block == task // STRIDE) << (task & (WIDTH - 1)))
        before = cells[at(later_cell(store, task ^ MIRROR, block))]
        awaited |= before & others & dispatcher.pending[at(first_block + block)]
    start = max(dispatcher.start[at(job)], dispatcher.machine_free[at(machine)], cells[at(task)])
    dispatcher.start[at(job)] = start
    dispatcher.end[at(job)] = _NEVER if awaited else start + store.duration[at(task)]


@inline
def _bound_after(store: Store, dispatcher: Dispatcher, machine: int, task: int, end: int) -> int:
    """The machine's preemptive bound, in coarse time, if `task` runs next and ends at `end`."""
    head, first, size = store.coarse_head, first_task(store.layout, machine), store.size[at(machine)]
    end >>= store.registers[SHIFT]
    bound = end + head[at(task ^ MIRROR)]
    for block in range(block_count(store.layout, machine)):
        # Each lane runs the pending tasks whose tails are no shorter than its own.
        tail = load(head, first + MIRROR + block * STRIDE)
        ends, used = spread(np.int32(end)), 0
        for place in range(first, first + size):
            other = store.by_head[at(place)]
            pending = dispatcher.pending[at(other // STRIDE)] >> (other & (WIDTH - 1)) & (other != task)
            inside = (tail <= head[at(other ^ MIRROR)]) & -pending
            ends = where(inside, larger(ends, head[at(other)]) + store.coarse_duration[at(other)], ends)
            used |= inside
        bound = max(bound, largest(where(used, ends + tail, 0)))
        store.registers[TICKS] += _BOUND_TICKS * size
    return bound


@inline
def _choose(store: Store, dispatcher: Dispatcher, soonest: int, queued: int) -> int:
    """The job to run next, of `soonest` and those in the queue that it would delay."""
    machine, cells = dispatcher.machine[at(soonest)], store.trail.cells
    rivals = 0
    for place in range(queued):  # brings them to the front of the queue
        job = dispatcher.queue[at(place)]
        early = (dispatcher.start[at(job)] < dispatcher.end[at(soonest)]) | (job == soonest)
        dispatcher.queue[at(place)], dispatcher.queue[at(rivals)] = dispatcher.queue[at(rivals)], job
        rivals += early & (dispatcher.end[at(job)] != _NEVER)
    chosen, least, longest_tail = soonest, _NEVER, 0
    for place in range(rivals if rivals > 1 else 0):
        job = dispatcher.queue[at(place)]
        task = dispatcher.front[at(job)]
        bound = _bound_after(store, dispatcher, machine, task, dispatcher.end[at(job)])
        if bound < least or (bound == least and cells[at(task ^ MIRROR)] > longest_tail):
            chosen, least, longest_tail = job, bound, cells[at(task ^ MIRROR)]
    return chosen


@inline
def _move_on(store: Store, dispatcher: Dispatcher, job: int, task: int, time: int) -> None:
    dispatcher.front[at(job)], dispatcher.start[at(job)] = task, time
    dispatcher.machine[at(job)], dispatcher.end[at(job)] = -1, _NEVER
    if task != NO_TASK:
        dispatcher.machine[at(job)] = machine_of(store.layout, task)
        _update(store, dispatcher, job)


@inline
def dispatch(store: Store, dispatcher: Dispatcher, order: Array) -> bool:
    """Writes an order of the graph's nodes that has all arcs of a propagated store.

    False if there is none: the arcs then hold a cycle, which propagation lets pass if it takes no time.
    """
    jobs = len(dispatcher.job_first)
    for machine in range(len(store.size)):
        survey(store, machine)
        dispatcher.machine_free[at(machine)] = 0
    for block in range(len(dispatcher.pending)):
        dispatcher.pending[at(block)] = -1
    for job in range(jobs):
        _move_on(store, dispatcher, job, dispatcher.job_first[at(job)], 0)
    store.registers[TICKS] += len(order) * (_OPERATION_TICKS + 2 * jobs)

    for place in range(len(order)):
        soonest, end = 0, _NEVER
        for job in range(jobs):
            soonest = job if dispatcher.end[at(job)] < end else soonest
            end = min(end, dispatcher.end[at(job)])
        if end == _NEVER:
            return False
        machine, queued = dispatcher.machine[at(soonest)], 0
        for job in range(jobs):
            dispatcher.queue[at(queued)] = job
            queued += dispatcher.machine[at(job)] == machine

        chosen = _choose(store, dispatcher, soonest, queued)
        task, end = dispatcher.front[at(chosen)], dispatcher.end[at(chosen)]
        order[at(place)] = dispatcher.node[at(task)]
        dispatcher.pending[at(task // STRIDE)] &= ~(1 << (task & (WIDTH - 1)))
        dispatcher.machine_free[at(machine)] = end
        for waiting in range(queued):
            if dispatcher.queue[at(waiting)] != chosen:
                _update(store, dispatcher, dispatcher.queue[at(waiting)])
        _move_on(store, dispatcher, chosen, store.job_next[at(task)] + 0, end)
    return True
