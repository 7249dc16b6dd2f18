"""The papers' own values, from the files in `values/`, and how they are set beside ours."""

import functools
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from scheduler_jobs.analysis.data.selection import Configuration, Selection
from scheduler_jobs.analysis.tables.table import Column, Table, counted
from scheduler_jobs.report.sections import Listing

_NEVER_DROPPED = ("failed", "first_failed", "second_failed", "no_schedule")
_NOT_GIVEN = "-"


@dataclass(frozen=True)
class Published:
    """One table of a paper. Its figures have the keys of our columns."""

    name: str
    heading: str
    keys: list[str]  # what tells rows apart: cells of our row, or settings of its configuration
    figures: list[str]
    rows: Mapping[tuple[str, ...], Mapping[str, Any]]
    note: str


def published(paper: str, name: str) -> Published:
    table = _values(paper)[name]
    keys, figures = table["keys"], table["figures"]
    rows = {
        tuple(map(str, row[: len(keys)])): {
            key: value for key, value in zip(figures, row[len(keys) :], strict=True) if value != _NOT_GIVEN
        }
        for row in table["rows"]
    }
    return Published(name, table["heading"], keys, figures, rows, table.get("note", ""))


def beside(selection: Selection, ours: Table, theirs: Published, keep: str, folded: bool = False) -> Listing:
    """Our table, cut to the columns in `keep` and those that the paper has, each followed by the paper's."""
    columns = []
    for column in ours.columns:
        if column.key in (*keep.split(), *theirs.figures, *_NEVER_DROPPED):
            columns.append(replace(column, shown="always") if column.key in keep.split() else column)
        if column.key in theirs.figures:
            number = None if column.number is None else ""
            columns.append(Column(f"paper_{column.key}", f"paper's {column.title}", number))
    settings = {one.name: one.settings for one in selection.distinct_configurations}
    rows, unmatched = [], set(theirs.rows)
    for row in ours.rows:
        cells = {**settings.get(row.get("configuration", ""), {}), **row}
        key = tuple(str(cells.get(name)) for name in theirs.keys)
        unmatched.discard(key)
        rows.append({**row, **{f"paper_{name}": value for name, value in theirs.rows.get(key, {}).items()}})
    notes = [*filter(None, [theirs.note]), *ours.notes]
    if unmatched:
        notes.append(
            f"This campaign has nothing to set beside {counted(len(unmatched), 'row')} of the paper."
        )
    return Listing(theirs.name, theirs.heading, Table(ours.title, columns, rows, notes), folded)


def having(selection: Selection, **settings: str) -> list[Configuration]:
    return [one for one in selection.distinct_configurations if settings.items() <= one.settings.items()]


def only(selection: Selection, configurations: Collection[Configuration]) -> Selection:
    kept = {number: one for number, one in selection.configurations.items() if one in configurations}
    return replace(selection, configurations=kept)


@functools.cache
def _values(paper: str) -> dict[str, Any]:
    """Decimals keep the digits that the paper prints."""
    file = Path(__file__).with_name("values") / f"{paper}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"), parse_float=Decimal)
