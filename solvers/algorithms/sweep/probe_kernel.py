"""A depth-first search, in the order of time, for a schedule that ends by a given bound.

No machine waits while it has work. Where several jobs wait for one, the search looks a little way ahead,
and gives each of them a latest start: any later, and it misses the bound, or some machine on its route runs
out of other work and has no time to spare. That needs no more than a time window for each nearby operation.

A wrong choice may show only hundreds of choices later, too many for backtracking. So the search goes in
trials. Each follows the deepest dive so far, the guide, departs from it at one random choice, and backtracks
only a few times. It is not complete, and proves nothing by failing.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Problem

# The places in `Dive.counters`.
DEPTH = 0  # how many operations are placed
DEEPEST = 1  # the depth of the guide
TICKS = 2  # the work of this call
RANK = 3  # of the choice to try next at this depth
AGREED = 4  # the depth up to which the dive is the guide's
DEPARTURE = 5  # the depth from which this trial has yet to depart from the guide
FAILS = 6  # that this trial has left
GUIDED = 7  # the depth up to which this trial prefers the guide's choices
COUNTERS = 8

_NEVER = 2**62
_NONE = -1
_LOOK = 12  # mean durations beyond the end of the two longest rivals
_FEWEST_FAILS = 4  # that a trial may have; one in k gets k times as many
_FURTHER = 0.7 * 2**32  # the chance that a trial departs twice as far back
_MOST_AHEAD = 32  # operations of one job


class Dive(NamedTuple):
    # The problem.
    job: Array  # [operations]
    machine: Array  # [operations]
    duration: Array  # [operations]
    tail: Array  # [operations] the rest of the job, after the operation
    job_end: Array  # [jobs] one past its last operation
    mean_duration: int
    # The partial schedule.
    counters: Array  # [COUNTERS]
    order: Array  # [operations] by depth
    next_rank: Array  # [operations] by depth: the choice to try on coming back, or 0 for none
    start: Array  # [operations]
    machine_was_free: Array  # [operations] by depth
    waiting: Array  # [jobs] the first operation that is not placed
    job_free: Array  # [jobs] or `_NEVER` once it is done
    job_machine: Array  # [jobs] of `waiting`
    machine_free: Array  # [machines]
    load: Array  # [machines] the work that is not placed
    # The guide.
    guide: Array  # [operations] by depth
    guide_depth: Array  # [operations] or `_NEVER`
    # Scratch.
    rivals: Array  # [jobs] operations
    latest: Array  # [jobs] the latest start of each of the `rivals`
    seen_end: Array  # [jobs] one past the last operation that the look ahead took in
    head: Array  # [operations]
    earliest: Array  # [machines] the start of a list of nearby operations, by head
    later: Array  # [operations] the next in that list


def new_dive(problem: Problem, backwards: bool) -> Dive:
    """Going `backwards`, time runs from the end, and operations and jobs are numbered from the last."""
    size, jobs, machines = problem.size, len(problem.jobs), problem.machine_count
    job, machine, duration, offset = problem.job, problem.machine, problem.duration, problem.job_offset
    head, tail = job_heads_and_tails(problem)
    if backwards:
        job, offset = jobs - 1 - job[::-1], size - offset[::-1]
        machine, duration, tail = machine[::-1].copy(), duration[::-1].copy(), head[::-1].copy()
    waiting, load = offset[:-1].copy(), np.zeros(machines, np.int64)
    np.add.at(load, machine, duration)

    counters = np.zeros(COUNTERS, np.int64)
    counters[DEPARTURE] = _NEVER

    def zeros(count: int) -> Array:
        return np.zeros(count, np.int64)

    return Dive(
        job=job,
        machine=machine,
        duration=duration,
        tail=tail,
        job_end=offset[1:],
        mean_duration=problem.horizon // size + 1,
        counters=counters,
        order=zeros(size),
        next_rank=zeros(size),
        start=zeros(size),
        machine_was_free=zeros(size),
        waiting=waiting,
        job_free=zeros(jobs),
        job_machine=machine[waiting],
        machine_free=zeros(machines),
        load=load,
        guide=zeros(size),
        guide_depth=np.full(size, _NEVER),
        rivals=zeros(jobs),
        latest=zeros(jobs),
        seen_end=zeros(jobs),
        head=zeros(size),
        earliest=zeros(machines),
        later=zeros(size),
    )


@inline
def _place(dive: Dive, depth: int, op: int) -> None:
    job, machine = at(dive.job[at(op)]), at(dive.machine[at(op)])
    dive.order[at(depth)], dive.machine_was_free[at(depth)] = op, dive.machine_free[machine]
    dive.start[at(op)] = max(dive.job_free[job], dive.machine_free[machine])
    dive.job_free[job] = dive.machine_free[machine] = dive.start[at(op)] + dive.duration[at(op)]
    dive.load[machine] -= dive.duration[at(op)]
    dive.waiting[job] = op + 1
    if op + 1 == dive.job_end[job]:
        dive.job_free[job] = _NEVER
    else:
        dive.job_machine[job] = dive.machine[at(op + 1)]


@inline
def _take_back(dive: Dive, depth: int) -> None:
    op = dive.order[at(depth)]
    job, machine = at(dive.job[at(op)]), dive.machine[at(op)]
    dive.machine_free[at(machine)] = dive.machine_was_free[at(depth)]
    dive.load[at(machine)] += dive.duration[at(op)]
    dive.waiting[job], dive.job_machine[job] = op, machine
    follows = op > 0 and dive.job[at(op - 1)] == dive.job[at(op)]
    dive.job_free[job] = dive.start[at(op - 1)] + dive.duration[at(op - 1)] if follows else 0


@inline
def _list_rivals(dive: Dive) -> tuple[int, int]:
    """The earliest time at which anything can start, and how many jobs wait then for one machine."""
    now, machine, count = _NEVER, 0, 0
    for job in range(len(dive.waiting)):
        start = max(dive.job_free[at(job)], dive.machine_free[at(dive.job_machine[at(job)])])
        if start < now:
            now, machine, count = start, dive.job_machine[at(job)], 0
        if start == now and dive.job_machine[at(job)] == machine:
            dive.rivals[at(count)] = dive.waiting[at(job)]
            count += 1
    dive.counters[TICKS] += len(dive.waiting)
    return now, count


@inline
def _look_ahead(dive: Dive, horizon: int) -> int:
    """Lists by machine what could start by `horizon`. Returns the least head of all that it leaves out."""
    for machine in range(len(dive.earliest)):
        dive.earliest[at(machine)] = _NONE
    unseen, ticks = _NEVER, len(dive.earliest)
    for job in range(len(dive.waiting)):
        op, head = dive.waiting[at(job)], dive.job_free[at(job)]
        while op < dive.job_end[at(job)]:
            machine = dive.machine[at(op)]
            head = dive.head[at(op)] = max(head, dive.machine_free[at(machine)])
            if head > horizon or op - dive.waiting[at(job)] == _MOST_AHEAD:
                unseen = min(unseen, head)
                break
            before, after = _NONE, dive.earliest[at(machine)]
            while after != _NONE and dive.head[at(after)] < head:
                before, after, ticks = after, dive.later[at(after)], ticks + 2
            dive.later[at(op)] = after
            if before == _NONE:
                dive.earliest[at(machine)] = op
            else:
                dive.later[at(before)] = op
            op, head, ticks = op + 1, head + dive.duration[at(op)], ticks + 8
        dive.seen_end[at(job)] = op
    dive.counters[TICKS] += ticks
    return unseen


@inline
def _runs_dry(dive: Dive, machine: int, bound: int, unseen: int, without: int) -> int:
    """When a machine that starts as late as it may has nothing to do but `without`, or else `_NEVER`."""
    time, op = bound - dive.load[at(machine)], dive.earliest[at(machine)]
    while op != _NONE and dive.head[at(op)] <= time < unseen:
        time, op = time + dive.duration[at(op)] * (op != without), dive.later[at(op)]
        dive.counters[TICKS] += 2
    return time if time < min(unseen, bound) else _NEVER


@inline
def _latest_start(dive: Dive, rival: int, bound: int, unseen: int) -> int:
    latest, elapsed = bound - dive.tail[at(rival)] - dive.duration[at(rival)], 0
    for op in range(rival, dive.seen_end[at(dive.job[at(rival)])]):
        latest = min(latest, _runs_dry(dive, dive.machine[at(op)], bound, unseen, op) - elapsed)
        elapsed += dive.duration[at(op)]
    return latest


@inline
def _rank_rivals(dive: Dive, now: int, count: int, bound: int, guided: bool) -> int:
    """Keeps those that can go first, in the guide's order or by latest end. Returns how many they are."""
    longest = second_longest = 0
    for index in range(count):
        duration = dive.duration[at(dive.rivals[at(index)])]
        longest, second_longest = max(longest, duration), max(second_longest, min(longest, duration))
    unseen = _look_ahead(dive, now + longest + second_longest + _LOOK * dive.mean_duration)
    for machine in range(len(dive.earliest)):
        if _runs_dry(dive, machine, bound, unseen, _NONE) != _NEVER:
            return 0

    urgent, least, second_least = _NONE, _NEVER, _NEVER
    for index in range(count):
        latest = dive.latest[at(index)] = _latest_start(dive, dive.rivals[at(index)], bound, unseen)
        urgent = index if latest < least else urgent
        least, second_least = min(least, latest), min(second_least, max(least, latest))

    kept = 0
    for index in range(count):
        rival, latest = dive.rivals[at(index)], dive.latest[at(index)]
        duration = dive.duration[at(rival)]
        if now <= latest and now + duration <= (second_least if index == urgent else least):
            key = len(dive.order) + latest + duration
            key = min(key, dive.guide_depth[at(rival)]) if guided else key
            place, kept = kept, kept + 1  # `latest` holds the keys of those that are kept
            while place > 0 and dive.latest[at(place - 1)] > key:
                dive.rivals[at(place)] = dive.rivals[at(place - 1)]
                dive.latest[at(place)] = dive.latest[at(place - 1)]
                place -= 1
                dive.counters[TICKS] += 1
            dive.rivals[at(place)], dive.latest[at(place)] = rival, key
    return kept


