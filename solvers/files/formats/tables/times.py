"""Brings the times of a shop's tables to one unit, however their cells spell them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal, localcontext

from solvers.errors import InputError
from solvers.files.formats import clock
from solvers.files.formats.clock import EXACT, SECONDS, UNITS, Clock
from solvers.files.formats.tables.headings import places_of as columns_named
from solvers.files.formats.tables.roles import Choices
from solvers.files.formats.tables.table import Number, Table
from solvers.files.formats.tables.tidying import LENGTHS, NOTHING
from solvers.files.formats.text import quoted
from solvers.problems.decimals import Value, places_of

DATES = ("release date", "due date", "fixed start", "end")
_AMOUNT = r"([0-9][0-9.,]{0,40}|[.,][0-9]{1,40}) ?([^\W\d_]{1,12})\.?"
_AMOUNTS = re.compile(rf"(?:{_AMOUNT} ?){{1,4}}(?P<minutes>(?<=h)[0-5][0-9])?")
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])\.?")
_ORIGIN = re.compile(
    r"#? ?(?:(?:schedule|plan|planning|horizon) )?(?:start|begin|origin)s?(?: date| time| at)?\W+(\w.*)"
)
_ORIGIN_HINT = "Say when the schedule starts, with --columns 'origin=2026-03-02 08:00'"
_SERIAL_ZERO, _NEAR = datetime(1899, 12, 30), 1000 * SECONDS["days"]
_MOST_PLACES = 3  # of a date in the table's unit, before a finer unit is taken


@dataclass
class _Column:
    table: Table
    role: str
    unit: str | None  # of its plain numbers
    numbers: dict[str, Value] = field(default_factory=dict)  # by cell
    seconds: dict[str, Decimal] = field(default_factory=dict)  # of the cells that are no plain numbers
    stated: set[str] = field(default_factory=set)  # the units that those cells ask for
    dates: list[str] = field(default_factory=list)
    colons: list[str] = field(default_factory=list)

    def error(self, cell: str, cause: str) -> InputError:
        return self.table.cell_error(self.role, cell, f"the {self.role} {cause}")


def is_length(cell: str) -> bool:
    """Whether it is a length of time that is more than a number."""
    parts = re.findall(_AMOUNT, cell) if _AMOUNTS.fullmatch(cell) else []
    return clock.colon_seconds(cell) is not None or (
        bool(parts) and all(w.casefold() in UNITS for _, w in parts)
    )


class Times:
    """The unit is the finest that any time states. A table that states none keeps its numbers as they are."""

    def __init__(self, tables: Sequence[Table], choices: Choices) -> None:
        self.remarks: list[str] = []
        self._main = main = tables[0]
        with localcontext(EXACT):
            self._columns = [
                _column(one, role) for one in tables for role in (*LENGTHS, *DATES) if role in one
            ]
            self._origin = self._read_dates(choices.origin)
            self._give_units(None if columns_named(choices.unit or "", main.headings) else choices.unit)
            self.unit = self._finest_unit()
        on_clock = self._origin or any(column.colons for column in self._columns)
        self.clock: Clock | None = None
        if on_clock and self.unit:
            self.clock = self.unit, self._origin.isoformat() if self._origin else ""

    def of(self, table: Table, role: str) -> dict[str, Value]:
        """By cell, in the one unit. A date before the origin is negative."""
        column = next(one for one in self._columns if one.table is table and one.role == role)
        if self.unit not in SECONDS or (column.unit == self.unit and not column.seconds):
            return column.numbers
        unit = SECONDS[self.unit]
        with localcontext(EXACT):
            factor = SECONDS[column.unit or self.unit] / unit
            times: dict[str, Value] = {cell: number * factor for cell, number in column.numbers.items()}
            return times | {cell: seconds / unit for cell, seconds in column.seconds.items()}

    def description(self) -> str:
        parts = [f"Times are in {self.unit}"] if self.unit else []
        if self._origin:
            parts.append(f"from {clock.written(self._origin)}, round the clock")
        if any(column.colons for column in self._columns):
            parts.append("and 1:30 is an hour and a half" if not self._in_minutes() else "")
        return " ".join(filter(None, parts))

    def _in_minutes(self) -> bool:
        return any(_is_minutes_and_seconds(column) for column in self._columns)

    def _read_dates(self, origin: str | None) -> datetime | None:
        dated = [column for column in self._columns if column.dates]
        if origin is None and dated:
            lines = (" ".join(filter(None, cells)).lower() for _, cells in self._main.above)
            found = (match[1] for line in lines if (match := _ORIGIN.fullmatch(line)))
            if (origin := next(filter(clock.is_date, found), None)) is None:
                cell = dated[0].dates[0]
                hint = ". If it is a plain number, put its unit in the heading" * cell.isdigit()
                raise dated[0].error(cell, f"{cell} is a calendar date. {_ORIGIN_HINT}{hint}")
        if origin is None:
            return None
        day_first = clock.days_come_first([origin, *(cell for column in dated for cell in column.dates)])
        start = clock.moment(origin, day_first)
        since_midnight = clock.seconds_between(datetime.combine(start, datetime.min.time()), start)
        for column in self._columns:
            if column.role in DATES and column.unit is None:
                self._read_serial_dates(column, start)
            for cell in column.dates:
                try:
                    column.seconds[cell] = clock.seconds_between(start, clock.moment(cell, day_first))
                except InputError as error:
                    raise column.error(cell, str(error)) from None
            for cell in column.colons if column.role in DATES else ():  # a time of the origin's day
                column.seconds[cell] -= since_midnight
            if column.role == "due date" and any(
                not re.search(":(?!00:00$|00$)|[1-9]:|[1-9]0:", c) for c in column.dates
            ):
                self.remarks.append("a due date with no time of day is due as that day begins, at 0:00")
        return start

    def _read_serial_dates(self, column: _Column, origin: datetime) -> None:
        """A date cell that has lost its format is its number of days since 1900."""
        offset = clock.seconds_between(_SERIAL_ZERO, origin)
        seconds = {
            cell: Decimal(round(days * SECONDS["days"] - offset)) for cell, days in column.numbers.items()
        }
        if seconds and all(abs(own) < _NEAR for own in seconds.values()):
            column.seconds |= seconds
            column.numbers = {}
            self.remarks.append(
                f"{next(iter(seconds))} under {quoted(column.table.heading(column.role))} is read as a "
                "spreadsheet's date. If it is a plain number, put its unit in the heading"
            )

    def _give_units(self, default: str | None) -> None:
        """Plain numbers with no unit of their own take the table's, if it has just one."""
        if default and not (default := clock.unit_named(word := default)):
            raise InputError(
                f"columns: the unit {quoted(word)} is neither a heading nor a unit such as hours"
            )
        lengths = [column for column in self._columns if column.role in LENGTHS]
        stated = _stated(lengths) or _stated(self._columns)
        by_colons = any(column.colons for column in lengths)
        for column in self._columns:
            if column.unit is None and (cell := next((c for c, n in column.numbers.items() if n), None)):
                if default is None and (len(stated) > 1 or by_colons or column.stated):
                    raise column.error(
                        cell,
                        f"{cell} has no unit, while other times have. "
                        "Put one in the heading, or give --columns unit=hours",
                    )
                column.unit = default or next(iter(stated), None)
                if column.unit and not default and column.role == "duration" and column.table is self._main:
                    self.remarks.append(f"the durations state no unit, and are taken to be in {column.unit}")

    def _finest_unit(self) -> str | None:
        units = _stated(self._columns)
        if not units and self._origin:
            raise self._main.header_error(
                "dates need the unit of the durations. Put it in their heading, or give --columns unit=hours"
            )
        if "months" in units and (len(units) > 1 or self._origin):
            raise self._main.header_error(
                "months and other times are in different units. Convert them to one"
            )
        if not units & SECONDS.keys():
            return next(iter(units), None)
        finest = min(units, key=SECONDS.__getitem__)
        if units & {"days", "weeks"} and len(units) > 1:
            self.remarks.append("a day counts as 24 hours, and a week as 7 days")
        finer = [unit for unit in reversed(SECONDS) if SECONDS[unit] <= SECONDS[finest]]
        exact = [seconds for column in self._columns for seconds in column.seconds.values()]
        return next(
            (
                unit
                for unit in finer
                if all(places_of(seconds / SECONDS[unit]) <= _MOST_PLACES for seconds in exact)
            ),
            finer[-1],
        )


