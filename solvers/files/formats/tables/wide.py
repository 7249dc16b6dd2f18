"""Tables with a row a job. Each is rearranged to have a row an operation."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from solvers.files.formats.clock import UNITS
from solvers.files.formats.matrices import FLOW_BY_JOB, FLOW_BY_MACHINE, FLOW_SHOPS, OPEN_SHOP
from solvers.files.formats.tables.headings import Layout, key, unit_in
from solvers.files.formats.tables.roles import LAYOUT, Choices
from solvers.files.formats.tables.route_cells import steps_in, visits
from solvers.files.formats.tables.table import TOTAL, Broken, Table, is_number
from solvers.files.formats.tables.tidying import NOTHING, with_unit, without_odd_rows
from solvers.files.formats.tables.times import is_length
from solvers.files.formats.text import quoted
from solvers.problems.model import MAX_OPERATIONS

_NUMBER = r"(?:[0-9]+|[a-z])"
MACHINE = re.compile(
    rf"(?:m|mc|mach|stage|station|wc|ws)[0-9]+|(?:machine|maschine|máquina|maquina|机器){_NUMBER}"
)
JOB = re.compile(r"(?:j|job|order|part|product|auftrag|工件)[0-9]+")
STEP = re.compile(r"(?:o|op|operation|step|task|工序)[0-9]+")
_ABSENT = {*NOTHING, "x", "n/a", "na", "nan", "inf", "∞", "none"}
_NO_MACHINE = re.compile(
    r"(id|no|nr|number|index|priority|price|cost|value|profit|start|end|finish|lateness|size|amount|demand|"
    r"year|week|month|makespan|unnamed[0-9]*|.*(id|count|date))"
)
_A_ROLE = re.compile(r"m|mc|mach|maschine|m[aá]quina|res|wc|cell|len|length|dauer|zeit|tiempo")
_LONG_UNITS = "|".join(word for word in UNITS if len(word) > 2)
_UNIT_AT_END = re.compile(rf"[ _]*(?:[(\[][^()\[\]]*[)\]]|(?<=[ _])(?:{_LONG_UNITS}))$", re.IGNORECASE)
_OVERTAKING = "Every job takes the machines in that order, and jobs may overtake"


class Entry(NamedTuple):
    row: int
    step: int
    machine: str
    time: str


def layout(choices: Choices) -> Layout:
    """For the columns that are not those of the operations."""
    roles = {
        role: groups
        for role, groups in LAYOUT.headings.items()
        if not role.startswith(("machine", "duration", "setup"))
    }
    return dataclasses.replace(choices.layout, headings=roles, required=())


def pairs_among(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The columns of `Machine 1, Time 1, Machine 2, Time 2`, if there are several of each."""
    stems = [re.sub(r"^(op|operation|step|task)?[0-9]+|[0-9]+$", "", key(heading)) for heading in headings]
    machines = [
        at for at, stem in enumerate(stems) if stem in ("m", "mc", "machine", "machineid", "resource")
    ]
    times = [at for at, stem in enumerate(stems) if stem in ("t", "d") or "duration" in LAYOUT.match([stem])]
    return list(zip(machines, times, strict=True)) if len(machines) == len(times) > 1 else []


def rearranged(table: Table, format: str | None) -> Table | None:
    """None if it is not such a table. With the `format` of a matrix, any columns of times are machines."""
    forced = format in (*FLOW_SHOPS, OPEN_SHOP)
    if format == FLOW_BY_MACHINE or (format != FLOW_BY_JOB and _has_a_row_a_machine(table)):
        return _from_machine_rows(without_odd_rows(table, [0]))
    if "job" not in table and _labels_rows(table):
        table.at["job"] = 0
    table = without_odd_rows(table, [table.at["job"]] if "job" in table else [])
    free = [at for at, heading in enumerate(table.headings) if heading and at not in table.at.values()]
    if pairs := pairs_among(table.headings):
        return _from_pairs(table, pairs)
    if routes := [at for at in free if _holds(table, at, steps_in)]:
        return _from_routes(table, routes)
    timed = [at for at in free if _holds(table, at, _is_time) and not TOTAL.fullmatch(table.headings[at])]
    machines = [at for at in free if MACHINE.fullmatch(key(bare_name(table.headings[at])))]
    if len(machines) < 2:
        machines = [at for at in timed if not _NO_MACHINE.fullmatch(key(table.headings[at]))]
        if not forced and _may_have_a_row_an_operation(table, machines):
            return None
    if len(machines) < 2:
        return None
    return _from_machine_columns(table, machines, [at for at in free if at not in machines])


