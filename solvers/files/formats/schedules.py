"""Writes schedules as CSV, TSV and xlsx, and reads those, JSON and the table that `makespan solve` prints."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from solvers.errors import InputError
from solvers.files.formats.packed import unpacked
from solvers.files.formats.tables import delimited, workbook
from solvers.files.formats.tables.operations import JOB_HEADINGS, MACHINE_HEADINGS, STEP_HEADINGS
from solvers.files.formats.tables.table import Layout, Table
from solvers.files.formats.text import (
    as_text,
    content_lines,
    decimal_number,
    parse_json,
    quoted,
    read_bytes,
    whole_number,
)
from solvers.problems.decimals import Value, places_of
from solvers.problems.model import Problem
from solvers.problems.schedule import NamedOperation, Row, ScheduledOperation

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_COLUMNS = ScheduledOperation._fields
_LAYOUT = Layout(
    {
        "job": [JOB_HEADINGS, "jobname"],
        "operation": [STEP_HEADINGS],
        "machine": [MACHINE_HEADINGS, "machinename"],
        "start": ["start starttime begin"],
        "end": ["end endtime finish finishtime completion"],
        "job_name": ["jobname"],
        "machine_name": ["machinename"],
    },
    required=_COLUMNS,
    numeric="start",
)
_UNKNOWN = -1  # the number of a name that the problem does not have

Schedule = tuple[list[Row], Value | None]
Columns = Mapping[str, Sequence[Any]]
Error = Callable[[int, str], InputError]


def table_file(rows: Sequence[Row], suffix: str) -> bytes:
    """The content of a file with one of the `TABLE_SUFFIXES`."""
    table: list[Sequence[str | Value]] = [rows[0]._fields if rows else _COLUMNS, *rows]
    if suffix.lower() == ".xlsx":
        return workbook.write(table, "schedule")
    return delimited.write(table, "\t" if suffix.lower() == ".tsv" else ",")


def read_schedule(path: Path, problem: Problem | None = None) -> Schedule:
    """The rows of a schedule, and the objective that the file claims, if it claims one.

    With the `problem`, jobs and machines may be given by their names, and times in its decimals.
    """
    try:
        data = unpacked(read_bytes(path))
        if workbook.recognises(data):
            return _from_table(workbook.read(data, _LAYOUT), problem)
        text = as_text(data)
        if not text.lstrip().startswith("{") and delimited.find(text, _LAYOUT, lacking=1):
            return _from_table(delimited.read(text, _LAYOUT), problem)
        if text.lstrip()[0] in "[{":
            return _from_json(parse_json(text), problem)
        return _from_printed(text, problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_table(table: Table, problem: Problem | None) -> Schedule:
    columns = table.columns | {key: table.filled(key) for key in _COLUMNS}
    for key in ("start", "end"):  # a thousands separator that is taken for a decimal one fails the check
        columns[key] = [cell.replace(",", ".") for cell in columns[key]]
    if table.is_text and problem:
        for kind, names in (("job", problem.job_names), ("machine", problem.machine_names)):
            known = set(names or ())
            for key in columns.keys() & {kind, f"{kind}_name"}:
                columns[key] = [
                    name if (name := delimited.unescaped(cell)) in known else cell for cell in columns[key]
                ]
    return _rows(columns, problem, table.error), None


def _from_json(document: object, problem: Problem | None) -> Schedule:
    result: dict[str, Any] = document if isinstance(document, dict) else {"schedule": document}
    if not isinstance(entries := result.get("schedule"), list):
        raise InputError('expected a JSON object whose "schedule" is a list of operations')
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict) or not entry.keys() >= set(_COLUMNS):
            raise InputError(f"entry {index} of the schedule must have the keys {', '.join(_COLUMNS)}")
    columns = {key: [entry.get(key) for entry in entries] for key in NamedOperation._fields}
    rows = _rows(columns, problem, lambda index, cause: InputError(f"entry {index}: {cause}"))
    claimed = result.get("objective")
    return rows, None if claimed is None else _objective(claimed, "the objective")


def _from_printed(text: str, problem: Problem | None) -> Schedule:
    """The names at the ends of its lines may hold spaces, so only the numbers are read."""
    lines = content_lines(text)
    headers = (_COLUMNS, NamedOperation._fields)
    at = next((at for at, line in enumerate(lines) if tuple(line.text.lower().split()) in headers), None)
    if at is None:
        raise InputError(f"expected JSON, or a table under the headings `{' '.join(_COLUMNS)}`")
    named = len(lines[at].text.split()) > len(_COLUMNS)
    body, claimed = [], None
    for line in lines[at + 1 :]:
        label, colon, value = line.text.partition(":")
        if colon and label[:1].isalpha():  # the summary
            if label.lower() in ("makespan", "cost"):
                claimed = _objective(value, f"line {line.number}: the {label.lower()}")
        elif len(words := line.text.split()) == len(_COLUMNS) or (named and len(words) > len(_COLUMNS)):
            body.append((line, words))
        else:
            raise line.error(f"expected {len(_COLUMNS)} numbers, but found {len(words)}")
    columns = {key: [words[place] for _, words in body] for place, key in enumerate(_COLUMNS)}
    return _rows(columns, problem, lambda row, cause: body[row][0].error(cause), numbered=named), claimed


def _rows(columns: Columns, problem: Problem | None, error: Error, numbered: bool = False) -> list[Row]:
    """`numbered` says that the jobs and machines are known to be numbers from 0."""
    places = problem.time_places if problem else 0
    jobs = _identify(columns, "job", problem.job_names if problem and not numbered else None, error)
    machines = _identify(
        columns, "machine", problem.machine_names if problem and not numbered else None, error
    )
    rows: list[Row] = []
    for at, ((job, job_name), (machine, machine_name)) in enumerate(zip(jobs, machines, strict=True)):
        start, end = (_time(columns, key, at, places, error) for key in ("start", "end"))
        row = ScheduledOperation(job, _whole(columns, "operation", at, error), machine, start, end)
        rows.append(NamedOperation(*row, job_name, machine_name) if job_name or machine_name else row)
    return rows


def _identify(
    columns: Columns, kind: str, names: Sequence[str] | None, error: Error
) -> list[tuple[int, str]]:
    """Each row's number and name. A lone column holds names unless it reads better as numbers from 0."""
    cells, given = columns[kind], columns.get(f"{kind}_name", ())
    if names and not any(given):
        number = {name: at for at, name in enumerate(names)}
        distinct = set(map(str, cells))
        as_numbers = sum(whole_number(cell) in range(len(names)) for cell in distinct if cell.isdigit())
        as_names = len(distinct & number.keys())
        wins_tie = as_names == as_numbers > 0 and "0" not in distinct
        if as_names > as_numbers or wins_tie or any(whole_number(cell) is None for cell in distinct):
            return [(number.get(str(cell), _UNKNOWN), str(cell)) for cell in cells]
    return [
        (_whole(columns, kind, at, error), str(given[at] or "") if names and given else "")
        for at in range(len(cells))
    ]


def _time(columns: Columns, key: str, at: int, places: int, error: Error) -> Value:
    if not places:
        return _whole(columns, key, at, error)
    number = decimal_number(columns[key][at])
    if number is None or places_of(number) > places:
        raise error(
            at,
            f"the {key} must be a number of at most {places} decimal places, like the instance's times, "
            f"not {quoted(columns[key][at])}",
        )
    return number


def _whole(columns: Columns, key: str, at: int, error: Error) -> int:
    number = whole_number(columns[key][at])
    if number is None:
        raise error(at, f"the {key} must be a whole number, not {quoted(columns[key][at])}")
    return number


def _objective(value: object, subject: str) -> Value:
    number = decimal_number(value)
    if number is None:
        raise InputError(f"{subject} must be a number, not {quoted(value)}")
    return number
