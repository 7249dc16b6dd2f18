"""Sets aside the rows of a table that are no operations, and the columns that only look like a role."""

import re
from collections.abc import Sequence
from decimal import Decimal

from solvers.files.formats.clock import unit_named
from solvers.files.formats.tables.headings import is_per_piece, key, places_of, unit_in, words
from solvers.files.formats.tables.roles import Choices
from solvers.files.formats.tables.table import TOTAL, Table, is_number
from solvers.files.formats.text import decimal_number, quoted

NOTHING = ("", "-", "–", "—", "--")
LENGTHS = ("duration", "setup time")
_MASSES = {
    "kg",
    "g",
    "t",
    "lb",
    "lbs",
    "oz",
    "kgs",
    "ton",
    "tons",
    "tonne",
    "tonnes",
    "grams",
    "kilograms",
    "pounds",
}
_RESULTS = {"tardiness cost": "tardiness", "earliness cost": "earliness"}
_OF_A_PLAN = re.compile(
    r"(planned|actual|scheduled)?(start|begin|end|finish|completion|lateness|flow)(time|date)?"
)
_RATE = re.compile(r"/|\bper\b|[€$£¥]|cost|eur|usd")
_UNIT_HEADING = re.compile(r"unit|uom|einheit|unid|measure")


def without_odd_rows(table: Table, keys: Sequence[int]) -> Table:
    """Passes over a row of units under the headings, and totals. An operation fills the columns `keys`."""
    odd = {0: "units"} if _take_units(table) else {}
    for at in keys:
        marks = {
            cell
            for cell in set(table.cells[at])
            if cell in NOTHING or cell.lower() == "all" or TOTAL.fullmatch(cell)
        }
        for row in [row for row, cell in enumerate(table.cells[at]) if cell in marks] if marks else ():
            if _is_total(table, row, keys):
                odd.setdefault(row, "totals")
    last = len(table.lines) - 1
    if not keys and last > 2 and _adds_up(table, last):
        odd[last] = "totals"
    if not odd:
        return table
    if len(odd) == len(table.lines):
        raise table.header_error("there are no operations under the headings")
    for kind in dict.fromkeys(odd.values()):
        first, *others = sorted(row for row in odd if odd[row] == kind)
        more = f", as are {len(others)} more" if others else ""
        table.remarks.append(str(table.error(first, f"this row holds {kind}, and is passed over{more}")))
    return table.selected([row for row in range(len(table.lines)) if row not in odd])


def is_units_row(cells: Sequence[str]) -> bool:
    """It has no digits, and has a unit of time, or one in brackets, or nothing where a row has its label."""
    filled = [cell for cell in cells if cell not in NOTHING]
    if not filled or any(letter.isdigit() for cell in cells for letter in cell):
        return False
    return any(_unit_of_cell(cell) or cell[0] in "[(" for cell in filled) or cells[0] in NOTHING


def _unit_of_cell(cell: str) -> str | None:
    return unit_in(cell) if len(words(cell)) <= 3 else None


def _take_units(table: Table) -> bool:
    cells = [column[0] for column in table.cells]
    names = [cells[table.at[role]] for role in ("job", "machine") if role in table]
    is_nameless = all(name in NOTHING or name[0] in "[(" for name in names)
    own = [cells[table.at["duration"]]] if "duration" in table else cells
    if any(map(str.isdigit, "".join(cells))) or not (is_nameless or any(map(_unit_of_cell, own))):
        return False
    for at, cell in enumerate(cells):
        if cell.strip("()[] ") not in NOTHING and table.headings[at]:
            table.headings[at] += f" ({cell.strip('()[] ')})"
    return True


def _is_total(table: Table, row: int, keys: Sequence[int]) -> bool:
    cells = [table.cells[at][row] for at in keys]
    bare = [
        cell in NOTHING or cell.lower() == "all" or (len(words(cell)) <= 2 and bool(TOTAL.fullmatch(cell)))
        for cell in cells
    ]
    if any(TOTAL.fullmatch(column[row]) for column in table.cells):
        return all(bare) or any(cell in NOTHING for cell in cells)
    return all(bare) and row == len(table.lines) - 1 > 1 and _adds_up(table, row)


def _adds_up(table: Table, row: int) -> bool:
    def value(cell: str) -> Decimal:
        return decimal_number(cell.replace(",", ".")) or Decimal(0)

    columns = [column for column in table.cells if is_number(column[row])]
    return bool(columns) and all(value(column[row]) == sum(map(value, column[:row])) for column in columns)


def drop_misfits(table: Table) -> None:
    """Takes its role from each column whose content belies its heading, unless the user chose it."""
    for role, what in _RESULTS.items():
        if role in table and not table.is_named(role) and key(table.heading(role)) == what:
            _judge_result(table, role)
    role = "tardiness cost"
    if role in table and not table.is_named(role) and _MASSES & {*words(table.heading(role))[1:]}:
        del table.at[role]
    for role in ("setup time", "quantity", "jobs to wait for", "fixed start"):
        if role in table and not table.is_named(role) and not _fits(table, role):
            del table.at[role]
    _judge_parts_of_durations(table)


