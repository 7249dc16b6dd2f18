"""Writes schedules as CSV, TSV and xlsx, and reads those, JSON, machine orders and what `solve` prints."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from solvers.errors import InputError
from solvers.files.formats import matching, orders
from solvers.files.formats.clock import Clock, Time, days_come_first, off_clock, on_clock, written
from solvers.files.formats.packed import unpacked
from solvers.files.formats.tables import delimited, workbook
from solvers.files.formats.tables.headings import Layout
from solvers.files.formats.tables.roles import LAYOUT, STEP_HEADINGS
from solvers.files.formats.tables.table import Table, is_number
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
        "job": LAYOUT.headings["job"],
        "operation": [STEP_HEADINGS],
        "machine": LAYOUT.headings["machine"][:3],
        "start": ["start starttime begin", "startdate plannedstart scheduledstart from"],
        "end": [
            "end endtime finish finishtime completion",
            "enddate plannedend scheduledend completiontime to",
        ],
        "job_name": ["jobname"],
        "machine_name": ["machinename"],
    },
    required=("job", "machine", "start"),
    numeric="start",
)
_UNKNOWN = -1  # the number of a name that the problem does not have
_PREFIX = re.compile(r"^(j|job|m|machine|o|op|operation)[ _]?(?=[0-9]+$)", re.IGNORECASE)
_log = logging.getLogger("makespan")

Schedule = tuple[list[Row], Value | None]
Columns = Mapping[str, Sequence[Any]]
Error = Callable[[int, str], InputError]


def as_table(rows: Sequence[Row], clock: Clock | None = None) -> list[Sequence[str | Time]]:
    """The headings and the rows. With the problem's `clock`, times are dates or hours and minutes."""
    body: Sequence[Sequence[str | Time]] = rows
    if clock:
        body = [(*row[:3], on_clock(row.start, clock), on_clock(row.end, clock), *row[5:]) for row in rows]
    return [rows[0]._fields if rows else _COLUMNS, *body]


def as_word(cell: str | Time) -> str:
    """For the printed table, whose values have spaces between them."""
    return cell if isinstance(cell, str) else written(cell).replace(" ", "T")


def table_file(rows: Sequence[Row], suffix: str, clock: Clock | None = None) -> bytes:
    """The content of a file with one of the `TABLE_SUFFIXES`."""
    if suffix.lower() == ".xlsx":
        return workbook.write(as_table(rows, clock), "schedule")
    return delimited.write(as_table(rows, clock), "\t" if suffix.lower() == ".tsv" else ",")


