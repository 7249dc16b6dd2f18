"""Flexible job shops (`.fjs`): each job is its number of operations, then each operation's alternatives."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from solvers.errors import InputError
from solvers.files.formats.bulk import integer_rows
from solvers.files.formats.outline import Outline, outline
from solvers.files.formats.shop import Error, Member, not_among, require_rows
from solvers.files.formats.text import Line, content_lines
from solvers.problems.model import Problem

NAME = "flexible"
Job = list[list[tuple[int, int]]]  # each operation's `(machine, duration)` pairs

_GRAMMAR = (
    "a job is its number of operations, and for each its number of machines and then that many "
    "`machine duration` pairs"
)


def read(text: str) -> list[Member]:
    head = outline(content_lines(text))
    if len(head.extras) > 1:
        raise head.header.error("expected a header of `jobs machines`, and at most one more number")
    jobs = _wrapped(head) if len(head.rows) > head.jobs else None
    places = head.rows if jobs is None else [head.header] * head.jobs
    if jobs is None:
        require_rows(head.header, head.jobs, head.rows, limited=False)
        jobs = list(map(_job_of_line, head.rows, integer_rows(head.rows)))
    from_zero = any(machine == 0 for job in jobs for step in job for machine, _ in step)
    first = 0 if from_zero else 1

    def error(job: int, position: int, cause: str) -> InputError:
        return places[job].error(f"job {job + 1}, operation {position + 1}: {cause}")

    member = Member(assemble(jobs, range(first, first + head.machines), error))
    return [
        member.remarking("the file uses machine 0, so its machines count from 0") if from_zero else member
    ]


def fits(row: Line) -> bool:
    """Whether the line could be a job."""
    try:
        return bool(_job_of_line(row, row.integers()))
    except InputError:
        return False


def assemble(jobs: Sequence[Job], machines: range, error: Error) -> Problem:
    """`machines` are the file's numbers for them."""
    for job, steps in enumerate(jobs):
        for position, step in enumerate(steps):
            seen: dict[int, int] = {}
            for machine, duration in step:
                if machine not in machines:
                    raise error(job, position, not_among(machine, machines))
                if duration < 0:
                    raise error(job, position, f"the duration {duration} is negative")
                if seen.setdefault(machine, duration) != duration:
                    cause = f"machine {machine} has two durations, {seen[machine]} and {duration}"
                    raise error(job, position, cause)
    first = machines[0]
    return Problem([[(machine - first, time) for machine, time in step] for step in job] for job in jobs)


def _job_of_line(row: Line, values: list[int]) -> Job:
    numbers = iter(values)
    job = _job(numbers)
    if job is None:
        raise row.error(f"{_GRAMMAR}, but this line ends too soon or has a count below 1")
    if left := len(list(numbers)):
        raise row.error(f"{_GRAMMAR}, but this line has {left} more after its {len(job)} operations")
    return job


def _wrapped(head: Outline) -> list[Job] | None:
    """Jobs that run over several lines."""
    numbers = chain.from_iterable(integer_rows(head.rows))
    jobs: list[Job] = []
    while len(jobs) < head.jobs and (job := _job(numbers)):
        jobs.append(job)
    return jobs if len(jobs) == head.jobs and next(numbers, None) is None else None


def _job(numbers: Iterator[int]) -> Job | None:
    job = []
    for _ in range(next(numbers, 0)):
        count = next(numbers, 0)
        values = list(islice(numbers, 2 * count)) if 0 < count < 2**30 else []
        if not values or len(values) < 2 * count:
            return None
        job.append(list(zip(values[::2], values[1::2], strict=True)))
    return job or None
