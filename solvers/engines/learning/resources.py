"""Overload checking and edge finding on machines and open jobs, with their explanations (Vilím 2005).

The sets of 32 due times are tried at once, one a lane, and only a set that yields something is looked at
again to explain it. Each resource is there twice: as it is, and mirrored in time. The step of a reason is a
tag, -1 - 2 × its resource's number, less 1 if mirrored. Three words follow its atoms: the openings of the
window that is too full and of the tasks that push, and the closing of both.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import NONE, TRUE
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.choices import Choices
from solvers.engines.learning.engine import (
    FAILED,
    HEADER,
    REASONS,
    SIZE,
    STEP,
    SURVEYED,
    TICKS,
    TOP,
    Engine,
    atom_of,
    begin_reason,
    enforce,
)
from solvers.engines.learning.notes import WINDOW_WORDS
from solvers.engines.windows.lanes import WIDTH, aligned, first_lane, larger, largest, load, save, where

_LONGEST_HORIZON = 2**29  # lanes have 32 bits
TASK = np.dtype([("shift", np.int64), ("side", np.int32), ("duration", np.int32)], align=True)

View = tuple[int, int, int, int]  # one direction of a resource: first task, size, way to the mirror, and tag


class Resources(NamedTuple):
    """Resource r has `size[r]` tasks from `first[r]`, and half-way to the next their mirror images."""

    never: int  # before every head
    first: Array
    size: Array
    number: Array  # as in `Tasks`
    tasks: Array  # a task's earliest start is the cell of its side, plus its shift
    head: Array  # those starts, as last surveyed
    by_head: Array
    joined: Array  # scratch: a vector for each task


def resources_of(tasks: Array, first: Array, size: Array, number: Array, time: type[np.integer]) -> Resources:
    head, joined = (aligned(np.zeros(n, time)) for n in (len(tasks) + WIDTH, WIDTH * size.max(initial=0)))
    by_head = np.arange(len(tasks), dtype=np.uint32)
    return Resources(np.iinfo(time).min // 2, first, size, number, tasks, head, by_head, joined)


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
    tasks = np.zeros(len(index), TASK)
    tasks["side"] = engine.base + 2 * np.where(mirrored, given.last[index], given.node[index]) + mirrored
    tasks["shift"] = np.where(mirrored, -given.last_offset[index], given.offset[index])
    tasks["duration"] = given.duration[index]
    size = np.array([len(group) for group in groups], np.int64)
    number = given.resource[[group[0] for group in groups]]
    return resources_of(tasks, np.cumsum([0, *2 * size]), size, number, np.int32), given.literal[index]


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
                    resources.head[at(task)] = resources.never
        examine(engine, resources, choices, resource)
        if registers[FAILED]:
            return


@inline
def examine(engine: Engine, resources: Resources, choices: Choices | None, resource: int) -> None:
    """Applies the rules in both directions, to the heads as last surveyed."""
    low, size = resources.first[at(resource)], resources.size[at(resource)]
    half = (resources.first[at(resource + 1)] - low) >> 1
    for mirrored in range(2):
        first, mirror = low + mirrored * half, -half if mirrored else half
        tag = -1 - 2 * resources.number[at(resource)] - mirrored
        _sort(resources, first, first + size)
        for lane in range(0, size, WIDTH):
            engine.registers[TICKS] += (1 + resources.head.itemsize) * size
            _find_edges(engine, resources, choices, (first, size, mirror, tag), lane)
            if engine.registers[FAILED]:
                return


@inline
def _sort(resources: Resources, low: int, high: int) -> None:
    """An insertion sort, since the last order is nearly right."""
    head, by_head = resources.head, resources.by_head
    for place in range(low + 1, high):
        task = by_head[at(place)]
        while place > low and head[by_head[at(place - 1)]] > head[task]:
            by_head[at(place)] = by_head[at(place - 1)]
            place -= 1
        by_head[at(place)] = task


@inline
def _find_edges(engine: Engine, resources: Resources, choices: Choices | None, view: View, lane: int) -> None:
    """Takes for each task from number `lane` the set of those that are due no later. If the set cannot end in
    time, fails. If it cannot do so together with another task, that task starts after the whole set."""
    first, size, mirror, _ = view
    head, never = resources.head, resources.never
    tail = where((1 << min(size - lane, WIDTH)) - 1, load(head, first + mirror + lane), -never)
    # Run without a pause, the members met so far begin at `begin` at the earliest, and last for `work`.
    zero = work = tail - tail
    begin = zero + never
    for place in range(size):
        task = resources.by_head[at(first + place)] + 0
        inside, duration = tail <= head[at(task + mirror)], resources.tasks[at(task)]["duration"]
        with_task, added = larger(begin, zero + head[at(task)] - work), where(inside, zero + duration, 0)
        save(resources.joined, place * WIDTH, with_task + duration - added)
        begin, work = where(inside, with_task, begin), work + added
    latest, end = zero - tail - work, begin + work
    overloaded = begin > latest
    for place in range(size):
        task = resources.by_head[at(first + place)] + 0
        # No member is ahead, unless its set is overloaded.
        ahead = (load(resources.joined, place * WIDTH) > latest) & (end > head[at(task)])
        if ahead | overloaded:
            sets = overloaded or ahead & (end >= largest(where(ahead, end, never)))
            due = -head[at(first + mirror + lane + first_lane(sets))] + 0
            _conclude(engine, resources, choices, view, NONE if overloaded else task, due)
            if engine.registers[FAILED] or overloaded:
                return


@inline
def _windows(resources: Resources, view: View, outsider: int, due: int) -> tuple[int, int, int, int]:
    """The tasks from the place `window` on overfill a window that closes as late as `closing`. Those from
    `block` on, without `outsider`, cannot end before `end`. Gives these four."""
    first, size, mirror, _ = view
    work, extra, end, block, window, closing = 0, 0, resources.never, first + size, NONE, 0
    for place in range(first + size - 1, first - 1, -1):
        task = resources.by_head[at(place)] + 0
        head, duration = resources.head[at(task)] + 0, resources.tasks[at(task)]["duration"] + 0
        member = -resources.head[at(task + mirror)] <= due
        work, extra = work + duration * member, extra + duration * (task == outsider)
        later = member & (head + work > end)
        end, block = head + work if later else end, place if later else block
        full = (window == NONE) & (member | (task == outsider)) & (head + work + extra > due)
        window, closing = place if full else window, head + work + extra - 1 if full else closing
    return window, closing, window if outsider == NONE else block, end


@inline
def _conclude(
    engine: Engine, resources: Resources, choices: Choices | None, view: View, outsider: int, due: int
) -> None:
    """Explains why the tasks that are due by `due` cannot be, or else why they precede `outsider`."""
    first, size, mirror, tag = view
    head, by_head, tasks, atoms = resources.head, resources.by_head, resources.tasks, engine.atoms
    engine.registers[TICKS] += 3 * size
    window, closing, block, end = _windows(resources, view, outsider, due)
    start = begin_reason(engine, (2 if choices is None else 3) * size + 1 + WINDOW_WORDS)
    if start == NONE:
        return
    opening, block_opening = head[by_head[at(window)]] + 0, head[by_head[at(block)]] + 0
    stop = start + HEADER
    if outsider != NONE:
        own = tasks[at(outsider)]
        atoms[at(stop)] = atom_of(engine, own["side"] ^ 1, 1 - end + own["shift"])
        stop += 1
    for place in range(min(window, block), first + size):
        task = by_head[at(place)] + 0
        own, image, member = tasks[at(task)], tasks[at(task + mirror)], -head[at(task + mirror)] <= due
        least = opening if place >= window else resources.never
        least = max(least, block_opening if member & (place >= block) else least)
        atoms[at(stop)] = atom_of(engine, image["side"] + 0, -closing - image["shift"])
        stop += member
        atoms[at(stop)] = atom_of(engine, own["side"] + 0, least - own["shift"])
        stop += member | (task == outsider)
        if choices is not None:
            atoms[at(stop)] = atom_of(engine, choices.present[at(task)], 1)
            stop += member | (task == outsider)
    atoms[at(start + SIZE)], atoms[at(start + STEP)] = stop - start - HEADER, tag
    atoms[at(stop)], atoms[at(stop + 1)], atoms[at(stop + 2)] = opening, block_opening, closing
    engine.registers[REASONS] = stop + WINDOW_WORDS
    enforce(engine, start)
