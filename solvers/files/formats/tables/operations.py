"""A shop as a table with one row an operation, or one an alternative."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, localcontext
from itertools import chain
from typing import Any

from solvers.files.formats.clock import EXACT
from solvers.files.formats.shop import Member, as_routes
from solvers.files.formats.tables import costs, names, steps, tidying
from solvers.files.formats.tables.headings import key
from solvers.files.formats.tables.roles import Choices
from solvers.files.formats.tables.table import Table
from solvers.files.formats.tables.times import DATES, Times
from solvers.files.formats.text import quoted
from solvers.problems.decimals import Value, places_of, scaled
from solvers.problems.model import MAX_HORIZON, MAX_TIME_PLACES, Problem

_NUMERIC = (*tidying.LENGTHS, *DATES, "quantity", *costs.COSTS)
_DOWNTIME = ("downtime", "down time", "maintenance", "break")
_SHOWN = 20


def from_table(table: Table, choices: Choices, stops: Sequence[Table] = ()) -> Member:
    """`stops` are tables of downtime."""
    if not table.story:
        table = tidying.without_odd_rows(table, [table.at["job"], table.at["machine"]])
    tidying.drop_misfits(table)
    table.require_unbroken()
    table, stops = _without_downtime(table, list(stops))
    table, sources = names.with_a_row_a_machine(table, choices.lists)
    job_names, job_of = names.numbered(table, "job")
    machine_names, machine_of = names.numbered(table, "machine")
    table.filled("duration")
    for one in (table, *stops):
        one.learn_marks(
            re.sub(r" ?[a-z]+$", "", cell) if type(cell) is str and cell[-1].isalpha() else cell
            for role in _NUMERIC
            if role in one
            for cell in one.distinct(role)
        )
        tidying.apply_unit_columns(one, choices)
    times = Times([table, *stops], choices)
    jobs: list[list[int]] = [[] for _ in job_names]  # the rows of each
    for row, job in enumerate(job_of):
        jobs[job].append(row)
    operations = steps.in_order(table, jobs, sources)

    dates = {role: times.of(table, role) for role in DATES if role in table}
    keys, lengths = _durations(table, times, jobs)
    downtime = [stretch for one in stops for stretch in _downtime(one, times, table, machine_of)]
    places = max(
        _places(chain(lengths.values(), *(stretch[1:] for stretch in downtime))),
        *(costs.require_range(table, role, values, MAX_TIME_PLACES) for role, values in dates.items()),
        0,
    )
    durations = list(map({cell: scaled(time, places) for cell, time in lengths.items()}.__getitem__, keys))
    releases, dues = (costs.of_jobs(table, role, dates.get(role, {}), jobs) for role in DATES[:2])
    problem = Problem(
        _routes(jobs, operations, machine_of, durations),
        releases=[scaled(max(date or 0, 0), places) for date in releases] if releases else None,
        due_dates=costs.due_dates(table, jobs, dues, places, times.unit),
        time_places=places,
        job_names=job_names,
        machine_names=machine_names,
        downtime=[(machine, scaled(start, places), scaled(end, places)) for machine, start, end in downtime],
        fixed=_fixed(table, dates.get("fixed start", {}), jobs, operations, places),
        after=costs.waits(table, jobs),
        clock=times.clock,
    )
    if problem.due_dates and not times.clock:
        costs.remark_on_far_dates(table, problem.due_dates, sum(durations) + max(problem.releases or [0]))
    others = [remark for one in stops if one.remarks is not table.remarks for remark in one.remarks]
    return Member(problem, remarks=[_account(table, times), *table.remarks, *others, *times.remarks])


def _routes(
    jobs: list[list[int]],
    operations: list[list[list[int]]] | None,
    machine_of: list[int],
    durations: list[int],
) -> Any:
    if operations:
        return [[[(machine_of[row], durations[row]) for row in rows] for rows in job] for job in operations]
    rows = list(chain.from_iterable(jobs))
    return as_routes(
        map(machine_of.__getitem__, rows), map(durations.__getitem__, rows), list(map(len, jobs))
    )


def _places(times: Iterable[Value]) -> int:
    return max((places_of(time) for time in times if isinstance(time, Decimal)), default=0)


def _durations(
    table: Table, times: Times, jobs: list[list[int]]
) -> tuple[Sequence[Any], Mapping[Any, Value]]:
    """A key for each row, and each key's setup + quantity × time. The job is at the machine for all of it."""
    lengths = {role: times.of(table, role) for role in tidying.LENGTHS if role in table}
    for role, values in lengths.items():
        costs.require_range(table, role, values, MAX_TIME_PLACES)
    if "setup time" not in table and "quantity" not in table:
        return table["duration"], lengths["duration"]
    setups = table["setup time"] if "setup time" in table else [""] * len(table.lines)
    keys = list(zip(table["duration"], setups, _quantities(table, jobs), strict=True))
    totals: dict[Any, Value] = {}
    with localcontext(EXACT):
        for own in dict.fromkeys(keys):
            duration, setup, quantity = own
            total = lengths["duration"][duration] * quantity + lengths.get("setup time", {}).get(setup, 0)
            if total > MAX_HORIZON or _places([total]) > MAX_TIME_PLACES:
                cause = (
                    f"the duration comes to {total}: too large, or with over {MAX_TIME_PLACES} decimal places"
                )
                raise table.error(keys.index(own), cause)
            totals[own] = total
    return keys, totals