@inline
def _count_choices(dive: Dive, depth: int, bound: int) -> int:
    """Leaves in `rivals` the operations that may come next, best first."""
    now, count = _list_rivals(dive)
    op = at(dive.rivals[0])
    if now + dive.load[at(dive.machine[op])] > bound:
        return 0
    if count > 1:
        return _rank_rivals(dive, now, count, bound, depth <= dive.counters[GUIDED])
    return 1 if now + dive.duration[op] + dive.tail[op] <= bound else 0


@inline
def _become_guide(dive: Dive, depth: int) -> None:
    counters = dive.counters
    for level in range(counters[AGREED], counters[DEEPEST]):
        dive.guide_depth[at(dive.guide[at(level)])] = _NEVER
    for level in range(counters[AGREED], depth):
        op = dive.guide[at(level)] = dive.order[at(level)]
        dive.guide_depth[at(op)] = level
    if depth > counters[DEEPEST]:
        counters[FAILS], counters[DEPARTURE] = max(counters[FAILS], 4 * _FEWEST_FAILS), _NEVER
    counters[AGREED] = counters[DEEPEST] = depth


@inline
def _retreat(dive: Dive, depth: int, generator: Array) -> int:
    """From a dead end to the last choice that is left, or to the start of a new trial. Returns that depth."""
    counters = dive.counters
    if depth >= counters[DEEPEST]:
        _become_guide(dive, depth)
    counters[FAILS] -= 1
    goal = depth - 1
    while goal >= 0 and dive.next_rank[at(goal)] == 0:
        goal -= 1
    if goal >= 0 and counters[FAILS] >= 0:
        counters[RANK] = dive.next_rank[at(goal)]
    else:
        distance = len(dive.earliest)
        while distance < counters[DEEPEST] and draw(generator) < _FURTHER:
            distance *= 2
        counters[DEPARTURE] = counters[DEEPEST] - ((draw(generator) * min(distance, counters[DEEPEST])) >> 32)
        counters[RANK], counters[GUIDED] = 0, _NEVER
        counters[FAILS] = _FEWEST_FAILS * 2**32 // max(draw(generator), 2**22)
        goal = min(counters[DEPARTURE], counters[AGREED])
    for level in range(depth - 1, goal - 1, -1):
        _take_back(dive, level)
    counters[AGREED] = min(counters[AGREED], goal)
    counters[TICKS] += 8 * depth - 8 * goal + 100
    return goal


