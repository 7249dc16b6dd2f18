"""What a planner has settled already: downtime, operations fixed at a time, and jobs that wait for others."""

from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.problems.features import counted, whole


class Downtime(NamedTuple):
    """The machine does no work from `start` to `end`. It may be set up meanwhile."""

    machine: int
    start: int
    end: int


class Fixed(NamedTuple):
    job: int
    operation: int
    start: int


def checked_downtime(downtime: Any, machine_count: int) -> tuple[Downtime, ...]:
    """By machine and time. Stretches that overlap become one, and empty ones are dropped."""
    given = []
    for number, triple in enumerate(counted(downtime, None, "downtime")):
        where = f"downtime {number}"
        values = counted(triple, 3, f"{where}: (machine, start, end)")
        machine, start, end = (
            whole(value, f"{where}: the {name}") for name, value in zip(Downtime._fields, values, strict=True)
        )
        if machine >= machine_count:
            raise InputError(
                f"{where} is of machine {machine}, but the machines are 0 to {machine_count - 1}"
            )
        if end < start:
            raise InputError(f"{where} ends at {end}, before it starts at {start}")
        if start < end:
            given.append(Downtime(machine, start, end))
    merged: list[Downtime] = []
    for stretch in sorted(given):
        if merged and merged[-1].machine == stretch.machine and stretch.start < merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, stretch.end))
        else:
            merged.append(stretch)
    return tuple(merged)


def checked_fixed(fixed: Any, lengths: list[int]) -> tuple[Fixed, ...]:
    starts: dict[tuple[int, int], int] = {}
    for triple in counted(fixed, None, "fixed operations"):
        job, position, start = counted(triple, 3, "a fixed operation: (job, operation, start)")
        job, position = whole(job, "a fixed operation's job"), whole(position, "a fixed operation's number")
        where = f"job {job}, operation {position}"
        if job >= len(lengths) or position >= lengths[job]:
            raise InputError(f"{where} is fixed, but there is no such operation (both count from 0)")
        start = whole(start, f"{where}: the fixed start")
        if starts.setdefault((job, position), start) != start:
            raise InputError(f"{where} is fixed at both {starts[job, position]} and {start}")
    return tuple(Fixed(*key, start) for key, start in sorted(starts.items()))


def checked_after(after: Any, job_count: int) -> tuple[tuple[int, ...], ...] | None:
    checked = []
    for job, others in enumerate(counted(after, job_count, "the jobs to wait for, one list a job")):
        subject = f"job {job}: the jobs that it waits for"
        checked.append(tuple(sorted({whole(n, f"{subject}: each") for n in counted(others, None, subject)})))
        if checked[-1] and checked[-1][-1] >= job_count:
            raise InputError(
                f"job {job} waits for job {checked[-1][-1]}, but the jobs are 0 to {job_count - 1}"
            )
    try:
        TopologicalSorter(dict(enumerate(checked))).prepare()
    except CycleError as error:
        circle = " waits for ".join(f"job {job}" for job in reversed(error.args[1]))
        raise InputError(f"jobs wait in a circle: {circle}") from None
    return tuple(checked) if any(checked) else None
