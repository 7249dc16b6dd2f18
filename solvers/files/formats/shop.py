"""What the readers share: the header of sizes, and the checks that make routes a problem."""

from collections.abc import Callable
from dataclasses import dataclass, field

from solvers.errors import InputError
from solvers.files.formats.text import Line, quoted
from solvers.problems.model import MAX_OPERATIONS, Problem
from solvers.problems.routes import MAX_MACHINES

Route = list[tuple[int, int]]


@dataclass(frozen=True)
class Member:
    """A problem found in a file."""

    problem: Problem
    name: str | None = None  # where a collection gives one
    remarks: list[str] = field(default_factory=list)  # what is legal, but may not be what the user meant


def skip_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that has digits and no letters."""
    for index, line in enumerate(lines):
        if not line.has_letters() and any(map(str.isdigit, line.text)):
            return lines[index:]
    raise InputError(f"line {lines[0].number if lines else 1}: no line of `jobs machines` begins an instance")


def sizes(header: Line, lengths: tuple[int, ...] = (2,)) -> tuple[int, int]:
    """The numbers of jobs and machines, from a header of one of the given `lengths`."""
    values = header.integers()
    if len(values) not in lengths:
        raise header.error(f"expected a header of 2 numbers, `jobs machines`, but found {len(values)}")
    require_count(header, values[0], "jobs", MAX_OPERATIONS)
    require_count(header, values[1], "machines", MAX_MACHINES)
    return values[0], values[1]


def require_count(header: Line, count: int, kind: str, limit: int) -> None:
    if not 1 <= count <= limit:
        raise header.error(f"the number of {kind} must be from 1 to {limit:,}, not {count:,}")


def job_rows(lines: list[Line]) -> tuple[int, list[Line]]:
    """The number of machines and the line of each job, from `jobs machines` and just that many lines."""
    header, *rows = skip_title(lines)
    jobs, machines = sizes(header)
    if len(rows) < jobs:
        raise header.error(f"the header gives {jobs} jobs, but only {len(rows)} lines follow")
    if len(rows) > jobs:
        raise rows[jobs].error(
            f"the header gives {jobs} jobs, but more follows them: {quoted(rows[jobs].text)}"
        )
    room = 2 * MAX_OPERATIONS + 3 * jobs  # numbers, with those of due dates
    for row in rows:
        if (room := room - len(row.text.split(maxsplit=room))) < 0:
            raise row.error(f"the jobs are over the limit of {MAX_OPERATIONS:,} operations")
    return machines, rows


def assemble(
    routes: list[Route], machines: int, error: Callable[[int, int, str], InputError], padded: bool = False
) -> Member:
    """Makes the problem. `error(job, position, cause)` places a fault in the file.

    Machines count from 1 where the file uses the number `machines` and never 0. If the lines are `padded`
    to one length, a short job is no sign of a cut-off line.
    """
    used = {machine for route in routes for machine, _ in route}
    first = 1 if machines in used and 0 not in used else 0
    for job, route in enumerate(routes):
        for position, (machine, duration) in enumerate(route):
            if not first <= machine < first + machines:
                span = f"{first} to {first + machines - 1}"
                raise error(job, position, f"machine {machine} is not among the {machines} machines, {span}")
            if duration < 0:
                raise error(job, position, f"the duration {duration} is negative")
    problem = Problem([(machine - first, duration) for machine, duration in route] for route in routes)
    remarks = ["the file counts machines from 1; results count them from 0"] if first else []
    short = [job for job, route in enumerate(routes) if len(route) != machines]
    if len(short) == 1 and len(routes) > 2 and not padded:
        cause = (
            f"this job has {len(routes[short[0]])} operations, and every other has {machines}. Is that meant?"
        )
        remarks.append(str(error(short[0], 0, cause)))
    return Member(problem, remarks=remarks)