@kernel
def descend(dive: Dive, bound: int, ticks: int, generator: Array) -> None:
    """Searches until all is placed, or about `ticks` of work are done."""
    counters = dive.counters
    depth, counters[TICKS] = counters[DEPTH], 0
    while depth < len(dive.order) and counters[TICKS] < ticks:
        count, rank = _count_choices(dive, depth, bound), counters[RANK]
        if count > 1 and rank == 0 and depth >= counters[DEPARTURE]:
            rank, counters[DEPARTURE] = 1 + ((draw(generator) * (count - 1)) >> 32), _NEVER
            counters[GUIDED] = depth if draw(generator) < 2**31 else _NEVER
        if rank >= count:
            depth = _retreat(dive, depth, generator)
            continue
        op = dive.rivals[at(rank)]
        dive.next_rank[at(depth)], counters[RANK] = rank + 1 if rank + 1 < count else 0, 0
        counters[AGREED] += counters[AGREED] == depth == dive.guide_depth[at(op)]
        _place(dive, depth, op)
        depth += 1
    counters[DEPTH] = depth


@kernel
def place_again(dive: Dive) -> None:
    """Derives the rest of a new dive from its `counters`, `order` and `guide`."""
    for depth in range(dive.counters[DEPTH]):
        _place(dive, depth, dive.order[at(depth)])
    for depth in range(dive.counters[DEEPEST]):
        dive.guide_depth[at(dive.guide[at(depth)])] = depth
