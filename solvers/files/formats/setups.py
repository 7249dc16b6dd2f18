"""Brucker and Thiele's job shops with setup times. Machines, families and operations count from 1."""

from solvers.errors import InputError
from solvers.files.formats.shop import Member, require_count, skip_title
from solvers.files.formats.text import Line, content_lines
from solvers.problems.model import MAX_OPERATIONS, Problem
from solvers.problems.routes import MAX_MACHINES
from solvers.problems.setups import MAX_FAMILIES


def recognises(text: str) -> bool:
    """A header of three numbers, over a line of a length and that many triples."""
    try:
        header, first, *_ = skip_title(content_lines(text))
        length, *triples = first.integers()
        return len(header.integers()) == 3 and len(triples) == 3 * length
    except (InputError, ValueError):
        return False


def read(text: str) -> list[Member]:
    header, *rows = skip_title(content_lines(text))
    if len(sizes := header.integers()) != 3:
        raise header.error(
            f"expected a header of 3 numbers, `machines jobs families`, but found {len(sizes)}"
        )
    machines, jobs, families = sizes
    require_count(header, machines, "machines", MAX_MACHINES)
    require_count(header, jobs, "jobs", MAX_OPERATIONS)
    require_count(header, families, "families", MAX_FAMILIES)
    if len(rows) < (needed := jobs + 1 + families):
        raise header.error(
            f"{jobs} jobs and {families} families need {needed} lines, but only {len(rows)} follow"
        )
    routes, members = zip(*(_job(row, machines, families) for row in rows[:jobs]), strict=True)
    initial, *times = (row.amounts(families, "setup time") for row in rows[jobs:needed])
    _require_chains(rows[needed:], [len(route) for route in routes])
    return [Member(Problem(routes, setups=(members, times, initial)))]


def _job(row: Line, machines: int, families: int) -> tuple[list[tuple[int, int]], list[int]]:
    length, *values = row.integers()
    if length < 1 or len(values) != 3 * length:
        raise row.error(
            "a job is its length and then that many `duration machine family` triples, "
            f"but this line has the length {length} and {len(values)} more numbers"
        )
    durations, own_machines, own_families = values[::3], values[1::3], values[2::3]
    if min(durations) < 0:
        raise row.error(f"the duration {min(durations)} is negative")
    for kind, numbers, count in (("machine", own_machines, machines), ("family", own_families, families)):
        for number in numbers:
            if not 1 <= number <= count:
                raise row.error(f"{kind} {number} is not between 1 and {count}")
    route = [(machine - 1, duration) for machine, duration in zip(own_machines, durations, strict=True)]
    return route, [family - 1 for family in own_families]


def _require_chains(rows: list[Line], lengths: list[int]) -> None:
    """The last lines list each operation's successors. Any but the next of its job would be a constraint."""
    expected, first = [], 1
    for length in lengths:
        for operation in range(first + 1, first + length):
            expected += [1, operation]
        expected.append(0)
        first += length
    waiting = iter(expected)
    for row in rows:
        if any(number != next(waiting, None) for number in row.integers()):
            raise row.error(
                "after the setup times, lines may only repeat each job's order: "
                "`1 NEXT` for each operation, and `0` for a job's last"
            )
    if rows and next(waiting, None) is not None:
        raise rows[-1].error("the lines that repeat each job's order end too soon")