def _may_have_a_row_an_operation(table: Table, columns: list[int]) -> bool:
    """Then its `columns` of numbers, whatever their headings, are not taken for machines."""
    if "job" not in table or {"machine", "duration"} & LAYOUT.match(table.headings).keys():
        return True
    if any(
        STEP.fullmatch(word) or _A_ROLE.fullmatch(word)
        for word in (key(table.headings[at]) for at in columns)
    ):
        return True
    gaps = sum(any(cell.lower() in _ABSENT for cell in table.cells[at]) for at in columns)
    return "operation order" in table and gaps < 2


def bare_name(heading: str) -> str:
    """`Lathe (min)` is the machine `Lathe`."""
    return (
        _UNIT_AT_END.sub("", heading) if heading_unit(heading) or MACHINE.fullmatch(key(heading)) else heading
    )


def heading_unit(heading: str) -> str | None:
    """The D of `Station D` is no unit."""
    end = _UNIT_AT_END.search(heading[-80:])
    return unit_in(end[0]) if end and end.start() else None


def _is_time(cell: str) -> bool:
    return is_number(cell) or is_length(cell) or isinstance(cell, Broken)


def _holds(table: Table, at: int, kind: Callable[[str], object]) -> bool:
    """Most cells decide, so that a fault in one is reported as such."""
    cells = [cell for cell in table.cells[at][:100] if cell.lower() not in _ABSENT]
    return 2 * sum(bool(kind(cell)) for cell in cells) > len(cells)


def _labels_rows(table: Table) -> bool:
    first, *others = map(key, table.headings)
    if 0 in table.at.values() or MACHINE.fullmatch(first) or _holds(table, 0, steps_in):
        return False
    if any(0 in pair for pair in pairs_among(table.headings)):
        return False
    return (
        not table.headings[0]
        or not _holds(table, 0, _is_time)
        or sum(map(bool, map(MACHINE.fullmatch, others))) > 1
    )


def _has_a_row_a_machine(table: Table) -> bool:
    labels = [key(cell) for cell in table.cells[0] if not TOTAL.fullmatch(cell)]
    columns = [key(heading) for heading in table.headings[1:] if not TOTAL.fullmatch(heading)]
    return (
        "operation order" not in table
        and len(set(labels)) == len(labels)
        and bool(columns)
        and (
            all(map(JOB.fullmatch, columns))
            or (all(map(MACHINE.fullmatch, labels)) and not LAYOUT.match(table.headings[1:]))
        )
    )


def _from_machine_rows(table: Table) -> Table:
    labelled = (
        not table.headings[0]
        or not _holds(table, 0, _is_time)
        or "machine" in LAYOUT.match(table.headings[:1])
    )
    names = table.cells[0] if labelled else [str(row) for row in range(len(table.lines))]
    jobs = [
        at
        for at, heading in enumerate(table.headings)
        if at >= labelled and heading and not TOTAL.fullmatch(heading)
    ]
    cells = [
        (at, row) for at in jobs for row, cell in enumerate(table.cells[at]) if cell.lower() not in _ABSENT
    ]
    entries = (
        Entry(row, row, bare_name(name := names[row]), with_unit(table.cells[at][row], heading_unit(name)))
        for at, row in cells
    )
    table.at.clear()
    story = f"read as a flow shop with a column a job and a row a machine, from the top. {_OVERTAKING}"
    long = _long(table, entries, [0, *jobs], story)
    long.put("job", [table.headings[at] for at, _ in cells])
    return long


