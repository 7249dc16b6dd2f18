"""Finds what the columns of a table are by their headings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from solvers.files.formats.clock import UNITS

_CALENDAR = ("week", "month")  # `Order week` is not the order in weeks
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LONGEST_HEADING = 80
_PER_PIECE = re.compile(r"(?:/|(?<![a-z])(?:per|an?)[ _]?)\s*(?:piece|pcs?|unit|part|item|ea|each)(?![a-z])")


@dataclass(frozen=True)
class Layout:
    """By role, groups of headings in falling order of preference. A heading serves one role at most."""

    headings: Mapping[str, Sequence[str]]
    required: Sequence[str] = ()
    numeric: str = ""  # a required role whose number tells a row of the table from a title
    yielding: Collection[str] = ()  # roles that stay empty if two columns claim them
    named: Mapping[str, str] = field(default_factory=dict)  # the user's own headings; "" for no column

    def match(self, cells: Sequence[str]) -> dict[str, list[int]]:
        roles = {role: found for role, name in self.named.items() if (found := places_of(name, cells))}
        taken = {at for columns in roles.values() for at in columns}
        keys = {at: key(cell) for at, cell in enumerate(cells) if cell and at not in taken}
        for role, groups in self.headings.items():
            for group in map(str.split, () if role in self.named else groups):
                if columns := [at for at, word in keys.items() if word in group]:
                    if len(columns) == 1 or role not in self.yielding:
                        roles[role] = columns
                        keys = {at: word for at, word in keys.items() if at not in columns}
                    break
        return roles

    def missing(self, cells: Sequence[str]) -> list[str]:
        roles = self.match(cells)
        return [role for role in self.required if role not in roles]


def places_of(name: str, cells: Sequence[str]) -> list[int]:
    """The columns that a user's name for a heading fits best."""
    for form in (str, words, key) if name else ():
        if form(name) and (found := [at for at, cell in enumerate(cells) if form(cell) == form(name)]):
            return found
    return []


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading[:_LONGEST_HEADING].casefold())


def key(heading: str) -> str:
    """`Processing Time (min)` and `processing_time_min` are both `processingtime`."""
    bare, per_piece = _PER_PIECE.subn(" ", _BRACKETS.sub(" ", heading[:_LONGEST_HEADING].casefold()))
    parts = words(bare)
    if len(parts) > 1 and parts[-1] in UNITS and parts[-1] not in _CALENDAR:
        parts = parts[: -2 if parts[-2] == "in" else -1]
    if len(parts) == 1 and per_piece and parts[0] in UNITS:
        parts = ["time"]
    return "".join(parts) + "perpiece" * per_piece


def is_per_piece(heading: str) -> bool:
    return bool(_PER_PIECE.search(heading.casefold())) or key(heading) in (
        "cycletime",
        "unittime",
        "piecetime",
    )


def unit_in(heading: str) -> str | None:
    """As in `Due (h)` or `Cost (per day late)`. One or two letters are a unit only at the end."""
    parts = words(_PER_PIECE.sub(" ", heading.casefold()))
    candidates = [*parts[-1:], *(word for word in parts if len(word) > 2)]
    return next((UNITS[word] for word in candidates if word in UNITS), None)
