"""A workbook with a sheet of routes and a sheet of times, each with a row a job."""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.formats import matrices
from solvers.files.formats.tables import wide
from solvers.files.formats.tables.headings import key
from solvers.files.formats.tables.names import COUNTED
from solvers.files.formats.tables.roles import LAYOUT
from solvers.files.formats.tables.table import TOTAL, Record, Sheet, Table, is_number
from solvers.files.formats.tables.tidying import NOTHING, is_units_row, with_unit
from solvers.files.formats.tables.times import is_length
from solvers.files.formats.text import quoted
from solvers.problems.model import MAX_OPERATIONS


class Grid(NamedTuple):
    name: str
    headings: list[str]  # empty if it has none
    jobs: list[str]  # empty if its rows have no labels
    lines: list[int]
    rows: list[list[str]]

    def numbers(self) -> list[list[int]]:
        """Those of machines such as 2 or M2, and -1 for anything else."""
        return [[int(m[2]) if (m := COUNTED.fullmatch(cell)) else -1 for cell in row] for row in self.rows]


def read(sheets: Sequence[Callable[[], Sheet]], format: str | None) -> tuple[Table, set[str]] | None:
    """The table of operations, and the names of the two sheets. None if no two are such a pair."""
    grids = [grid for sheet in sheets if (grid := _grid(sheet()))] if len(sheets) > 1 else []
    by_kind = {
        kind: [grid for grid in grids if matrices.kind_of(grid.name) == kind] for kind in ("times", "routes")
    }
    if len(by_kind["times"]) == len(by_kind["routes"]) == 1:
        times, routes = by_kind["times"][0], by_kind["routes"][0]
    elif len(grids) == 2 and len(grids[0].rows) == len(grids[1].rows):
        timed = [all(_is_time(cell) or not cell for row in grid.rows for cell in row) for grid in grids]
        in_order = matrices.times_come_first(grids[0].numbers(), grids[1].numbers(), [None, None])
        if (in_order := timed[0] if timed[0] != timed[1] else in_order) is None:
            return None
        times, routes = grids if in_order else grids[::-1]
    else:
        return None
    return _table(times, routes, format), {times.name, routes.name}


def _is_time(cell: str) -> bool:
    return is_number(cell) or is_length(cell)


def _grid(sheet: Sheet) -> Grid | None:
    records = list(itertools.dropwhile(lambda record: sum(map(bool, record[1])) < 2, sheet.records))
    records = [(line, cells) for line, cells in records if not TOTAL.fullmatch(next(filter(None, cells)))]
    if len(records) < 2:
        return None
    left = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in records)
    lines, rows = [line for line, _ in records], [list(cells[left:]) for _, cells in records]
    corner, *tops = rows[0]
    is_corner = not corner or ("job" in LAYOUT.match([corner]) or bool(re.search(r"[\\/]", corner)))
    numbered = not any(map(_is_time, rows[0])) and (
        any(map(_is_time, rows[1])) or wide.STEP.fullmatch(key(tops[0]))
    )
    headings = rows.pop(0) if is_corner or numbered else []
    lines = lines[-len(rows) :]
    if len(rows) > 1 and is_units_row(rows[0]):
        headings = [
            f"{top} ({unit})" if unit else top
            for top, unit in itertools.zip_longest(headings, rows.pop(0), fillvalue="")
        ]
        del lines[0]
    firsts = [row[0] for row in rows]
    labelled = is_corner or all(wide.JOB.fullmatch(key(cell)) for cell in firsts)
    labelled = labelled or (
        not any(map(_is_time, firsts)) and all(_is_time(row[1]) for row in rows if row[1:])
    )
    totals = {at for at, heading in enumerate(headings) if TOTAL.fullmatch(heading)}

    def body(cells: list[str]) -> list[str]:
        own = [
            "" if cell in NOTHING else cell
            for at, cell in enumerate(cells)
            if at >= labelled and at not in totals
        ]
        while own and not own[-1]:
            own.pop()
        return own

    return Grid(str(sheet.name), body(headings), firsts if labelled else [], lines, list(map(body, rows)))


def _table(times: Grid, routes: Grid, format: str | None) -> Table:
    both = f"the sheets {routes.name!r} and {times.name!r}"
    if len(times.rows) != len(routes.rows):
        raise InputError(f"{both} have {len(routes.rows)} and {len(times.rows)} jobs")
    places: Sequence[int] = range(len(times.rows))
    if times.jobs and routes.jobs:
        if odd := set(times.jobs) ^ set(routes.jobs):
            raise InputError(f"the job {quoted(min(odd))} is on only one of {both}")
        if len(place := {job: at for at, job in enumerate(times.jobs)}) < len(times.jobs):
            raise InputError(f"{both} must have one row for each job")
        places = [place[job] for job in routes.jobs]
    columns = _machine_columns(times, routes, format)
    unit = wide.heading_unit(times.name)
    records: list[Record] = []
    for at, (route, job) in enumerate(
        zip(routes.rows, routes.jobs or times.jobs or map(str, places), strict=True)
    ):
        line, row = times.lines[places[at]], times.rows[places[at]]
        if not route or (
            columns is None and (len(row) < len(route) or any(cell.strip("0.") for cell in row[len(route) :]))
        ):
            raise InputError(
                f"sheet {times.name!r}, row {line}: this job has {len(route)} machines, but {len(row)} times"
            )
        for step, machine in enumerate(route):
            column = step if columns is None else columns.get(machine, len(row))
            own = wide.heading_unit(times.headings[column]) if column < len(times.headings) else None
            records.append(
                (line, [job, machine, with_unit(row[column], own or unit) if column < len(row) else ""])
            )
        if len(records) > MAX_OPERATIONS:
            raise InputError(f"the table is over the limit of {MAX_OPERATIONS:,} operations")
    table = Table(Sheet(iter(records), name=times.name), (times.lines[0], LAYOUT.required), LAYOUT)
    order = "in the order of the route" if columns is None else "a column a machine"
    table.story = (
        f"read with a row a job: its route from the sheet {routes.name!r}, "
        f"and its times, {order}, from {times.name!r}"
    )
    said = times.headings and all(wide.STEP.fullmatch(key(wide.bare_name(top))) for top in times.headings)
    if format is None and not said:
        table.remarks += matrices.order_remarks(routes.numbers(), columns is not None)
    return table


def _machine_columns(times: Grid, routes: Grid, format: str | None) -> dict[str, int] | None:
    """Each machine's column of times, if those are not in the order of the routes."""
    if format == "taillard":
        return None
    machines = {machine for route in routes.rows for machine in route}
    tops = [wide.bare_name(top) for top in times.headings]
    columns = {top: at for at, top in enumerate(tops)}
    columns |= {re.sub(r"\D", "", top): at for at, top in enumerate(tops) if wide.MACHINE.fullmatch(key(top))}
    named = columns.keys() >= machines and not all(map(str.isdigit, tops))
    if named and (format == matrices.BY_MACHINE or times.headings != routes.headings):
        return columns
    if format != matrices.BY_MACHINE:
        return None
    with suppress(TypeError):
        numbers = {machine: int(COUNTED.fullmatch(machine)[2]) for machine in machines}  # type: ignore[index]
        first = min(1, *numbers.values())
        return {machine: number - first for machine, number in numbers.items()}
    raise InputError(f"the sheet {times.name!r} needs the machines' names as its headings")
