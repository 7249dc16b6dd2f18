"""JSPLib's JSON: the numbers of `jobs` and `machines`, and `data`, a list of operations."""

import itertools
import re
from typing import Any

from solvers.errors import InputError
from solvers.files.formats.shop import Member, Route, assemble
from solvers.files.formats.text import quoted, whole_number

_FIELDS = ("job", "operation", "machine", "duration")
# Any other key might hold a constraint, so it is refused rather than ignored.
DESCRIPTIVE_KEYS = {"instance", "name", "family", "family_long", "year", "description", "comment", "source"}


def read(text: str, document: dict[str, Any]) -> list[Member]:
    """The `text` serves to place faults."""
    if unknown := sorted(document.keys() - DESCRIPTIVE_KEYS - {"jobs", "machines", "data"}):
        raise InputError(f"the key {quoted(unknown[0])} is not part of a job shop in JSPLib's format")
    job_count, machine_count = _count(document, "jobs"), _count(document, "machines")

    # Each job's entries, as (operation, index in the file, machine, duration).
    jobs: dict[int, list[tuple[int, int, int, int]]] = {}
    for index, entry in enumerate(document["data"]):
        job, operation, machine, duration = _fields(text, index, entry)
        jobs.setdefault(job, []).append((operation, index, machine, duration))
    if len(jobs) != job_count:
        raise InputError(f'"jobs" is {job_count}, but "data" holds {len(jobs)} jobs')
    ordered = [sorted(jobs[job]) for job in sorted(jobs)]
    first = 0 if any(entries[0][0] == 0 for entries in ordered) else 1
    for entries in ordered:
        for expected, (operation, index, _, _) in enumerate(entries, first):
            if operation != expected:
                raise _error(text, index, f"expected this job's operation {expected}, but found {operation}")
    routes = [Route(*list(zip(*entries, strict=True))[2:]) for entries in ordered]
    return [assemble(routes, machine_count, lambda job, at, cause: _error(text, ordered[job][at][1], cause))]


def _count(document: dict[str, Any], key: str) -> int:
    count = whole_number(document.get(key))
    if count is None or count < 1:
        raise InputError(f'"{key}" must be a positive whole number, not {quoted(document.get(key))}')
    return count


def _fields(text: str, index: int, entry: object) -> list[int]:
    if not isinstance(entry, dict):
        raise InputError(f'entry {index} of "data" is not an object: {quoted(entry)}')
    if odd := sorted(entry.keys() ^ set(_FIELDS)):
        cause = f"{quoted(odd[0])} is {'unknown' if odd[0] in entry else 'missing'}"
        raise _error(text, index, f"an operation has the keys {', '.join(_FIELDS)}; {cause}")
    values = []
    for key in _FIELDS:
        value = whole_number(entry[key])
        if value is None:
            raise _error(text, index, f"the {key} must be a whole number, not {quoted(entry[key])}")
        values.append(value)
    return values


def _error(text: str, index: int, cause: str) -> InputError:
    """Finds the entry by counting braces, which is sound because the entries before it are flat."""
    data = re.search(r'"data"\s*:', text)
    brace = next(itertools.islice(re.compile(r"\{").finditer(text, data.end() if data else 0), index, None))
    line = text.count("\n", 0, brace.start()) + 1
    return InputError(f'line {line}, entry {index} of "data": {cause}')
