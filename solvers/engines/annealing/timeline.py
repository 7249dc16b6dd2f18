"""A schedule of a large shop: all its operations in one topological order, which passes read in sequence."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.problems.model import Problem, Solution

_ENTRY = np.dtype([("duration", "i8"), ("op", "u4"), ("job", "u4"), ("machine", "u4")], align=True)
_PLACES_A_BUCKET = 4
PASS_WORK = 5  # for each operation, in the constraint solvers' work, of which a second has 500 million


class Timeline(NamedTuple):
    entries: Array  # [operations] in topological order
    # By place in `entries`, as `retime` left them.
    head: Array  # the earliest start
    tail: Array  # the longest path from the start to the end of the schedule
    # Scratch.
    spare: Array  # [operations] entries
    bucket: Array  # [operations]
    bucket_start: Array  # [buckets + 1]
    job_time: Array  # [jobs]
    machine_time: Array  # [machines]


def new_timeline(problem: Problem) -> Timeline:
    size = problem.size
    return Timeline(
        entries=np.zeros(size, _ENTRY),
        head=np.zeros(size, np.int64),
        tail=np.zeros(size, np.int64),
        spare=np.zeros(size, _ENTRY),
        bucket=np.zeros(size, np.uint32),
        bucket_start=np.zeros(size // _PLACES_A_BUCKET + 2, np.uint32),
        job_time=np.zeros(len(problem.jobs), np.int64),
        machine_time=np.zeros(problem.machine_count, np.int64),
    )


def put_order(timeline: Timeline, problem: Problem, order: Array, first: int = 0) -> None:
    """Writes the operations of `order` from the place `first` on."""
    entries = timeline.entries[first : first + len(order)]
    entries["op"], entries["job"] = order, problem.job[order]
    entries["machine"], entries["duration"] = problem.machine[order], problem.duration[order]


def solution_in(timeline: Timeline) -> Solution:
    makespan, starts = retime(timeline), np.empty_like(timeline.head)
    starts[timeline.entries["op"]] = timeline.head
    return Solution(makespan, starts)


def turns_in(timeline: Timeline) -> Array:
    """The order in its shortest form: the job at each place."""
    return timeline.entries["job"].astype(np.min_scalar_type(len(timeline.job_time)))


@inline
def _clear(values: Array) -> None:
    for index in range(len(values)):
        values[at(index)] = 0


@kernel
def retime(timeline: Timeline) -> int:
    """Works out heads and tails, and returns the makespan."""
    entries, job_time, machine_time = timeline.entries, timeline.job_time, timeline.machine_time
    makespan = 0
    _clear(job_time)
    _clear(machine_time)
    for place in range(len(entries)):
        entry = entries[at(place)]
        start = timeline.head[at(place)] = max(job_time[entry.job], machine_time[entry.machine])
        job_time[entry.job] = machine_time[entry.machine] = start + entry.duration
        makespan = max(makespan, start + entry.duration)
    _clear(job_time)
    _clear(machine_time)
    for place in range(len(entries) - 1, -1, -1):
        entry = entries[at(place)]
        tail = max(job_time[entry.job], machine_time[entry.machine]) + entry.duration
        timeline.tail[at(place)] = job_time[entry.job] = machine_time[entry.machine] = tail
    return makespan


@kernel
def sort_by_time(timeline: Timeline, point: float) -> int:
    """Brings together operations that run at about one time, and returns the makespan, which stays.

    An operation's time lies half-way through its slack, and `point`, from 0 to 1, of the way through its
    duration. That never falls along a path, so a stable sort keeps the order topological.
    """
    entries, starts, makespan = timeline.entries, timeline.bucket_start, retime(timeline)
    last_bucket = len(starts) - 2
    scale = last_bucket / (2.0 * makespan + 1)
    _clear(starts)
    for place in range(len(entries)):
        entry = timeline.spare[at(place)] = entries[at(place)]
        twice_the_time = timeline.head[at(place)] + makespan - timeline.tail[at(place)]
        bucket = min(last_bucket, int((twice_the_time + 2 * int(point * entry.duration)) * scale))
        timeline.bucket[at(place)] = bucket
        starts[at(bucket + 1)] += 1
    for bucket in range(last_bucket):
        starts[at(bucket + 1)] += starts[at(bucket)]
    for place in range(len(entries)):
        bucket = timeline.bucket[at(place)]
        entries[starts[bucket]] = timeline.spare[at(place)]
        starts[bucket] += 1
    return makespan
