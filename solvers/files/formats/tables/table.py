"""The cells under a header, column by column, and the role of each column."""

import copy
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.formats.tables.headings import Layout, unit_in
from solvers.files.formats.text import MAYBE_THOUSANDS, decimal_number, quoted
from solvers.problems.model import MAX_OPERATIONS

HEADER_WITHIN = 100  # rows that are not empty
TOTAL = re.compile(r"(.* )?(totals?|subtotal|sum|summe|gesamt|somme|合计|总计)( .*|:)?", re.IGNORECASE)
_MAX_CELLS = 40 * MAX_OPERATIONS
_RULE = re.compile(r":?-{3,}:?")


class Number(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


class Broken(str):
    """A cell of a workbook that holds an error, or a formula without its result."""


Record = tuple[int, Sequence[str]]  # the number of a line, and its cells


class Sheet(NamedTuple):
    records: Iterator[Record]  # those that are not empty
    delimiter: str | None = None  # None in a workbook
    name: str | None = None

    @property
    def place(self) -> str:
        return "line" if self.delimiter else f"sheet {self.name!r}, row"


class Table:
    def __init__(self, sheet: Sheet, header: Record, layout: Layout, above: Iterable[Record] = ()) -> None:
        self.is_text = sheet.delimiter is not None
        self.layout = layout
        self.above = list(above)
        self.remarks: list[str] = []
        self.story = ""  # how the file's cells became operations, if it does not have a row for each
        self.units: dict[int, str] = {}  # by column, where something other than the heading states one
        self.used: set[int] = set()  # the columns that count although they have no role
        self._place = sheet.place
        self._header_line, cells = header
        self.headings = list(cells[: max(at for at, cell in enumerate(cells) if cell) + 1])
        self.at = self._roles()
        self._require_titles()
        self.lines: list[int] = []
        self.cells = self._filled(sheet.records, len(cells))
        self._marks = {{",": ".", ";": ","}.get(sheet.delimiter or "", "")}

    def _roles(self) -> dict[str, int]:
        roles = self.layout.match(self.headings)
        for role, heading in self.layout.named.items():
            if heading and role not in roles:
                raise self.header_error(f"no column is headed {quoted(heading)}. {listed(self.headings)}")
        for role, (first, *others) in roles.items():
            if others:
                both = " and ".join(quoted(self.headings[at]) for at in (first, others[0]))
                raise self.header_error(
                    f"the columns {both} could both be the {role}. Rename one, or choose with --columns"
                )
        return {role: columns[0] for role, columns in roles.items()}

    def _require_titles(self) -> None:
        for line, cells in self.above if self.layout.required else ():
            row = {role: cells[at] for role, at in self.at.items() if at < len(cells)}
            if all(map(row.get, self.layout.required)):
                cell = row[self.layout.numeric]
                if isinstance(cell, Broken) or is_number(cell):
                    raise self._error(
                        line,
                        "this looks like an operation, but is above the headings "
                        f"in row {self._header_line}. Move them to the top",
                    )

    def _filled(self, records: Iterable[Record], header_length: int) -> list[list[str]]:
        width, first, lines = len(self.headings), 0, self.lines
        most = min(MAX_OPERATIONS, _MAX_CELLS // width)
        flat: list[str] = []
        unheaded: set[int] = set()
        for line, cells in records:
            if not len(cells) == first == width or cells[0] < "0":  # as the marks of comments and rules are
                if (cells[0].startswith("# ") and not any(cells[1:])) or all(
                    map(_RULE.fullmatch, filter(None, cells))
                ):
                    continue
                if len(cells) >= width or not TOTAL.fullmatch(next(filter(None, cells))):
                    first = first or len(cells)
                    self._require_width(line, cells, first, header_length)
                else:
                    cells = [next(filter(None, cells))]  # a short row of totals, whose values fit no column
                unheaded.update(at for at in range(width, len(cells)) if cells[at])
                cells = [*cells[:width], *[""] * (width - len(cells))]
            if len(lines) == most:
                raise self._error(line, f"the table is over the limit of {most:,} operations")
            lines.append(line)
            flat += cells
        if not lines:
            raise self.header_error("there are no rows under the headings")
        columns = [flat[at::width] for at in range(width)]
        unheaded.update(at for at, heading in enumerate(self.headings) if not heading and any(columns[at]))
        self.unheaded = sorted(unheaded)
        return columns

    def _require_width(self, line: int, cells: Sequence[str], first: int, header_length: int) -> None:
        width = len(self.headings)
        ragged = len(cells) != first and max(first, len(cells)) > header_length
        if self.is_text and (len(cells) < width or any(cells[width:]) or ragged):
            count = first if ragged and first > len(cells) >= width else len(cells)
            hint = ". A value with a comma in it needs quotes" if count > width else ""
            where = line if count == len(cells) else self.lines[0]
            raise self._error(where, f"there are {width} headings, but {count} values{hint}")

    def __contains__(self, role: str) -> bool:
        return role in self.at

    def __getitem__(self, role: str) -> list[str]:
        return self.cells[self.at[role]]

    def heading(self, role: str) -> str:
        return self.headings[self.at[role]]

    def unit(self, role: str) -> str | None:
        return self.units.get(self.at[role]) or unit_in(self.heading(role))

    def is_named(self, role: str) -> bool:
        """Whether the user chose its column."""
        return bool(self.layout.named.get(role))

    def put(self, role: str, cells: list[str]) -> None:
        """Other cells for a role, in its own column or else in a new one."""
        if role not in self.at:
            self.at[role] = len(self.cells)
            self.headings.append(role)
            self.cells.append([])
        self.cells[self.at[role]] = cells

    def selected(self, rows: Sequence[int], kept: Collection[int] | None = None) -> "Table":
        """The table of these rows, which may repeat. Columns other than those `kept` lose their cells."""
        table = copy.copy(self)
        table.at, table.headings = dict(self.at), list(self.headings)
        table.lines = [self.lines[row] for row in rows]
        table.cells = [
            [column[row] for row in rows] if column and (kept is None or at in kept) else []
            for at, column in enumerate(self.cells)
        ]
        return table

    def left_out(self) -> list[str]:
        used = {*self.at.values(), *self.used}
        named = [quoted(heading) for at, heading in enumerate(self.headings) if heading and at not in used]
        return named + [f"column {at + 1}, which has no heading" for at in self.unheaded if at not in used]

    def error(self, row: int, cause: str) -> InputError:
        return self._error(self.lines[row], cause)

    def cell_error(self, role: str, cell: str, cause: str) -> InputError:
        return self.error(self[role].index(cell), cause)

    def header_error(self, cause: str) -> InputError:
        return self._error(self._header_line, cause)

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._place} {line}: {cause}")

    def require_unbroken(self) -> None:
        for role in () if self.is_text else self.at:
            for row, cell in enumerate(self[role]):
                if isinstance(cell, Broken):
                    raise self.error(row, f"the {role} is {cell}")

    def filled(self, role: str) -> list[str]:
        if "" in self[role]:
            raise self.cell_error(role, "", f"the {role} is empty")
        return self[role]

    def distinct(self, role: str) -> list[str]:
        """The cells that hold anything. Text wins over a workbook's number that is spelled the same."""
        cells = {cell: cell for cell in dict.fromkeys(self[role])}
        if not self.is_text:
            cells.update((cell, cell) for cell in self[role] if not isinstance(cell, Number))
        return [cell for cell in cells.values() if cell]

    @property
    def has_decimal_points(self) -> bool:
        return self._marks == {"."}

    def learn_marks(self, numbers: Iterable[str]) -> None:
        """1,250 and 1.250 are decimals only if other numbers, or else the delimiter, bear that out."""
        marked = (cell for cell in numbers if not cell.isdigit() and not isinstance(cell, Number))
        sure = "".join(cell for cell in marked if not MAYBE_THOUSANDS.fullmatch(cell) and is_number(cell))
        self._marks = {mark for mark in ".," if mark in sure} or self._marks

    def number(self, role: str, cell: str, part: str | None = None) -> Decimal:
        """Of a cell, or of the `part` of it that is a number."""
        text = cell if part is None else part
        number = decimal_number(text.replace(",", ".").replace("−", "-"))
        if number is None:
            kinds = "a number such as 90 or 1.5, with no thousands separator"
            raise self.cell_error(role, cell, f"the {role} must be {kinds}, not {quoted(cell)}")
        if not isinstance(cell, Number) and MAYBE_THOUSANDS.fullmatch(text) and self._marks != {text[-4]}:
            whole = text[:-4] + text[-3:]
            cause = f"the {role} {text} could be {whole} or a decimal. Write {whole} or {text}0"
            raise self.cell_error(role, cell, cause)
        if number < 0:
            raise self.cell_error(role, cell, f"the {role} {cell} is negative")
        return number


def is_number(cell: str) -> bool:
    return decimal_number(cell.replace(",", ".")) is not None


def find_header(sheet: Sheet, layout: Layout, lacking: int = 0) -> Record | None:
    """Reads up to the first row that has the required headings, or all but `lacking` of them."""
    for _, (line, cells) in zip(range(HEADER_WITHIN), sheet.records, strict=False):
        if sum(map(bool, cells)) >= 2 and len(layout.missing(cells)) <= lacking:
            return line, cells
    return None


def missing_columns(layout: Layout, header: Record | None, place: str = "line") -> InputError:
    needed = f"A table needs the headings {', '.join(layout.required)}"
    if header is None:
        return InputError(f"no header was found. {needed}")
    line, cells = header
    return InputError(
        f"{place} {line}: there is no column for the {layout.missing(cells)[0]}. {listed(cells)}. {needed}"
    )


def listed(headings: Sequence[str]) -> str:
    return f"Its headings are {', '.join(quoted(cell) for cell in headings[:40] if cell)}"


def cleaned(cell: str) -> str:
    """On one line, with no space at either end, and with accents in their composed form."""
    cell = unicodedata.normalize("NFC", cell.strip())
    return (
        cell if cell.isprintable() else re.sub(r"[\t\r\n]+", " ", re.sub("[\u200b\ufeff]", "", cell)).strip()
    )
