"""The result of an analysis, before it has a form."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

ABSENT = "-"
_NAMES_LISTED = 8


@dataclass(frozen=True)
class Column:
    """CSV and JSON have every column under its `key`, unrounded. The rest is for people to read."""

    key: str
    heading: str = ""  # by default the key, with spaces
    number: str | None = None  # a format such as ".3f", or "" for as it is; None for text
    shown: Literal["always", "never", "if filled"] = "always"  # filled: some cell is neither 0 nor absent

    @property
    def title(self) -> str:
        return self.heading or self.key.replace("_", " ")

    def spell(self, value: Any) -> str:
        if value is None:
            return "" if self.number is None else ABSENT
        if isinstance(value, bool):
            return "yes" if value else "no"
        if self.number and math.isfinite(value):
            text = format(value, self.number)
            return text.removeprefix("-") if value == 0 else text
        return format(value, "f") if isinstance(value, Decimal) else str(value)


@dataclass
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]  # by the columns' keys; a missing key is an absent value
    notes: list[str] = field(default_factory=list)  # what a reader must know so as not to be misled
    hints: list[str] = field(default_factory=list)  # options of `analyze` to try, of no use to other readers

    def for_people(self) -> tuple[list[Column], list[list[str]]]:
        """The columns that are shown, and the text of their cells."""
        columns = [
            column
            for column in self.columns
            if column.shown == "always"
            or (column.shown == "if filled" and any(row.get(column.key) for row in self.rows))
        ]
        return columns, [[column.spell(row.get(column.key)) for column in columns] for row in self.rows]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    """The first few names, and the number of the others."""
    every = list(names)
    others = len(every) - _NAMES_LISTED
    return ", ".join(every[:_NAMES_LISTED]) + (f" and {others:,} more" if others > 0 else "")
