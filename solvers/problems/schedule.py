"""A schedule as people read it: one row an operation, in their own units of time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.problems.checker import LATEST_START, InvalidSchedule, check, solution_of, violations
from solvers.problems.decimals import Value, scaled, spelled
from solvers.problems.labels import machine_label, operation_label
from solvers.problems.model import Problem, Solution
from solvers.problems.routes import Alternatives


class ScheduledOperation(NamedTuple):
    job: int
    operation: int
    machine: int
    start: Value
    end: Value


class NamedOperation(NamedTuple):
    """The row of a problem whose jobs or machines have names."""

    job: int
    operation: int
    machine: int
    start: Value
    end: Value
    job_name: str
    machine_name: str


Row = ScheduledOperation | NamedOperation


def schedule_rows(
    problem: Problem, starts: Iterable[int], machines: Iterable[int] | None = None
) -> list[Row]:
    """The rows of a valid schedule. `machines` is needed where operations have alternatives."""
    if machines is None and problem.alternatives:
        raise ValueError("the rows of a flexible shop need the chosen machines")
    chosen = None if machines is None else np.fromiter(machines, np.int64)
    positions = np.arange(problem.size) - problem.job_offset[problem.job]
    columns = (
        problem.job,
        positions,
        problem.machine if chosen is None else chosen,
        problem.duration_on(chosen),
    )
    rows: list[Row] = []
    for job, position, machine, duration, start in zip(*(c.tolist() for c in columns), starts, strict=True):
        row = ScheduledOperation(job, position, machine, problem.time(start), problem.time(start + duration))
        if problem.job_names or problem.machine_names:
            rows.append(NamedOperation(*row, problem.job_name(job), problem.machine_name(machine)))
        else:
            rows.append(row)
    return rows


def check_rows(problem: Problem, rows: Iterable[Row], claimed: Value | None = None) -> Value:
    """The objective of rows in any order. Raises `InvalidSchedule` if they, or `claimed`, are wrong."""
    solution = solution_of_rows(problem, rows)
    return check(problem, solution.starts, claimed, machines=solution.machines)


def solution_of_rows(problem: Problem, rows: Iterable[Row]) -> Solution:
    """The schedule as solvers hold it. Raises `InvalidSchedule` if the rows are wrong."""
    operations = _operations(problem)
    found: list[str] = []
    given: dict[tuple[int, int], int] = {}
    placed: dict[tuple[int, int], int] = {}  # those on one of their machines
    for row in rows:
        key = row.job, row.operation
        if key not in operations:
            job = repr(row.job_name) if isinstance(row, NamedOperation) and row.job_name else row.job
            found.append(f"job {job} operation {row.operation} is not in the instance")
        elif key in given:
            found.append(f"{operation_label(problem, *key)} is scheduled more than once")
        else:
            given[key] = scaled(row.start, problem.time_places)
            if any(row.machine == machine for machine, _ in operations[key]):
                placed[key] = row.machine
            faults = _faults(problem, row, operations[key])
            found += [f"{operation_label(problem, *key)} {fault}" for fault in faults]
    found += [f"{operation_label(problem, *key)} is missing" for key in operations if key not in given]
    starts = [given[key] for key in operations if key in given and abs(given[key]) <= LATEST_START]
    machines = [placed[key] for key in operations if key in placed] if problem.alternatives else None
    if not found:
        return solution_of(problem, starts, machines)
    if len(starts) == problem.size and (machines is None or len(machines) == problem.size):
        found += violations(problem, starts, machines)
    raise InvalidSchedule(found)


def _faults(problem: Problem, row: Row, alternatives: Alternatives) -> Iterator[str]:
    job_name, machine_name = row[-2:] if isinstance(row, NamedOperation) else ("", "")
    on_its_machine = [operation for operation in alternatives if operation.machine == row.machine]
    meant = on_its_machine or alternatives
    needed = " or ".join(machine_label(problem, machine) for machine, _ in meant)
    if problem.job_names and job_name and job_name != problem.job_name(row.job):
        yield f"is given under the name {job_name!r}"
    if (
        problem.machine_names
        and machine_name
        and all(machine_name != problem.machine_name(m) for m, _ in meant)
    ):
        yield f"is on machine {machine_name!r}, but needs {needed}"
    elif not on_its_machine:
        numbers = " or ".join(str(machine) for machine, _ in meant)
        number = f", which is number {numbers}" if problem.machine_names else ""
        yield f"is on machine {row.machine}, but needs {needed}{number}"
    start, end = (scaled(time, problem.time_places) for time in (row.start, row.end))
    if (problem.time(start), problem.time(end)) != (row.start, row.end):
        yield f"has times that are not multiples of {spelled(problem.time(1))}, as the instance's are"
    elif len(meant) == 1 and end - start != meant[0].duration:
        duration = spelled(problem.time(meant[0].duration))
        yield f"runs from {spelled(row.start)} to {spelled(row.end)}, but its duration is {duration}"
    if abs(start) > LATEST_START:
        yield f"starts at {spelled(row.start)}, which is not between 0 and 2^62"


def _operations(problem: Problem) -> dict[tuple[int, int], Alternatives]:
    routes = problem.alternatives or [[(operation,) for operation in route] for route in problem.jobs]
    return {(job, position): step for job, route in enumerate(routes) for position, step in enumerate(route)}
