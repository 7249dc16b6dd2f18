"""Overload checking and edge finding on machines and open jobs, with their explanations (Vilím 2005).

The sets of 32 due times are tried at once, one a lane, and only a set that yields something is looked at
again to explain it. Each resource is there twice: as it is, and mirrored in time.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import NONE, TRUE
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.choices import Choices
from solvers.engines.learning.engine import (
    FAILED,
    SURVEYED,
    TICKS,
    TOP,
    Engine,
    add_reason,
    begin_reason,
    enforce,
)
from solvers.engines.windows.lanes import WIDTH, first_lane, larger, largest, load, spread, where

_NEVER = -(2**30)
_LONGEST_HORIZON = 2**29  # lanes have 32 bits
_TASK = np.dtype([("shift", np.int64), ("side", np.int32), ("duration", np.int32)], align=True)


class Resources(NamedTuple):
    """Resource r has the tasks from `first[r]`, and after them their mirror images in the same order."""

    first: Array
    tasks: Array  # a task's earliest start is the cell of its side, plus its shift
    head: Array  # those starts, as last surveyed
    by_head: Array


def new_resources(network: Network, engine: Engine, wanted: bool) -> tuple[Resources, Array]:
    """Also the literal of each task, as in `Tasks`."""
    given, groups = network.tasks, []
    if wanted and network.problem.horizon < _LONGEST_HORIZON:
        members = np.flatnonzero(given.duration > 0)
        groups = np.split(members, np.flatnonzero(np.diff(given.resource[members])) + 1)
    groups = [group for group in groups if len(group) > 2]  # the arcs say all there is about two
    index = np.concatenate([np.zeros(0, np.int64), *(np.tile(group, 2) for group in groups)])
    mirrored = np.repeat(
        np.tile([0, 1], len(groups)), np.repeat([len(group) for group in groups], 2).astype(int)
    )
    tasks = np.zeros(len(index), _TASK)
    tasks["side"] = engine.base + 2 * np.where(mirrored, given.last[index], given.node[index]) + mirrored
    tasks["shift"] = np.where(mirrored, -given.last_offset[index], given.offset[index])
    tasks["duration"] = given.duration[index]
    resources = Resources(
        first=np.cumsum([0, *(2 * len(group) for group in groups)]),
        tasks=tasks,
        head=np.zeros(len(tasks) + WIDTH, np.int32),
        by_head=np.arange(len(tasks), dtype=np.int32),
    )
    return resources, given.literal[index]


@inline
def filter_resources(engine: Engine, resources: Resources, choices: Choices | None) -> None:
    """One pass over the resources whose windows have changed since the last.

    With `choices`, a task that is not yet known to be on its machine has a window without ends.
    """
    registers, surveyed = engine.registers, engine.registers[SURVEYED]
    registers[SURVEYED] = registers[TOP]
    registers[TICKS] += len(resources.tasks) // 2
    for resource in range(len(resources.first) - 1):
        low, high = resources.first[at(resource)], resources.first[at(resource + 1)]
        latest = NONE
        for task in range(low, high):
            latest = max(latest, engine.sides[at(resources.tasks[at(task)]["side"])]["latest"])
            if choices is not None:
                latest = max(latest, engine.sides[at(choices.present[at(task)])]["latest"])
        if latest < surveyed:
            continue
        for task in range(low, high):
            entry = resources.tasks[at(task)]
            resources.head[at(task)] = engine.cells[at(entry["side"])] + entry["shift"]
            if choices is not None:  # noqa: SIM102, since numba prunes only a test that stands alone
                if engine.status[at(choices.present[at(task)])] != TRUE:
                    resources.head[at(task)] = _NEVER
        size = (high - low) // 2
        for first in range(low, high, size):
            _sort(resources, first, first + size)
            for lane in range(0, size, WIDTH):
                registers[TICKS] += 5 * size
                _find_edges(engine, resources, choices, first, size, size if first == low else -size, lane)
                if registers[FAILED]:
                    return


@inline
def _sort(resources: Resources, low: int, high: int) -> None:
    """An insertion sort, since the last order is nearly right."""
    head, by_head = resources.head, resources.by_head
    for place in range(low + 1, high):
        task = by_head[at(place)]
        while place > low and head[at(by_head[at(place - 1)])] > head[at(task)]:
            by_head[at(place)] = by_head[at(place - 1)]
            place -= 1
        by_head[at(place)] = task


@inline
def _find_edges(
    engine: Engine,
    resources: Resources,
    choices: Choices | None,
    first: int,
    size: int,
    mirror: int,
    lane: int,
) -> None:
    """Takes for each task from number `lane` the set of those that are due no later. If the set cannot end in
    time, fails. If it cannot do so together with another task, that task starts after the whole set."""
    head, zero = resources.head, spread(np.int32(0))
    tail = where((1 << min(size - lane, WIDTH)) - 1, load(head, first + mirror + lane), -_NEVER)
    due, end, work = zero - tail, zero + _NEVER, zero
    for place in range(first, first + size):
        task = resources.by_head[at(place)]
        inside, duration = tail <= head[at(task + mirror)], resources.tasks[at(task)]["duration"]
        end = where(inside, larger(end, head[at(task)]) + duration, end)
        work = where(inside, work + duration, work)
    overloaded = end > due
    # The members met so far can end at `passed`, and those to come must begin by `latest`.
    passed, latest = zero + _NEVER, due - work
    for place in range(first, first + size):
        task = resources.by_head[at(place)] + 0
        inside, duration = tail <= head[at(task + mirror)], resources.tasks[at(task)]["duration"]
        joined = larger(passed, head[at(task)]) + duration
        passed = where(inside, joined, passed)
        latest = where(inside, latest + duration, latest)
        ahead = (joined > latest) & (end > head[at(task)])  # no member is, unless its set is overloaded
        if ahead | overloaded:
            sets = overloaded or ahead & (end >= largest(where(ahead, end, _NEVER)))
            limit = -head[at(first + mirror + lane + first_lane(sets))]
            _conclude(engine, resources, choices, first, size, mirror, NONE if overloaded else task, limit)
            if engine.registers[FAILED] or overloaded:
                return


@inline
def _conclude(
    engine: Engine,
    resources: Resources,
    choices: Choices | None,
    first: int,
    size: int,
    mirror: int,
    outsider: int,
    due: int,
) -> None:
    """Explains why the tasks that are due by `due` cannot be, or else why they precede `outsider`.

    The window that is too full opens at `opening`, and may close as late as `closing`. The tasks from place
    `block` on cannot end before `end`.
    """
    head, by_head, tasks = resources.head, resources.by_head, resources.tasks
    engine.registers[TICKS] += 4 * size
    work, extra, end, block, window, closing = 0, 0, _NEVER + 0, first + size, NONE, 0
    for place in range(first + size - 1, first - 1, -1):
        task = by_head[at(place)]
        if task == outsider:
            extra = tasks[at(task)]["duration"] + 0
        elif -head[at(task + mirror)] <= due:
            work += tasks[at(task)]["duration"]
            if outsider != NONE and head[at(task)] + work > end:
                end, block = head[at(task)] + work, place
        else:
            continue
        if window == NONE and head[at(task)] + work + extra > due:
            window, closing = place, head[at(task)] + work + extra - 1
    start = begin_reason(engine, 2 * size + 1 if choices is None else 3 * size + 1)
    if start == NONE:
        return
    if outsider != NONE:
        add_reason(engine, start, tasks[at(outsider)]["side"] ^ 1, 1 - end + tasks[at(outsider)]["shift"])
    for place in range(min(window, block), first + size):
        task = by_head[at(place)]
        least = head[at(by_head[at(window)])] if place >= window else _NEVER
        if task != outsider:
            if -head[at(task + mirror)] > due:
                continue
            if place >= block:
                least = max(least, head[at(by_head[at(block)])])
            image = tasks[at(task + mirror)]
            add_reason(engine, start, image["side"] + 0, -closing - image["shift"])
        add_reason(engine, start, tasks[at(task)]["side"] + 0, least - tasks[at(task)]["shift"])
        if choices is not None:
            add_reason(engine, start, choices.present[at(task)], 1)
    enforce(engine, start)
