"""Clauses on their way from one search to another."""

from typing import NamedTuple

import numpy as np

from solvers.engines.certificates.journal import Notebook
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.engine import (
    CLAUSE_END,
    CLAUSES,
    FAILS,
    HEADER,
    NUMBER_BITS,
    SIZE,
    STEP,
    USED,
    Engine,
)
from solvers.engines.learning.root import root_cells, with_sizes

_MOST_GLUE = 2  # of a short clause


class Lessons(NamedTuple):
    bound: int  # under which they hold
    words: Array  # the clauses as in `Engine.atoms`, one after another
    lengths: Array  # of each, in words
    glue: Array
    notebook: Notebook | None  # which has their derivations


def short_clauses(engine: Engine, since: int) -> tuple[Array, Array, Array]:
    """Of those that the search itself learned after so many failures."""
    clauses = engine.clauses[: engine.registers[CLAUSES]]
    fails, number = np.divmod(engine.atoms[clauses["start"] + STEP], 1 << NUMBER_BITS)
    return _copied(
        engine, clauses[(fails > since) & (number == engine.number) & (clauses["glue"] <= _MOST_GLUE)]
    )


def all_clauses(engine: Engine) -> tuple[Array, Array, Array]:
    """The learned ones, and one for each cell of the root."""
    clauses, cells = engine.clauses[: engine.registers[CLAUSES]], root_cells(engine)
    words, lengths, glue = _copied(engine, clauses[clauses["glue"] > 0])
    sides = np.arange(len(cells))
    sides = sides[(sides >= engine.base) | (cells + (sides & 1) > 0)]
    facts = np.zeros((len(sides), HEADER + 1), np.int64)
    facts[:, SIZE], facts[:, HEADER] = 1, ((1 - cells[sides]) << engine.bits) | (sides ^ 1)
    return (
        np.append(facts, words),
        np.append([HEADER + 1] * len(sides), lengths),
        np.append([1] * len(sides), glue),
    )


def with_lessons(engine: Engine, lessons: Lessons) -> Engine:
    """Adds them to the store, unwatched. `restore_root` must come before the next descent."""
    count, end = engine.registers[[CLAUSES, CLAUSE_END]].tolist()
    new_count, new_end = count + len(lessons.glue), end + len(lessons.words)
    needs = {"clauses": new_count + 2, "atoms": 2 * (new_end + HEADER + len(engine.cells) + 1)}
    engine = with_sizes(
        engine, {name: 2 * size for name, size in needs.items() if size > len(getattr(engine, name))}
    )
    clauses = engine.clauses[count:new_count]
    clauses["start"], clauses["glue"] = end + lessons.lengths.cumsum() - lessons.lengths, lessons.glue
    engine.atoms[end:new_end] = lessons.words
    engine.atoms[clauses["start"] + USED] = engine.registers[FAILS]
    engine.registers[[CLAUSES, CLAUSE_END]] = new_count, new_end
    return engine


def _copied(engine: Engine, clauses: Array) -> tuple[Array, Array, Array]:
    lengths = HEADER + engine.atoms[clauses["start"] + SIZE]
    places = np.repeat(clauses["start"] - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    return engine.atoms[places], lengths, clauses["glue"].copy()