def _quantities(table: Table, jobs: list[list[int]]) -> list[Value]:
    """A row without one has its job's."""
    role = "quantity"
    found: list[Value] = [1] * len(table.lines)
    values = {cell: table.number(role, cell) for cell in table.distinct(role)} if role in table else None
    for rows in jobs if values is not None else ():
        own = {values[table[role][row]] for row in rows if table[role][row]}  # type: ignore[index]
        for row in rows:
            if not table[role][row] and len(own) != 1:
                raise table.error(row, "the quantity is empty")
            found[row] = values[table[role][row]] if table[role][row] else min(own)  # type: ignore[index]
    return found


def _fixed(
    table: Table,
    starts: Mapping[str, Value],
    jobs: list[list[int]],
    operations: list[list[list[int]]] | None,
    places: int,
) -> list[tuple[int, int, int]]:
    fixed = []
    for job, rows in enumerate(jobs if starts else ()):
        for position, step in enumerate(operations[job] if operations else ([row] for row in rows)):
            own = {starts[cell] for row in step if (cell := table["fixed start"][row]) in starts}
            if len(own) > 1:
                raise table.error(step[-1], "the alternatives of this operation have two fixed starts")
            if own and min(own) < 0:
                raise table.error(step[0], "the fixed start is before the origin. Move the origin back to it")
            fixed += [(job, position, scaled(start, places)) for start in own]
    return fixed


def _without_downtime(table: Table, stops: list[Table]) -> tuple[Table, list[Table]]:
    """A row whose job is `downtime`, with a fixed start, stops its machine for its duration."""
    marks = (
        {cell for cell in table.distinct("job") if cell.lower() in _DOWNTIME}
        if "fixed start" in table
        else ()
    )
    if not marks:
        return table, stops
    is_stop = [
        job in marks and bool(start) for job, start in zip(table["job"], table["fixed start"], strict=True)
    ]
    if all(is_stop):
        raise table.header_error("there is only downtime under the headings")
    if any(is_stop):
        stop = table.selected([row for row, flag in enumerate(is_stop) if flag])
        stop.at = {role: stop.at[role] for role in ("machine", "duration", "fixed start")}
        stop.used = {*stop.used, *table.at.values()}
        stops.append(stop)
    return table.selected([row for row, flag in enumerate(is_stop) if not flag]), stops


def _downtime(
    stop: Table, times: Times, table: Table, machine_of: list[int]
) -> list[tuple[int, Value, Value]]:
    roles = [role for role in ("machine name", "machine") if role in table]
    number = {name: machine for role in roles for name, machine in zip(table[role], machine_of, strict=True)}
    last = "end" if "end" in stop else "duration"
    starts, ends = (times.of(stop, role) for role in ("fixed start", last))
    for role, values in (("fixed start", starts), (last, ends)):
        costs.require_range(stop, role, values, MAX_TIME_PLACES)
    found: list[tuple[int, Value, Value]] = []
    for row, cell in enumerate(stop.filled("machine")):
        start, end = starts.get(stop["fixed start"][row]), ends.get(stop[last][row])
        if start is None or end is None:
            raise stop.error(row, f"downtime needs a start and {'an end' if last == 'end' else 'a duration'}")
        end = end if last == "end" else EXACT.add(start, end)
        if end < start:
            raise stop.error(row, "this downtime ends before it starts")
        for name in (
            number
            if key(cell) in ("all", "allmachines") and cell not in number
            else names.parts_of(cell, number)
        ):
            if name in number:
                found.append((number[name], max(start, 0), max(end, 0)))
            else:
                stop.remarks.append(
                    str(stop.error(row, f"no operation needs {quoted(name)}, so its downtime is left out"))
                )
    stop.remarks.append(
        str(
            stop.error(
                0, f"{len(stop.lines)} row{'s are' if len(stop.lines) > 1 else ' is'} read as downtime"
            )
        )
    )
    return found


def _account(table: Table, times: Times) -> str:
    """One line on which column became what."""
    headings = {role: quoted(table.heading(role)) for role in table.layout.headings if role in table}
    headings |= {role: quoted(table.heading(role)) for role in table.at if role not in headings}
    if "quantity" in headings:
        headings["duration"] = f"{headings.pop('quantity')} × {headings['duration']}"
    if "setup time" in headings:
        headings["duration"] = f"{headings.pop('setup time')} + {headings['duration']}"
    told = ("job", "machine", "operation order") if table.story else ()
    roles = [
        f"{role} = {heading}"
        for role, heading in headings.items()
        if role not in told and not (table.story and heading == quoted(role))
    ]
    if not table.story:
        roles += [f"unit = {quoted(table.headings[at])}" for at in sorted(table.used)]
    left_out = table.left_out()
    more = f" and {len(left_out) - _SHOWN} more" if len(left_out) > _SHOWN else ""
    parts = [
        table.story or "read as a table",
        ", ".join(roles),
    ]
    sentences = [": ".join(filter(None, parts)), times.description()]
    sentences.append(f"These columns are ignored: {', '.join(left_out[:_SHOWN])}{more}" if left_out else "")
    return ". ".join(filter(None, sentences))