def _stated(columns: Sequence[_Column]) -> set[str]:
    own = {column.unit for column in columns if column.unit and (column.numbers or column.role in LENGTHS)}
    return own.union(*(column.stated for column in columns))


def _is_minutes_and_seconds(column: _Column) -> bool:
    return re.search(r"(?<![h:m])m+:ss?\b|min:sec", column.table.heading(column.role).lower()) is not None


def _column(table: Table, role: str) -> _Column:
    column = _Column(table, role, table.unit(role))
    if re.search(r"[hm]:[ms]", table.heading(role).lower()):
        column.unit = None  # `h:m` is a way of writing, and no unit
    cells = [cell for cell in table.distinct(role) if cell not in NOTHING or role == "duration"]
    may_be_dates = role in DATES and column.unit is None
    if may_be_dates:
        _require_years(column, cells)
    for cell in cells:
        if cell.isascii() and cell.isdigit() and len(cell) < (8 if may_be_dates else 30):
            column.numbers[cell] = int(cell)
        elif role in DATES and clock.is_date(cell) and (may_be_dates or not cell.isdigit()):
            column.dates.append(cell)
        elif ":" in cell and (seconds := clock.colon_seconds(cell)) is not None:
            _add_colons(column, cell, seconds)
        elif (not cell[-1].isdigit() and is_length(cell)) or ("h" in cell and is_length(cell)):
            _add_amounts(column, cell)
        else:
            column.numbers[cell] = table.number(role, cell)
    return column


