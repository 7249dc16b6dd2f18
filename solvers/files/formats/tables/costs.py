"""What a table says of whole jobs: their dates, their costs, and the jobs that they wait for."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter

from solvers.files.formats.tables.headings import unit_in
from solvers.files.formats.tables.names import parts_of
from solvers.files.formats.tables.table import Table
from solvers.files.formats.tables.tidying import NOTHING
from solvers.files.formats.text import quoted
from solvers.problems.decimals import Value, places_of, scaled
from solvers.problems.features import MAX_COST_PLACES
from solvers.problems.model import MAX_HORIZON

COSTS = ("earliness cost", "tardiness cost")
_FAR = 10  # times all the work: due dates beyond that are hardly times since the start

Jobs = Sequence[Sequence[int]]  # the rows of each


def of_jobs(table: Table, role: str, values: Mapping[str, Value], jobs: Jobs) -> list[Value | None] | None:
    """A value of the whole job may stand in any or all of its rows. None if no job has one."""
    if role not in table or not values:
        return None
    cells, found = table[role], []
    for rows in jobs:
        own = {values[cell]: cell for cell in dict.fromkeys(map(cells.__getitem__, rows)) if cell in values}
        if len(own) > 1:
            first, second, *_ = own.values()
            row = next(row for row in rows if cells[row] == second)
            raise table.error(row, f"job {quoted(table['job'][row])} has two {role}s, {first} and {second}")
        found.append(next(iter(own), None))
    return found


def require_range(table: Table, role: str, values: Mapping[str, Value], most_places: int) -> int:
    """The decimal places that the values need."""
    places = 0
    for cell, value in values.items():
        own = 0 if isinstance(value, int) or value > MAX_HORIZON else places_of(value)
        if value > MAX_HORIZON or own > most_places:
            fault = (
                "is too large" if value > MAX_HORIZON else f"has over {most_places} decimal places. Round it"
            )
            raise table.cell_error(role, cell, f"the {role} {cell} {fault}")
        places = max(places, own)
    return places


def due_dates(
    table: Table, jobs: Jobs, dues: list[Value | None] | None, places: int, unit: str | None
) -> list[tuple[int, Value, Value]] | None:
    costs = {role: _costs(table, role, jobs) for role in COSTS}
    if dues is None:
        for role in filter(costs.get, COSTS):
            raise table.header_error(
                f"the column {quoted(table.heading(role))} is a {role}, but no job has a due date. "
                f"Add due dates, or leave it out with --columns {role.replace(' ', '_')}="
            )
        return None
    _require_one_unit(table, unit)
    rates = []
    for role, default in zip(COSTS, (0, 1), strict=True):
        rates.append(costs[role] or [Decimal(default)] * len(jobs))
        if not costs[role]:
            table.remarks.append(
                f"due dates make the cost the objective. No {role} is given, so it is {default}"
            )
    found: list[tuple[int, Value, Value]] = []
    doubts: dict[str, int] = {}
    for rows, due, early, late in zip(jobs, dues, *rates, strict=True):
        if due is None:
            doubts.setdefault("a job with no due date costs nothing, whenever it ends", rows[0])
            found.append((0, 0, 0))
        elif early is None or late is None:
            role = COSTS[early is not None]
            raise table.error(rows[0], f"this job has a due date, but no {role}. Write 0 for none")
        else:
            if due < 0:
                doubts.setdefault(
                    "this job was due before the origin. It counts as late from there on", rows[0]
                )
            found.append((scaled(max(due, 0), places), early, late))
    table.remarks += [str(table.error(row, doubt)) for doubt, row in doubts.items()]
    return found


def remark_on_far_dates(table: Table, dues: Sequence[tuple[int, Value, Value]], busy_until: int) -> None:
    """A spreadsheet's 46083, and 260302, are dates that look like numbers."""
    if min((due for due, _, _ in dues if due), default=0) > _FAR * max(1, busy_until):
        table.remarks.append(
            "every due date is far beyond all the work. If they are dates, write them as in 2026-03-02"
        )


def _costs(table: Table, role: str, jobs: Jobs) -> list[Value | None] | None:
    if role not in table:
        return None
    values = {cell: table.number(role, cell) for cell in table.distinct(role)}
    require_range(table, role, values, MAX_COST_PLACES)
    return of_jobs(table, role, values, jobs)


def _require_one_unit(table: Table, unit: str | None) -> None:
    units = {
        own: quoted(table.heading(role))
        for role in COSTS
        if role in table and (own := unit_in(table.heading(role)))
    }
    if len({*units, *filter(None, [unit])}) > 1:
        raise table.header_error(
            f"the times and {' and '.join(units.values())} are in different units. "
            f"Give the costs for each of the {unit or 'same units'}"
        )


def waits(table: Table, jobs: Jobs) -> list[list[int]] | None:
    role = "jobs to wait for"
    if role not in table:
        return None
    number = {
        table[name][rows[0]]: job
        for name in ("job name", "job")
        if name in table
        for job, rows in enumerate(jobs)
    }
    after: list[list[int]] = [[] for _ in jobs]
    for job, rows in enumerate(jobs):
        for row in (row for row in rows if table[role][row] not in NOTHING):
            for name in parts_of(table[role][row], number):
                if name not in number:
                    raise table.error(
                        row,
                        f"this job waits for {quoted(name)}, which is no job. "
                        "To leave the column out, give --columns after=",
                    )
                after[job].append(number[name])
    try:
        TopologicalSorter(dict(enumerate(after))).prepare()
    except CycleError as error:
        rows = [jobs[job][0] for job in reversed(error.args[1])]
        circle = " waits for ".join(quoted(table["job"][row]) for row in rows)
        raise table.error(rows[0], f"jobs wait in a circle: {circle}") from None
    return after
