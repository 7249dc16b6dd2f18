"""Chooses the pair of tasks to branch on, by the contention for each machine (Beck and Fox 2000).

A task's *demand* at a time is the share of its possible starts that would have it running then: a
trapezoid over its window. A machine's *contention* is the sum of its tasks' demands. It is sampled at the
middle of the window of each task that still has an open pair, and the highest sample is the machine's
*peak*. The arithmetic is in 32-bit floats: rounding may change which open pair is chosen, but no more.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw
from solvers.engines.windows import lanes
from solvers.engines.windows.lanes import (
    WIDTH,
    first_lane,
    larger,
    largest,
    load,
    real,
    smaller,
    spread,
    where,
)
from solvers.engines.windows.precedences import ordered_with
from solvers.engines.windows.store import (
    HORIZON,
    MIRROR,
    NO_TASK,
    SHIFT,
    STALE,
    STRIDE,
    TICKS,
    Store,
    block_count,
    first_task,
    machine_of,
    summary_cell,
)
from solvers.engines.windows.trail import assign

_TICKS = 5  # for each task and block
# A peak is one positive integer: its contention in fixed point, and in the low bits its task.
_TASK_BITS = 24
_FIXED_POINT = 65536
_SEQUENCED = 0  # in place of the peak of a machine with no open pair


class Texture(NamedTuple):
    """Scratch. A task's demand is `scale` times a curve that rises from `opens` by one a unit of time,
    stays at `height`, and falls to `closes`."""

    opens: Array
    closes: Array
    height: Array
    scale: Array
    peaks: Array


def new_texture(store: Store) -> Texture:
    opens, closes, height, scale = (
        lanes.aligned(np.zeros_like(store.duration, np.float32)) for _ in range(4)
    )
    return Texture(opens, closes, height, scale, np.zeros_like(store.size))


@inline
def _draw_curves(store: Store, texture: Texture, machine: int) -> None:
    cells, shift = store.trail.cells, store.registers[SHIFT]
    for block in range(block_count(store.layout, machine)):
        start = first_task(store.layout, machine) + block * STRIDE
        opens = lanes.narrow(load(cells, start) >> shift) - 1
        closes = lanes.narrow((spread(store.registers[HORIZON]) - load(cells, start ^ MIRROR)) >> shift)
        duration = load(store.coarse_duration, start)
        starts = larger(closes - opens - duration, 1)
        lanes.save(texture.opens, start, real(opens))
        lanes.save(texture.closes, start, real(closes))
        lanes.save(texture.height, start, real(smaller(duration, starts)))
        lanes.save(texture.scale, start, spread(np.float32(1)) / real(starts))


@inline
def _demand(time: Any, opens: Any, closes: Any, height: Any, scale: Any) -> Any:
    return larger(smaller(smaller(time - opens, closes - time), height), 0) * scale


@inline
def _members(store: Store, machine: int, block: int) -> int:
    """The mask of the lanes that hold a task."""
    return (1 << min(WIDTH, store.size[at(machine)] - block * WIDTH)) - 1


@inline
def _peak(store: Store, texture: Texture, machine: int) -> int:
    opens, closes, height, scale, _ = texture
    first, size = first_task(store.layout, machine), store.size[at(machine)]
    _draw_curves(store, texture, machine)
    peak = _SEQUENCED
    for block in range(block_count(store.layout, machine)):
        start = first + block * STRIDE
        time = (load(opens, start) + load(closes, start)) * 0.5
        contention, unordered = spread(np.float32(0)), 0
        for place in range(first, first + size):
            task = at(store.by_head[at(place)])
            contention += _demand(time, opens[task], spread(closes[task]), height[task], scale[task])
            unordered |= ~ordered_with(store, store.by_head[at(place)], block)
        unordered &= _members(store, machine, block)
        if unordered:
            contention = where(unordered, contention, -1)
            top = largest(contention)
            peak = max(
                peak, (int(top * _FIXED_POINT) + 1) << _TASK_BITS | start + first_lane(contention >= top)
            )
        store.registers[TICKS] += _TICKS * size
    return peak


@inline
def _chief_rival(store: Store, texture: Texture, task: int) -> int:
    """Of the tasks not ordered with `task`, the one of most demand at the middle of its window."""
    opens, closes, height, scale, _ = texture
    machine = machine_of(store.layout, task)
    _draw_curves(store, texture, machine)
    time = spread(opens[at(task)] + closes[at(task)]) * 0.5
    rival, most = NO_TASK, np.float32(-1)
    for block in range(block_count(store.layout, machine)):
        start = first_task(store.layout, machine) + block * STRIDE
        demand = _demand(
            time, load(opens, start), load(closes, start), load(height, start), load(scale, start)
        )
        demand = where(_members(store, machine, block) & ~ordered_with(store, task, block), demand, -1)
        top = largest(demand)
        if top > most:
            rival, most = start + first_lane(demand >= top), top
    return rival


@inline
def critical_pair(store: Store, texture: Texture, generator: Array) -> tuple[int, int]:
    """An open pair at one of the highest tenth of the peaks, or NO_TASK twice if no pair is open.

    The choice is among two peaks at least, so that restarts differ even where machines are few.
    """
    cells, peaks = store.trail.cells, texture.peaks
    count = 0
    for machine in range(len(peaks)):
        cell = summary_cell(store, machine)
        if cells[at(cell)] == STALE:
            assign(store.trail, cell, _peak(store, texture, machine))
        peaks[at(count)] = cells[at(cell)]
        count += cells[at(cell)] != _SEQUENCED
    if count == 0:
        return NO_TASK, NO_TASK
    rank = (draw(generator) * min(count, max(2, (count + 9) // 10))) >> 32
    peak = 1 << 62
    for _ in range(rank + 1):
        ceiling, peak = peak, 0
        for place in range(count):
            peak = max(peak, peaks[at(place)] if peaks[at(place)] < ceiling else 0)
    store.registers[TICKS] += count * (rank + 2)
    task = peak & ((1 << _TASK_BITS) - 1)
    return task, _chief_rival(store, texture, task)