def _require_years(column: _Column, cells: list[str]) -> None:
    """A workbook's 14.10 is the number 14.1."""
    others = [cell for cell in cells if not (isinstance(cell, Number) and cell.endswith(".1"))]
    if others and all(map(_DAY_AND_MONTH.fullmatch, others)):
        raise column.error(
            others[0],
            f"{others[0]} could be a day and a month. Write dates with their year, as in 2026-03-14. "
            "If it is a plain number, put its unit in the heading",
        )


def _add_colons(column: _Column, cell: str, seconds: Decimal) -> None:
    if cell.count(":") == 1 and _is_minutes_and_seconds(column):
        seconds /= 60
    elif cell.count(":") == 1 and column.unit in ("minutes", "seconds"):
        raise column.error(cell, f"{cell} could be hours and minutes, or minutes and seconds. Write h:mm:ss")
    column.colons.append(cell)
    column.seconds[cell] = seconds
    column.stated.add("seconds" if seconds % 60 else "minutes")


def _add_amounts(column: _Column, cell: str) -> None:
    """As in `90 min`, `1 h 30 min` or `1h30`."""
    parts = [(number, UNITS[word.casefold()]) for number, word in re.findall(_AMOUNT, cell)]
    if cell[-1].isdigit():
        parts.append((cell[-2:], "minutes"))
    if any(unit not in SECONDS for _, unit in parts):
        raise column.error(cell, f"{cell} is in months, which differ in length. Write days")
    amounts = (column.table.number(column.role, cell, number) * SECONDS[unit] for number, unit in parts)
    column.seconds[cell] = sum(amounts, Decimal(0))
    column.stated.update(unit for _, unit in parts)
