"""Taillard's format: a header, a matrix of times, and a matrix of machines counted from 1."""

import re

from solvers.errors import InputError
from solvers.files.formats.shop import Member, sizes, skip_title
from solvers.files.formats.text import Line, content_lines, quoted, search
from solvers.problems.model import Problem

_HEADER_LENGTHS = (2, 4, 6)  # sizes, then perhaps two seeds, then perhaps two old bounds
_LABEL = re.compile(r"^[^\S\n]*(processing )?times[^\S\n]*:?[^\S\n]*$", re.IGNORECASE | re.MULTILINE)


def recognises(text: str) -> bool:
    """A file has a label over its times, or twice as many rows as jobs with one number a machine."""
    if search(_LABEL, text, "times"):
        return True
    try:
        header, *rows = skip_title(content_lines(text))
        jobs, machines = sizes(header, _HEADER_LENGTHS)
    except InputError:
        return False
    return len(rows) > jobs and all(len(row.text.split()) == machines for row in rows[: jobs + 1])


def read(text: str) -> list[Member]:
    members: list[Member] = []
    waiting = skip_title(content_lines(text))[::-1]
    while waiting:
        header = waiting.pop()
        if waiting and header.text.lower().startswith(("nb of jobs", "number of jobs")):
            header = waiting.pop()
        members.append(Member(_problem(header, waiting)))
    return members


def _problem(header: Line, waiting: list[Line]) -> Problem:
    """Takes an instance's matrices off the end of `waiting`."""
    jobs, machines = sizes(header, _HEADER_LENGTHS)
    times = _matrix("times", header, waiting, jobs, machines)
    routes = _matrix("machines", header, waiting, jobs, machines)
    for row, durations in times:
        if min(durations) < 0:
            raise row.error(f"the duration {min(durations)} is negative")
    first = 0 if 0 in routes[0][1] else 1
    for row, route in routes:
        if sorted(route) != list(range(first, first + machines)):
            raise row.error(f"a row of machines must hold each of {first} to {first + machines - 1} once")
    return Problem(
        [(machine - first, duration) for machine, duration in zip(route, durations, strict=True)]
        for (_, route), (_, durations) in zip(routes, times, strict=True)
    )


def _matrix(
    label: str, header: Line, waiting: list[Line], jobs: int, machines: int
) -> list[tuple[Line, list[int]]]:
    found = waiting[-1].text.lower().rstrip(": \t") if waiting else ""
    if found == "processing times":
        raise waiting[-1].error(
            "`processing times` marks Taillard's open shops and flow shops, not a job shop"
        )
    if found == label:
        waiting.pop()
    matrix: list[tuple[Line, list[int]]] = []
    while len(matrix) < jobs:
        if not waiting:
            raise header.error(f"the header gives {jobs} jobs, but the {label} end after {len(matrix)} rows")
        row = waiting.pop()
        if len(row.text.split()) != machines:
            raise row.error(f"expected a row of {machines} {label}, but found {quoted(row.text)}")
        matrix.append((row, row.integers()))
    return matrix
