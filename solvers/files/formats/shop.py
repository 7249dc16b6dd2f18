"""What the readers share: the header of sizes, and the checks that make routes a problem."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.formats.text import Line, quoted
from solvers.problems.model import MAX_OPERATIONS, Problem
from solvers.problems.routes import MAX_MACHINES, CheckedRoutes, Operation

FROM_ONE = "the file counts machines from 1; results count them from 0"

Error = Callable[[int, int, str], InputError]


class Route(NamedTuple):
    machines: Sequence[int]
    durations: Sequence[int]


@dataclass(frozen=True)
class Member:
    """A problem found in a file."""

    problem: Problem
    name: str | None = None  # where a collection gives one
    remarks: list[str] = field(default_factory=list)  # what is legal, but may not be what the user meant

    def remarking(self, *remarks: str) -> "Member":
        return replace(self, remarks=[*self.remarks, *remarks])


def skip_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that has digits and no letters."""
    for index, line in enumerate(lines):
        if not line.has_letters() and any(map(str.isdigit, line.text)):
            return lines[index:]
    raise InputError(f"line {lines[0].number if lines else 1}: no line of `jobs machines` begins an instance")


def sizes(header: Line) -> tuple[int, int]:
    """The numbers of jobs and machines."""
    values = header.integers()
    if len(values) != 2:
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
    require_rows(header, jobs, rows)
    return machines, rows


def require_rows(header: Line, jobs: int, rows: list[Line], limited: bool = True) -> None:
    """A line for each job, and if `limited`, no more numbers than the most operations take as pairs."""
    if len(rows) < jobs:
        raise header.error(f"the header gives {jobs} jobs, but only {len(rows)} lines follow")
    if len(rows) > jobs:
        raise rows[jobs].error(
            f"the header gives {jobs} jobs, but more follows them: {quoted(rows[jobs].text)}"
        )
    room = 2 * MAX_OPERATIONS + 3 * jobs  # numbers, with those of due dates
    if not limited or sum(row.text.count(" ") + row.text.count("\t") + 1 for row in rows) <= room:
        return
    for row in rows:
        if (room := room - len(row.text.split(maxsplit=room))) < 0:
            raise row.error(f"the jobs are over the limit of {MAX_OPERATIONS:,} operations")


def assemble(routes: Sequence[Route], machines: int, error: Error, padded: bool = False) -> Member:
    """Makes the problem. `error(job, position, cause)` places a fault in the file.

    Machines count from 1 where the file uses the number `machines` and never 0. If the lines are `padded`
    to one length, a short job is no sign of a cut-off line.
    """
    numbers = list(chain.from_iterable(route.machines for route in routes))
    durations = list(chain.from_iterable(route.durations for route in routes))
    used = set(numbers)
    first = 1 if machines in used and 0 not in used else 0
    if used and (min(used) < first or max(used) >= first + min(machines, MAX_MACHINES) or min(durations) < 0):
        _raise_first_fault(routes, range(first, first + min(machines, MAX_MACHINES)), error)
    lengths = [len(route.machines) for route in routes]
    problem = Problem(as_routes([number - 1 for number in numbers] if first else numbers, durations, lengths))
    remarks = [FROM_ONE] if first else []
    short = [job for job, length in enumerate(lengths) if length != machines]
    if len(short) == 1 and len(routes) > 2 and not padded:
        cause = f"this job has {lengths[short[0]]} operations, and every other has {machines}. Is that meant?"
        remarks.append(str(error(short[0], 0, cause)))
    return Member(problem, remarks=remarks)


def as_routes(machines: Iterable[int], durations: Iterable[int], lengths: Sequence[int]) -> CheckedRoutes:
    """The jobs of operations that are listed job by job, and whose values have been checked."""
    if 0 in lengths:
        raise InputError(f"job {lengths.index(0)} has no operations")
    operations = map(tuple.__new__, repeat(Operation), zip(machines, durations, strict=True))
    return CheckedRoutes(tuple(islice(operations, length)) for length in lengths)


def _raise_first_fault(routes: Sequence[Route], valid: range, error: Error) -> None:
    for job, route in enumerate(routes):
        for position, (machine, duration) in enumerate(zip(*route, strict=True)):
            if machine not in valid:
                raise error(job, position, not_among(machine, valid))
            if duration < 0:
                raise error(job, position, f"the duration {duration} is negative")


def not_among(machine: int, valid: range) -> str:
    return f"machine {machine} is not among the {len(valid)} machines, {valid[0]} to {valid[-1]}"
