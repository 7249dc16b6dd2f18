"""Which Boolean to decide on a `Grid`, a row at a time.

A Boolean's activity, with a little of that of its less active time, is weighed by the two durations, and
by how little room the tighter order has left. That order soon fails, and the other moves both windows far.
"""

import numpy as np

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.branching import Branching, oriented
from solvers.engines.learning.engine import TICKS, Engine
from solvers.engines.learning.grid import Grid
from solvers.engines.windows.lanes import WIDTH, first_lane, larger, largest, load, real, smaller, where

_TIME_WEIGHT = 0.08
_LOOSER_SHIFT = 3  # the looser order's room counts an eighth
_ROW_TICKS = 4


def activity_places(engine: Engine, grid: Grid) -> Array:
    """By variable. A Boolean's activity lies in the row of its earlier task, and a time's after all rows."""
    entries = grid.seats["slot"][: engine.base - 2].astype(np.int64) - grid.rows
    entries = entries.reshape(-1, 2).min(axis=1)
    rows = entries // (2 * WIDTH**2) * WIDTH**2 + entries % WIDTH**2
    return np.append(rows, len(grid.literal) // 2 + np.arange((len(engine.cells) - engine.base) // 2 + 1))


@inline
def choose_on_grid(engine: Engine, grid: Grid, branching: Branching) -> int:
    """The literal to make true, or NONE if the earliest times are a schedule."""
    lanes, activity, of_times = grid.lanes, branching.activity, grid.of_times
    chosen, best, broken = NONE, np.float32(0), 0
    for resource in range(len(grid.sizes)):
        block, size = 2 * WIDTH * resource, grid.sizes[at(resource)]
        engine.registers[TICKS] += _ROW_TICKS * size
        for lane in range(size):
            of_times[at(lane)] = activity[branching.place[at(grid.slots[at(block + lane)]["side"] >> 1)]]
        earliest, duration = load(lanes, block), load(grid.duration, block)
        end, before_latest = earliest + duration, load(lanes, block + WIDTH) + duration
        for lane in range(size - 1):
            slot = block + lane
            own_earliest, own_duration = lanes[at(slot)], grid.duration[at(slot)]
            row = grid.rows + slot * WIDTH
            is_open = (load(lanes, row) == 0) & (load(lanes, row + WIDTH**2) == 0) & (-2 << lane)
            if not broken:
                broken = is_open & (earliest < own_earliest + own_duration) & (end > own_earliest)
            # The room of each order, negated.
            ahead = before_latest + (own_earliest + own_duration)
            behind = end + (lanes[at(slot + WIDTH)] + own_duration)
            lack = real(larger(ahead, behind) + (smaller(ahead, behind) >> _LOOSER_SHIFT) - grid.grain)
            weight = load(activity, (WIDTH * resource + lane) * WIDTH) + activity[-1]
            weight += smaller(load(of_times, 0), of_times[at(lane)]) * _TIME_WEIGHT
            weight = weight * real(duration + (own_duration + grid.grain))
            better = is_open & (weight > lack * -best)
            if better:
                scores = where(better, weight / (lack * -1), 0)
                best = largest(scores)
                chosen = grid.literal[at(slot * WIDTH + first_lane(scores >= best))] & ~1
    return oriented(engine, branching, chosen) if broken else NONE
