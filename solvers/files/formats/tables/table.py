"""Finds a table's columns by their headings, and reads its cells."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.formats.text import MAYBE_THOUSANDS, decimal_number, quoted
from solvers.problems.model import MAX_OPERATIONS

HEADER_WITHIN = 100  # rows that are not empty
_UNITS = {
    word: words[0]
    for words in map(
        str.split,
        (
            "milliseconds ms msec msecs millisecond",
            "seconds s sec secs second",
            "minutes m min mins minute",
            "hours h hr hrs hour",
            "days d day",
            "weeks w wk wks week",
            "months mo mth mths month",
        ),
    )
    for word in words
}
_CALENDAR = ("week", "month")  # `Order week` is not the order in weeks
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LONGEST_HEADING = 80


class Number(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


class Broken(str):
    """A cell of a workbook that holds an error, or a formula without its result."""


class Record(NamedTuple):
    line: int
    cells: Sequence[str]


class Sheet(NamedTuple):
    records: Iterator[Record]  # those that are not empty
    delimiter: str | None = None  # None in a workbook
    name: str | None = None


@dataclass(frozen=True)
class Layout:
    """By role, groups of headings in falling order of preference. A heading serves one role at most."""

    headings: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numeric: str  # a required role whose number tells a row of the table from a title

    def match(self, cells: Sequence[str]) -> dict[str, list[int]]:
        keys, roles = {at: _key(cell) for at, cell in enumerate(cells) if cell}, {}
        for role, groups in self.headings.items():
            for group in map(str.split, groups):
                if columns := [at for at, key in keys.items() if key in group]:
                    roles[role] = columns
                    keys = {at: key for at, key in keys.items() if at not in columns}
                    break
        return roles

    def missing(self, cells: Sequence[str]) -> list[str]:
        roles = self.match(cells)
        return [role for role in self.required if role not in roles]


class Table:
    """The rows under a header, column by column."""

    def __init__(self, sheet: Sheet, header: Record, layout: Layout, above: Iterable[Record]) -> None:
        self.is_text = sheet.delimiter is not None
        self._place = "line" if self.is_text else f"sheet {sheet.name!r}, row"
        self._header = header
        self._at: dict[str, int] = {}
        for role, (first, *others) in layout.match(header.cells).items():
            if others:
                both = " and ".join(quoted(header.cells[at]) for at in (first, others[0]))
                raise self._error(header.line, f"the columns {both} could both be the {role}. Rename one")
            self._at[role] = first
        self._require_titles(above, layout)
        self.remarks: list[str] = []
        self.ignored = [cell for at, cell in enumerate(header.cells) if cell and at not in self._at.values()]
        self.lines: list[int] = []
        self.columns: dict[str, list[str]] = {role: [] for role in self._at}
        self._fill(sheet.records)
        self._usual_mark = {",": ".", ";": ","}.get(sheet.delimiter or "")

    def _require_titles(self, above: Iterable[Record], layout: Layout) -> None:
        for line, cells in above:
            row = {role: cells[at] for role, at in self._at.items() if at < len(cells)}
            if all(map(row.get, layout.required)):
                cell = row[layout.numeric]
                if isinstance(cell, Broken) or decimal_number(cell.replace(",", ".")) is not None:
                    raise self._error(
                        line,
                        "this looks like an operation, but is above the headings "
                        f"in row {self._header.line}. Move them to the top",
                    )

    def _fill(self, records: Iterable[Record]) -> None:
        headings = self._header.cells
        width, first = max(at for at, cell in enumerate(headings) if cell) + 1, 0
        gaps = [at for at in range(width) if not headings[at]]
        unheaded: set[int] = set()
        for line, cells in records:
            if cells[0].startswith("# ") and not any(cells[1:]):
                continue
            first = first or len(cells)
            ragged = len(cells) != first and max(first, len(cells)) > len(headings)
            if self.is_text and (len(cells) < width or any(cells[width:]) or ragged):
                count = first if ragged and first > len(cells) >= width else len(cells)
                hint = ". A value with a comma in it needs quotes" if count > width else ""
                where = line if count == len(cells) else self.lines[0]
                raise self._error(where, f"there are {width} headings, but {count} values{hint}")
            if len(self.lines) == MAX_OPERATIONS:
                raise self._error(line, f"the table is over the limit of {MAX_OPERATIONS:,} operations")
            self.lines.append(line)
            unheaded.update(at for at in (*gaps, *range(width, len(cells))) if at < len(cells) and cells[at])
            for role, at in self._at.items():
                cell = cells[at] if at < len(cells) else ""
                if isinstance(cell, Broken):
                    raise self._error(line, f"the {role} is {cell}")
                self.columns[role].append(cell)
        if not self.lines:
            raise self._error(self._header.line, "there are no rows under the headings")
        if unheaded:
            numbers = ", ".join(str(at + 1) for at in sorted(unheaded)[:20])
            cause = f"these columns, counted from 1, have values but no heading, and are ignored: {numbers}"
            self.remarks.append(str(self.header_error(cause)))

    def heading(self, role: str) -> str:
        return self._header.cells[self._at[role]]

    def error(self, row: int, cause: str) -> InputError:
        return self._error(self.lines[row], cause)

    def header_error(self, cause: str) -> InputError:
        return self._error(self._header.line, cause)

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._place} {line}: {cause}")

    def filled(self, role: str) -> list[str]:
        cells = self.columns[role]
        if "" in cells:
            raise self.error(cells.index(""), f"the {role} is empty")
        return cells

    def require_one_unit(self, roles: Iterable[str]) -> None:
        units = {unit: role for role in roles if role in self._at and (unit := _unit(self.heading(role)))}
        if len(units) > 1:
            headings = " and ".join(quoted(self.heading(role)) for role in units.values())
            raise self.header_error(f"the columns {headings} are in different units. Convert them to one")

    def numbers(self, roles: Iterable[str]) -> dict[str, list[Decimal | None]]:
        """Of those `roles` that the table has, with None for an empty cell.

        1,250 and 1.250 are decimals only if other numbers, or else the delimiter, show that mark to be so.
        """
        columns = {role: self.columns[role] for role in roles if role in self.columns}
        marks = {
            mark
            for cells in columns.values()
            for cell in cells
            for mark in ".,"
            if mark in cell and not isinstance(cell, Number) and not MAYBE_THOUSANDS.fullmatch(cell)
        } or {self._usual_mark or ""}
        return {
            role: [self._number(row, role, cell, marks) if cell else None for row, cell in enumerate(cells)]
            for role, cells in columns.items()
        }

    def _number(self, row: int, role: str, cell: str, marks: set[str]) -> Decimal:
        number = decimal_number(cell.replace(",", ".").replace("−", "-"))
        if number is None:
            raise self.error(
                row,
                f"the {role} must be a plain number such as 90 or 1.5, with no unit, "
                f"date or thousands separator, not {quoted(cell)}",
            )
        if not isinstance(cell, Number) and MAYBE_THOUSANDS.fullmatch(cell) and marks != {cell[-4]}:
            whole = cell[:-4] + cell[-3:]
            raise self.error(
                row, f"the {role} {cell} could be {whole} or a decimal. Write {whole} or {cell}0"
            )
        if number < 0:
            raise self.error(row, f"the {role} {cell} is negative")
        return number


def find_header(sheet: Sheet, layout: Layout, lacking: int = 0) -> Record | None:
    """Reads up to the first row that has the required headings, or all but `lacking` of them."""
    for _, record in zip(range(HEADER_WITHIN), sheet.records, strict=False):
        if sum(map(bool, record.cells)) >= 2 and len(layout.missing(record.cells)) <= lacking:
            return record
    return None


def missing_columns(layout: Layout, header: Record | None, place: str = "line") -> InputError:
    needed = f"A table needs the headings {', '.join(layout.required)}"
    if header is None:
        return InputError(f"no header was found. {needed}")
    found = ", ".join(quoted(cell) for cell in header.cells[:12] if cell)
    return InputError(
        f"{place} {header.line}: there is no column for the {layout.missing(header.cells)[0]} "
        f"among {found}. {needed}"
    )


def cleaned(cell: str) -> str:
    """On one line, with no space at either end, and with accents in their composed form."""
    cell = unicodedata.normalize("NFC", cell.strip())
    return (
        cell if cell.isprintable() else re.sub(r"[\t\r\n]+", " ", re.sub("[\u200b\ufeff]", "", cell)).strip()
    )


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading[:_LONGEST_HEADING].casefold())


def _key(heading: str) -> str:
    """`Processing Time (min)` and `processing_time_min` are both `processingtime`."""
    words = _words(_BRACKETS.sub(" ", heading[:_LONGEST_HEADING]))
    if len(words) > 1 and words[-1] in _UNITS and words[-1] not in _CALENDAR:
        words = words[: -2 if words[-2] == "in" else -1]
    return "".join(words)


def _unit(heading: str) -> str | None:
    """As in `Due (h)` or `Cost (per day late)`. One or two letters are a unit only at the end."""
    words = _words(heading)
    candidates = [*words[-1:], *(word for word in words if len(word) > 2)]
    return next((_UNITS[word] for word in candidates if word in _UNITS), None)