def _judge_result(table: Table, role: str) -> None:
    """`Tardiness` may be a cost for each unit of time, or how late the job was in an old plan."""
    heading = table.heading(role)
    if _RATE.search(heading.lower()):
        return
    own = set(zip(table["job"], table[role], strict=True))
    varies = len({pair for pair in own if pair[1]}) > len({job for job, cell in own if cell})
    in_a_plan = any(_OF_A_PLAN.fullmatch(key(other)) for other in table.headings)
    option = f"--columns {role.replace(' ', '_')}="
    if not (in_a_plan or varies or unit_in(heading) or _exclude_each_other(table)):
        table.remarks.append(
            f"{quoted(heading)} is read as a cost. If it is an old plan's result, give {option}"
        )
        return
    table.remarks.append(
        f"{quoted(heading)} looks like an old plan's result, and is left out. "
        f"If it is a cost, give {option}{heading}"
    )
    del table.at[role]
    taken = {*table.at.values(), table.headings.index(heading)}
    others = ["" if at in taken else other for at, other in enumerate(table.headings)]
    if len(columns := table.layout.match(others).get(role, [])) == 1:
        table.at[role] = columns[0]


def _exclude_each_other(table: Table) -> bool:
    """Some jobs were early and some late, and none was both."""
    columns = [
        table.cells[at] for at, heading in enumerate(table.headings) if key(heading) in _RESULTS.values()
    ]
    rows = {tuple(bool(cell.strip("0.,")) for cell in cells) for cells in set(zip(*columns, strict=True))}
    return rows - {(False, False)} == {(True, False), (False, True)}


def _fits(table: Table, role: str) -> bool:
    cells = [cell for cell in table.distinct(role) if cell not in NOTHING]
    if role != "jobs to wait for":
        return any(
            letter.isdigit() for cell in cells for letter in (cell if role == "fixed start" else cell[0])
        )
    if key(table.heading(role)).startswith(("after", "wait")):
        return bool(cells)
    names = {
        name.strip() for cell in cells for name in re.split("[,;|]", cell)
    }  # or else they are operations
    return bool(names) and names <= set(table["job"]) and not any(map(is_number, names))


def _judge_parts_of_durations(table: Table) -> None:
    heading = table.heading("duration")
    per_piece = is_per_piece(heading)
    is_total = not per_piece and ("total" in words(heading) or any(map(is_per_piece, table.headings)))
    if is_total and not table.is_named("setup time"):
        table.at.pop("setup time", None)
    if "quantity" in table and not per_piece and not table.is_named("quantity"):
        if not is_total:
            table.remarks.append(
                f"{quoted(heading)} is read as the time for the whole quantity. If it is the time a piece, "
                f"give --columns quantity={table.heading('quantity')}"
            )
        del table.at["quantity"]
    elif per_piece and "quantity" not in table:
        table.remarks.append(
            f"{quoted(heading)} is a time a piece, but no column is a quantity, so each is 1"
        )


def apply_unit_columns(table: Table, choices: Choices) -> None:
    """A lone column of units is for the durations and setups. Each of several is for the column before it."""
    columns = places_of(choices.unit or "", table.headings) or [
        at for at in range(len(table.cells)) if choices.unit != "" and _holds_units(table, at)
    ]
    for at in columns:
        roles = [role for role in LENGTHS if role in table and not table.unit(role)]
        if len(columns) > 1:
            roles = [role for role in table.at if table.at[role] == at - 1]
        units = {cell: unit_named(cell) or _unit_of_cell(cell) for cell in dict.fromkeys(table.cells[at])}
        for role in roles:
            table.used.add(at)
            for cell in (cell for cell in units if not units[cell]):
                cause = f"{quoted(cell)} is not a unit of time, such as min or h"
                raise table.error(table.cells[at].index(cell), cause)
            if len(kinds := set(units.values())) == 1:
                table.units[table.at[role]] = str(*kinds)
            else:
                table.put(role, list(map(with_unit, table[role], map(units.get, table.cells[at]))))


def with_unit(cell: str, unit: str | None) -> str:
    return type(cell)(f"{cell} {unit}") if unit and is_number(cell) else cell


def _holds_units(table: Table, at: int) -> bool:
    if at in table.at.values() or at in table.used or len(cells := set(table.cells[at]) - {""}) > 50:
        return False
    units = {cell: unit for cell in cells if (unit := unit_named(cell))}
    if _UNIT_HEADING.search(heading := table.headings[at].lower()):
        return (
            ("time" in heading and bool(units))
            or len(units) == len(cells) > 0
            or any(len(cell) > 2 for cell in units)
        )
    return len(units) == len(cells) and len(set(units.values())) > 1 and any(len(cell) > 2 for cell in cells)
