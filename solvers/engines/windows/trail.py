"""Integer cells whose changes can be undone."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel

TOP, EPOCH = range(2)


class Trail(NamedTuple):
    cells: Array
    stamps: Array  # the epoch in which each cell was last logged; each mark and undo starts a new one
    log: Array  # pairs of a cell and its former value, up to `counters[TOP]`
    counters: Array


def new_trail(cells: Array) -> Trail:
    return Trail(cells, np.zeros_like(cells), np.zeros(8 * len(cells), np.int64), np.array([0, 1], np.int64))


def enlarged(trail: Trail) -> Trail:
    return trail._replace(log=np.concatenate([trail.log, np.zeros_like(trail.log)]))


@inline
def has_room(trail: Trail) -> bool:
    """Whether the log can take this epoch and the next. Kernels cannot allocate, so a search asks this
    at each node, and returns to Python for an `enlarged` trail."""
    return trail.counters[TOP] + 4 * len(trail.cells) + 2 <= len(trail.log)


@inline
def assign(trail: Trail, cell: int, value: int) -> None:
    # The entry is always written, and kept only if it is the epoch's first: a branch would cost more.
    top, epoch = trail.counters[TOP], trail.counters[EPOCH]
    trail.log[at(top)] = cell
    trail.log[at(top + 1)] = trail.cells[at(cell)]
    trail.counters[TOP] = top + 2 * (trail.stamps[at(cell)] != epoch)
    trail.stamps[at(cell)] = epoch
    trail.cells[at(cell)] = value


@inline
def mark(trail: Trail) -> int:
    """A point that `undo` can return to. The point 0 is the state in which the trail was made."""
    trail.counters[EPOCH] += 1
    return trail.counters[TOP]


@kernel
def undo(trail: Trail, point: int) -> None:
    top = trail.counters[TOP]
    while top > point:
        top -= 2
        trail.cells[at(trail.log[at(top)])] = trail.log[at(top + 1)]
    trail.counters[TOP] = point
    trail.counters[EPOCH] += 1
