"""Between searches: returning to the root, thinning the clauses, and making room."""

import numpy as np

from solvers.engines.booleans.engine import FALSE, NONE, OPEN, TRUE
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.clauses import take_up
from solvers.engines.learning.engine import (
    ASSIGNED,
    BOUND,
    CLAUSE_END,
    CLAUSES,
    FAILED,
    FAILS,
    FULL,
    GROWING,
    HEAD,
    HEADER,
    LEVEL,
    REASONS,
    SIZE,
    SURVEYED,
    TICKS,
    TOP,
    USED,
    WATCH_END,
    Engine,
    atom_of_literal,
)

_SIDE_TICKS, _ROOT_TICKS = 12, 60_000
_MOST_SHORT = 4  # atoms


def packed_clauses(engine: Engine, clauses: list[Array]) -> tuple[Array, Array]:
    """A network's clauses as the front of `engine.atoms`, and their records for `restore_root`."""
    tables = [np.zeros((0, 0), np.int64), *map(np.atleast_2d, clauses)]
    counts, widths = np.array([table.shape for table in tables]).T
    sizes = np.repeat(widths, counts)
    records = np.zeros_like(engine.clauses, shape=len(sizes))
    records["start"] = starts = (HEADER + sizes).cumsum() - HEADER - sizes
    literals = np.concatenate(tables, axis=None)
    atoms = np.zeros(len(literals) + HEADER * len(sizes), np.int64)
    atoms[starts + SIZE] = sizes
    places = np.arange(len(literals)) + HEADER * np.repeat(np.arange(1, len(sizes) + 1), sizes)
    atoms[places] = atom_of_literal(engine, literals ^ 1)
    return atoms, records


def better_half(engine: Engine) -> Array:
    """The records of least glue² × size × age. The network's own clauses have no glue, and all stay."""
    clauses = engine.clauses[: engine.registers[CLAUSES]]
    glue = clauses["glue"].astype(np.float64)
    score = (
        glue**2
        * engine.atoms[clauses["start"] + SIZE]
        * (1 + engine.registers[FAILS] - engine.atoms[clauses["start"] + USED])
    )
    count = (len(clauses) + np.count_nonzero(glue == 0)) // 2
    return clauses[np.sort(np.argsort(score, kind="stable")[:count])]


def short_ones(engine: Engine) -> Array:
    """The records of the short clauses, and of the network's own."""
    clauses = engine.clauses[: engine.registers[CLAUSES]]
    return clauses[(clauses["glue"] == 0) | (engine.atoms[clauses["start"] + SIZE] <= _MOST_SHORT)]


def root_cells(engine: Engine) -> Array:
    cells = engine.cells.copy()
    if engine.registers[LEVEL]:
        events = engine.events[: engine.registers[TOP]]
        np.minimum.at(cells, events["side"], events["value"] - events["rise"])
    return cells


def restore_root(engine: Engine, cells: Array, clauses: Array) -> bool:
    """Starts from `cells` and the bound, with these of the stored clauses. False if nothing is left."""
    registers, base = engine.registers, engine.base
    if engine.sink != NONE:
        cells[engine.sink] = max(cells[engine.sink], -registers[BOUND])
    if registers[BOUND] < 0 or (cells[::2] + cells[1::2] > 0).any():
        return False
    engine.cells[:] = cells
    even, odd = cells[:base:2] > 0, cells[1:base:2] == 0
    engine.status[:base:2] = np.where(even, TRUE, np.where(odd, FALSE, OPEN))
    engine.status[1:base:2] = TRUE + FALSE - engine.status[:base:2]
    is_open = ~(even | odd)[:-1]
    booleans = np.argsort(is_open, kind="stable")
    engine.order[:], engine.place[booleans] = 2 * booleans + odd[booleans], np.arange(len(booleans))
    # An event of no rise has each time propagated, each job in its own direction.
    times = np.append(np.arange(base, len(cells), 2), np.arange(len(cells) - 1, base, -2))
    events = engine.events[: len(times)]
    events[:] = 0
    events["side"], events["anchor"], events["value"], events["previous"] = times, times, cells[times], NONE
    engine.sides[:] = NONE, NONE, 0, 0, 0, NONE
    engine.sides["latest"][times] = np.arange(len(times))
    registers[[HEAD, SURVEYED, LEVEL, FAILED, FULL, CLAUSES, CLAUSE_END, WATCH_END]] = 0
    registers[[TOP, ASSIGNED, REASONS]] = len(times), np.count_nonzero(~is_open), len(engine.atoms) // 2
    registers[TICKS] += _ROOT_TICKS + _SIDE_TICKS * len(cells)
    return take_up(engine, clauses.copy())


def with_room(engine: Engine) -> Engine:
    """Doubles the arrays that were full. `restore_root` must follow."""
    names = [name for bit, name in enumerate(GROWING) if engine.registers[FULL] >> bit & 1]
    return with_sizes(engine, {name: 2 * len(getattr(engine, name)) for name in names})


def with_sizes(engine: Engine, sizes: dict[str, int]) -> Engine:
    larger = {name: np.zeros(size, getattr(engine, name).dtype) for name, size in sizes.items()}
    for name, array in larger.items():
        array[: len(getattr(engine, name))] = getattr(engine, name)
    return engine._replace(**larger)  # type: ignore[arg-type]