def read_schedule(path: Path, problem: Problem) -> Schedule:
    """The rows of a schedule, and the objective that the file claims, if it claims one.

    Raises `InvalidSchedule` for machine orders that allow no schedule.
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


def _from_table(table: Table, problem: Problem) -> Schedule:
    table.require_unbroken()
    columns = {key: table.filled(key) if key in _COLUMNS else table[key] for key in table.at}
    for key in columns.keys() & {
        "start",
        "end",
    }:  # a thousands separator taken for a decimal one fails the check
        columns[key] = [
            cell.replace(",", ".") if "," in cell and is_number(cell) else cell for cell in columns[key]
        ]
    if table.is_text:
        for kind, names in (("job", problem.job_names), ("machine", problem.machine_names)):
            known = set(names or ())
            for key in columns.keys() & {kind, f"{kind}_name"}:
                columns[key] = [
                    name if (name := delimited.unescaped(cell)) in known else cell for cell in columns[key]
                ]
    return _rows(columns, problem, table.error), None


def _from_json(document: Any, problem: Problem) -> Schedule:
    if (
        isinstance(document, list)
        and document
        and isinstance(document[0], dict)
        and document[0].keys() & set(orders.KEYS)
    ):
        if len(document) > 1:
            raise InputError(f"the file holds {len(document)} schedules. Keep one")
        (document,) = document
    result: dict[str, Any] = document if isinstance(document, dict) else {"schedule": document}
    key = "objective" if "objective" in result or problem.due_dates else "makespan"
    claimed = None if result.get(key) is None else _objective(result[key], f"the {key}")
    for candidate in (
        *map(result.get, orders.KEYS),
        *(() if "schedule" in result else (result, *result.values())),
    ):
        if sequences := orders.in_json(candidate, problem):
            return _from_orders(sequences, problem), claimed
    if not isinstance(entries := result.get("schedule"), list):
        raise InputError(
            'expected a JSON object whose "schedule" is a list of operations, '
            'or whose "machine_orders" has a list for each machine'
        )
    keys = [
        key
        for key in _COLUMNS
        if key in _LAYOUT.required or any(isinstance(e, dict) and key in e for e in entries)
    ]
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict) or not entry.keys() >= set(keys):
            raise InputError(f"entry {index} of the schedule must have the keys {', '.join(keys)}")
    columns = {key: [entry.get(key) for entry in entries] for key in (*keys, "job_name", "machine_name")}
    return _rows(columns, problem, lambda index, cause: InputError(f"entry {index}: {cause}")), claimed


def _from_orders(sequences: orders.Orders, problem: Problem) -> list[Row]:
    _log.warning(
        "The schedule is read as an order for each machine. Each operation starts as early as it can."
    )
    return orders.earliest_rows(problem, sequences)


def _from_printed(text: str, problem: Problem) -> Schedule:
    """The names at the ends of its lines may hold spaces, so only the numbers are read."""
    lines = content_lines(text)
    headers = (_COLUMNS, NamedOperation._fields)
    at = next((at for at, line in enumerate(lines) if tuple(line.text.lower().split()) in headers), None)
    if at is None:
        if delimited.find(text, _LAYOUT, delimiters=" "):
            return _from_table(delimited.read(text, _LAYOUT, " "), problem)
        if sequences := orders.in_text(text, problem):
            return _from_orders(sequences, problem), None
        raise InputError(
            f"expected JSON, or a table under the headings `{' '.join(_COLUMNS)}`, "
            "or a line for each machine with its jobs in order"
        )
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


def _rows(columns: Columns, problem: Problem, error: Error, numbered: bool = False) -> list[Row]:
    """`numbered` says that the jobs and machines are known to be numbers from 0."""
    jobs, job_names = _identify(columns, "job", problem.job_names, len(problem.jobs), error, numbered)
    machines, machine_names = _identify(
        columns, "machine", problem.machine_names, problem.machine_count, error, numbered
    )
    starts = _times(columns, "start", problem, error)
    ends = _times(columns, "end", problem, error) if "end" in columns else None
    if any(any(map(str.isdigit, str(cell))) for cell in columns.get("operation", ())):
        steps = _numbers(columns, "operation", error)
        if steps and (from_zero := matching.renumbered(problem, jobs, steps)):
            _log.warning("The schedule does not count operations from 0. Their numbers give their order.")
            steps = from_zero
    else:
        steps = matching.positions(problem, jobs, machines, starts, ends)
    if ends is None:
        lengths = (matching.duration(problem, *place) for place in zip(jobs, steps, machines, strict=True))
        ends = [start + length for start, length in zip(starts, lengths, strict=True)]
    return [
        NamedOperation(*row) if row[-2] or row[-1] else ScheduledOperation(*row[:-2])
        for row in zip(jobs, steps, machines, starts, ends, job_names, machine_names, strict=True)
    ]


def _identify(
    columns: Columns, kind: str, names: Sequence[str] | None, count: int, error: Error, numbered: bool
) -> tuple[list[int], list[str]]:
    """Each row's number and name. A lone column holds names unless it reads better as numbers from 0."""
    cells, given = columns[kind], columns.get(f"{kind}_name", ())
    if names and not numbered and not any(given):
        number = {name: at for at, name in enumerate(names)}
        distinct = set(map(str, cells))
        as_numbers = sum(whole_number(cell) in range(len(names)) for cell in distinct if cell.isdigit())
        as_names = len(distinct & number.keys())
        wins_tie = as_names == as_numbers > 0 and "0" not in distinct
        if as_names > as_numbers or wins_tie or any(whole_number(cell) is None for cell in distinct):
            return [number.get(str(cell), _UNKNOWN) for cell in cells], list(map(str, cells))
    numbers = _numbers(columns, kind, error)
    if not names and numbers and min(numbers) > 0 and max(numbers) == count:
        _log.warning("The schedule counts %ss from 1.", kind)
        numbers = [number - 1 for number in numbers]
    return numbers, [str(name or "") for name in given] if names and given else [""] * len(cells)


def _numbers(columns: Columns, key: str, error: Error) -> list[int]:
    numbers = []
    for at, cell in enumerate(columns[key]):
        if (number := whole_number(cell)) is None and (
            number := whole_number(_PREFIX.sub("", str(cell)))
        ) is None:
            raise error(at, f"the {key} must be a whole number, not {quoted(cell)}")
        numbers.append(number)
    return numbers


def _times(columns: Columns, key: str, problem: Problem, error: Error) -> list[Value]:
    places, clock = problem.time_places, problem.clock
    every = (str(cell) for own in ("start", "end") for cell in columns.get(own, ()))
    day_first = days_come_first(every) if clock and clock[1] else None
    times: list[Value] = []
    for at, cell in enumerate(columns[key]):
        time: Value | None = decimal_number(cell) if places else whole_number(cell)
        if time is None and clock and not is_number(str(cell)):
            try:
                time = off_clock(str(cell), clock, day_first)
            except InputError as fault:
                raise error(at, f"the {key} {fault}") from None
        if time is None or (not isinstance(time, int) and places_of(time) > places):
            kind = (
                f"a number of at most {places} decimal places, like the instance's times"
                if places
                else "a whole number"
            )
            unit = f" (of {clock[0]})" if clock else ""
            raise error(at, f"the {key} must be {kind}{unit}, not {quoted(cell)}")
        times.append(time if places else int(time))
    return times


def _objective(value: object, subject: str) -> Value:
    number = decimal_number(value)
    if number is None:
        raise InputError(f"{subject} must be a number, not {quoted(value)}")
    return number
