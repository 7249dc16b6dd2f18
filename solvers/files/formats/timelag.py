"""Time lags: a standard instance, a `RES=` line, then after `TL=` a line of `min max` pairs for each job."""

import dataclasses
import re

from solvers.errors import InputError
from solvers.files.formats import standard
from solvers.files.formats.shop import Member
from solvers.files.formats.text import Line, content_lines, search

_LAGS = re.compile(r"^[^\S\n]*TL[^\S\n]*=", re.IGNORECASE | re.MULTILINE)
_RESULTS = re.compile(r"^[^\S\n]*RES[^\S\n]*=", re.IGNORECASE | re.MULTILINE)


def recognises(text: str) -> bool:
    return search(_LAGS, text, "tl") or search(_RESULTS, text, "res")


def read(text: str) -> list[Member]:
    lines = [line for line in content_lines(text) if not _RESULTS.match(line.text)]
    at = next((index for index, line in enumerate(lines) if _LAGS.match(line.text)), None)
    if at is None:
        raise InputError("there is no `TL=` line to begin the time lags")
    member, label = standard.read_lines(lines[:at]), lines[at]
    first = Line(label.number, label.text.partition("=")[2].strip())
    rows, jobs = [row for row in (first, *lines[at + 1 :]) if row.text], member.problem.jobs
    if len(rows) != len(jobs):
        raise label.error(f"there are {len(jobs)} jobs, but {len(rows)} lines of time lags")
    lags = [_lags(row, len(job)) for row, job in zip(rows, jobs, strict=True)]
    return [dataclasses.replace(member, problem=member.problem.replaced(lags=lags))]


def _lags(row: Line, operations: int) -> list[tuple[int, int]]:
    values = row.amounts(2 * operations, "time lag")
    *pairs, _ = zip(values[::2], values[1::2], strict=True)  # nothing follows the last operation
    for least, most in pairs:
        if least > most:
            raise row.error(f"the least wait, {least}, is above the most, {most}")
    return pairs