def _from_machine_columns(table: Table, machines: list[int], others: list[int]) -> Table | None:
    names = {at: bare_name(table.headings[at]) for at in machines}
    units = {at: heading_unit(table.headings[at]) for at in machines}
    shown = ", ".join(quoted(table.headings[at]) for at in machines[:20]) + ", ..." * (len(machines) > 20)
    candidates = [*others, *(at for role, at in table.at.items() if role == "operation order")]
    route = next((at for at in candidates if _holds(table, at, lambda cell: visits(cell, names))), None)
    if route is not None:
        table.at.pop("operation order", None)
        story = (
            f"read with a row a job, its route in {quoted(table.headings[route])} and its times in {shown}"
        )
    elif "operation order" in table and "job" in table:
        _fill_down(table["job"])
        story = f"read with a row an operation, whose alternative machines are the columns {shown}"
    elif "job" not in table or len(set(table.filled("job"))) == len(table.lines):
        story = f"read as a flow shop with a row a job, on the machines {shown}. {_OVERTAKING}"
    else:
        return None

    for at in machines if route is None else ():
        if gap := next((cell for cell in table.cells[at] if cell.lower() in _ABSENT - {*NOTHING}), None):
            cause = f"{quoted(gap)} is read as not using the machine, as an empty cell is"
            table.remarks.append(str(table.error(table.cells[at].index(gap), cause)))
            break

    def entries() -> Iterator[Entry]:
        for row in range(len(table.lines)):
            own = [at for at in machines if table.cells[at][row].lower() not in _ABSENT]
            if route is not None and {*(own := visits(table.cells[route][row], names))} < {
                at for at in machines if table.cells[at][row].lower().strip("0.") not in _ABSENT
            }:
                raise table.error(row, "the route must name each machine that has a time, and no other")
            if not own:
                raise table.error(row, "this row has no times")
            for step, at in enumerate(own):
                yield Entry(row, step, names[at], with_unit(table.cells[at][row], units[at]))

    return _long(table, entries(), [*machines, *([] if route is None else [route])], story)


def _fill_down(cells: list[str]) -> None:
    """A job's name often stands only in its first row, or in merged cells."""
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]


def _from_pairs(table: Table, pairs: list[tuple[int, int]]) -> Table:
    entries = (
        Entry(
            row,
            step,
            table.cells[machine][row],
            with_unit(table.cells[time][row], heading_unit(table.headings[time])),
        )
        for row in range(len(table.lines))
        for step, (machine, time) in enumerate(pairs)
        if table.cells[machine][row] not in (*NOTHING, "-1") or table.cells[time][row] not in (*NOTHING, "-1")
    )
    kind = "an operation and its alternatives" if "operation order" in table else "a job and its route"
    shown = ", ".join(quoted(table.headings[at]) for pair in pairs[:2] for at in pair) + ", ..." * (
        len(pairs) > 2
    )
    story = f"read with a row for {kind}, as pairs of a machine and a time in {shown}"
    return _long(table, entries, [at for pair in pairs for at in pair], story)


def _from_routes(table: Table, columns: list[int]) -> Table:
    def entries() -> Iterator[Entry]:
        step = 0
        for row in range(len(table.lines)):
            for at in (at for at in columns if table.cells[at][row] not in NOTHING):
                if not (steps := steps_in(cell := table.cells[at][row])):
                    raise table.error(
                        row, f"expected machines with times, as in M1[7] -> M2[4], not {quoted(cell)}"
                    )
                for machine, time, is_alternative in steps:
                    yield Entry(row, step, machine, with_unit(time, heading_unit(table.headings[at])))
                    step += not is_alternative and len(columns) == 1
                step += 1

    shown = ", ".join(quoted(table.headings[at]) for at in columns[:20])
    kind = "an operation and its alternatives" if "operation order" in table else "a job and its route"
    return _long(
        table, entries(), columns, f"read with a row for {kind}, as machines with their times in {shown}"
    )


def _long(table: Table, entries: Iterable[Entry], used: Iterable[int], story: str) -> Table:
    found: list[Entry] = []
    for entry in entries:
        found.append(entry)
        if len(found) > MAX_OPERATIONS:
            raise table.error(entry.row, f"the table is over the limit of {MAX_OPERATIONS:,} operations")
    if not found:
        raise table.header_error("there are no times under the headings")
    table.used.update(used)
    kept = {*table.at.values()} | {at for at in range(len(table.cells)) if at not in table.used}
    long = table.selected([entry.row for entry in found], kept)
    long.story = story
    if "job" not in long:
        long.put("job", [str(entry.row) for entry in found])
    if "operation order" not in long:
        long.put("operation order", [str(entry.row * MAX_OPERATIONS + entry.step) for entry in found])
    long.put("machine", [entry.machine for entry in found])
    long.put("duration", [entry.time for entry in found])
    return long
