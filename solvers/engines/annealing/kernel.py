"""Sweeps that judge each swap of neighbours on a machine in constant time, by all paths and not the longest.

A path of length L weighs exp(L / softness). An operation's `reach` is the weight of all paths from the
start of the schedule to its end: its own weight times the sum of its two predecessors' reaches. A sweep
works out reaches in topological order. What lies ahead is untouched since the sweep before, which ran the
other way, and so left the weight of all paths from there to the end. The two give the exact weight of the
paths through a pair, in either order. The kernel is the same both ways: "before" is what it has passed.

Reaches would overflow, so the order is cut into stretches, each of which scales them by `_SHRINK`.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.annealing.timeline import Timeline, sort_by_time
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw

ROUND_SWEEPS = 11  # an odd number
MOST_EXPONENT = 128  # of an operation's weight, which must be less than one stretch shrinks
_SHRINK = 2.0**-200
_FADING = np.array([1, _SHRINK, _SHRINK**2, 0])  # by the number of stretches since a reach was worked out
_BARRED = np.array([np.inf, 0])  # by whether a swap is possible
_GONE = 2**32 - 1  # in `Sweeper.written`
_NOISE_BITS = 10
_NOISE_POWER = 6
# Quantiles of a power of an exponential variable, with a mean of about 1. Most swaps are then judged nearly
# greedily, and a few are kicks. Single precision hides any difference between two machines' logarithms.
_QUANTILES = (np.arange(2**_NOISE_BITS) + 0.5) / 2**_NOISE_BITS
_NOISE = (np.log(_QUANTILES) ** _NOISE_POWER / 720).astype(np.float32).astype(np.float64)

# `by_job` and `by_machine` are the reaches of the two predecessors, in the sweep that last passed the node.
_NODE = np.dtype([("weight", "f8"), ("by_job", "f8"), ("by_machine", "f8"), ("job", "u4"), ("machine", "u4")])
_JOB = np.dtype([("reach", "f8"), ("last", "u4"), ("stretch", "i4")])
# `onward` is the weight of the paths from the job successor of `last`, and `place` is its own in `written`.
_MACHINE = np.dtype(
    [("reach", "f8"), ("onward", "f8"), ("last", "u4"), ("place", "u4"), ("stretch", "i4")], align=True
)


class Sweeper(NamedTuple):
    nodes: Array  # [operations] by place in the timeline
    order: Array  # [operations + 1] nodes, as the next sweep will meet them
    cuts: Array  # [operations + 2] the place in `order` at which each stretch begins, and then the end
    generator: Array
    rims: Array  # [2, jobs + machines] the reaches that a sweep begins with, forwards and backwards
    direction: Array  # [1] of the last sweep
    # Scratch.
    written: Array  # [2 * operations] the new order, with gaps
    jobs: Array  # [jobs] of each one's last node so far
    machines: Array  # [machines] likewise


def new_sweeper(timeline: Timeline) -> Sweeper:
    size, jobs, machines = len(timeline.entries), len(timeline.job_time), len(timeline.machine_time)
    return Sweeper(
        nodes=np.zeros(size, _NODE),
        order=np.zeros(size + 1, np.uint32),
        cuts=np.zeros(size + 2, np.int64),
        generator=np.zeros(1, np.uint64),
        rims=np.tile(np.repeat([1.0, 0.0], [jobs, machines]), (2, 1)),
        direction=np.zeros(1, np.int64),
        written=np.zeros(2 * size, np.uint32),
        jobs=np.zeros(jobs, _JOB),
        machines=np.zeros(machines, _MACHINE),
    )


@inline
def _exp(exponent: float) -> float:
    """Near enough up to `MOST_EXPONENT`, and by arithmetic that is the same on every machine."""
    small = exponent / 256
    power = 1 + small * (1 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24))))
    for _ in range(8):
        power *= power
    return power


@inline
def _reach_of(lane: Array, stretch: int) -> float:
    """Of the last node of a job or a machine, in the scale of `stretch`."""
    return lane.reach * _FADING[at(min(stretch - lane.stretch, len(_FADING) - 1))]  # type: ignore[attr-defined]


@inline
def _begin(sweeper: Sweeper, direction: int) -> None:
    sweeper.direction[0] = direction
    for number in range(len(sweeper.jobs)):
        job = sweeper.jobs[at(number)]
        job.reach, job.stretch = sweeper.rims[at(direction), at(number)], 0
    for number in range(len(sweeper.machines)):
        machine = sweeper.machines[at(number)]
        machine.reach, machine.stretch = (
            sweeper.rims[at(direction), at(len(sweeper.jobs) + number)] / _SHRINK,
            -1,
        )


@kernel
def weigh(sweeper: Sweeper, timeline: Timeline, softness: float) -> int:
    """The first sweep, which runs forwards and swaps nothing. Returns the number of stretches that it cut."""
    size, stretch, rate = len(sweeper.nodes), 0, 1 / softness
    _begin(sweeper, 0)
    sweeper.cuts[0] = 0
    for place in range(size):
        entry, node = timeline.entries[at(place)], sweeper.nodes[at(place)]
        job, machine = sweeper.jobs[entry.job], sweeper.machines[entry.machine]
        weight, by_job, by_machine = (
            _exp(entry.duration * rate),
            _reach_of(job, stretch),
            _reach_of(machine, stretch),
        )
        node.job, node.machine, node.weight = entry.job, entry.machine, weight
        node.by_job, node.by_machine = by_job, by_machine
        reach = job.reach = machine.reach = weight * (by_job + by_machine)
        job.stretch = machine.stretch = stretch
        sweeper.order[at(size - 1 - place)] = place
        if reach > 1 / _SHRINK:
            stretch += 1
            sweeper.cuts[at(stretch)] = place + 1
    sweeper.cuts[at(stretch + 1)] = size
    return stretch + 1


@inline
def _sweep_stretch(sweeper: Sweeper, stretch: int, count: int, heat: float) -> int:
    """Adds the stretch to the `count` places of `written`, and returns how many there are then."""
    nodes, jobs, written = sweeper.nodes, sweeper.jobs, sweeper.written
    for place in range(sweeper.cuts[at(stretch)], sweeper.cuts[at(stretch + 1)]):
        second_number = sweeper.order[at(place)]
        second = nodes[second_number]
        job, machine = jobs[second.job], sweeper.machines[second.machine]
        first_number = machine.last
        first = nodes[first_number]
        by_job, first_reach = _reach_of(job, stretch), _reach_of(machine, stretch)
        first_onward, second_onward, machine_onward = machine.onward, second.by_job, second.by_machine

        second_reach = second.weight * (by_job + first_reach)
        kept = first_reach * first_onward + second_reach * (second_onward + machine_onward)
        second_swapped = second.weight * (by_job + first.by_machine)
        first_swapped = first.weight * (first.by_job + second_swapped)
        swapped = second_swapped * second_onward + first_swapped * (first_onward + machine_onward)
        allowed = kept * (1 + heat * _NOISE[at(draw(sweeper.generator) >> (32 - _NOISE_BITS))])

        job.last, job.stretch, second.by_job = second_number, stretch, by_job
        written[at(count)] = second_number
        # While nothing follows `first`, it can go to the end of the order: that closes no cycle.
        possible = (jobs[first.job].last == first_number) & (machine.stretch == stretch)
        if swapped + _BARRED[at(possible)] < allowed:  # a branch on `possible` would mispredict
            second.by_machine = first.by_machine
            first.by_machine = job.reach = second_swapped
            jobs[first.job].reach = machine.reach = first_swapped
            written[machine.place] = _GONE
            count += 1
            written[at(count)] = first_number
        else:
            second.by_machine = first_reach
            job.reach = machine.reach = second_reach
            machine.onward, machine.last, machine.stretch = second_onward, second_number, stretch
        machine.place = count
        count += 1
    return count


@kernel
def sweep(sweeper: Sweeper, stretches: int, heat: float, sweeps: int) -> None:
    """Sweeps back and forth. A swap may multiply the weight of its paths by 1 + `heat` × noise."""
    cuts, size = sweeper.cuts, len(sweeper.nodes)
    for _ in range(sweeps):
        for low in range(stretches // 2 + 1):
            high = stretches - low
            cuts[at(low)], cuts[at(high)] = size - cuts[at(high)], size - cuts[at(low)]
        _begin(sweeper, 1 - sweeper.direction[0])
        count = 0
        for stretch in range(stretches):
            count = _sweep_stretch(sweeper, stretch, count, heat)
        place = 0
        for index in range(count - 1, -1, -1):
            number = sweeper.order[at(place)] = sweeper.written[at(index)]
            place += number != _GONE


@kernel
def adopt_order(sweeper: Sweeper, timeline: Timeline) -> None:
    """Gives the timeline the order that an odd number of sweeps left."""
    for place in range(len(timeline.entries)):
        timeline.spare[at(place)] = timeline.entries[at(place)]
    for place in range(len(timeline.entries)):
        timeline.entries[at(place)] = timeline.spare[sweeper.order[at(place)]]


@kernel
def anneal(
    sweeper: Sweeper, timeline: Timeline, rounds: int, sweeps: int, softness: float, heat: float
) -> None:
    """A round sweeps the timeline and sorts it anew, which lets other pairs meet."""
    for _ in range(rounds):
        sweep(sweeper, weigh(sweeper, timeline, softness), heat, sweeps)
        adopt_order(sweeper, timeline)
        sort_by_time(timeline, draw(sweeper.generator) / 2.0**32)


@kernel
def total_weight(sweeper: Sweeper, stretches: int) -> float:
    """Of all paths, after a sweep backwards. It compares only with that of the same rims and stretches."""
    total, jobs = 0.0, len(sweeper.jobs)
    for number in range(jobs):
        total += _reach_of(sweeper.jobs[at(number)], stretches - 1) * sweeper.rims[0, at(number)]
    for number in range(len(sweeper.machines)):
        total += _reach_of(sweeper.machines[at(number)], stretches - 1) * sweeper.rims[0, at(jobs + number)]
    return total


@kernel
def weigh_rims(timeline: Timeline, cuts: Array, softness: float, reach: Array, rims: Array) -> None:
    """Fills `rims[k]` for the part of the timeline from `cuts[k]` to the next. `reach` is scratch."""
    jobs, parts, rate = len(timeline.job_time), len(rims), 1 / softness
    for backwards in range(2):
        for lane in range(len(reach)):
            reach[at(lane)] = lane < jobs
        for turn in range(parts):
            part = parts - 1 - turn if backwards else turn
            _scale_down(reach)
            for lane in range(len(reach)):
                rims[at(part), at(backwards), at(lane)] = reach[at(lane)]
            first, end = cuts[at(part)], cuts[at(part + 1)]
            for step in range(end - first if turn + 1 < parts else 0):
                entry = timeline.entries[at(end - 1 - step if backwards else first + step)]
                job, machine = entry.job, at(jobs + entry.machine)
                reach[job] = reach[machine] = _exp(entry.duration * rate) * (reach[job] + reach[machine])
                if reach[job] > 1 / _SHRINK:
                    _scale_down(reach)


@inline
def _scale_down(reach: Array) -> None:
    """Until the largest is 1. What is too small to count would only slow the arithmetic."""
    largest = _SHRINK**3
    for lane in range(len(reach)):
        largest = max(largest, reach[at(lane)])
    for lane in range(len(reach)):
        reach[at(lane)] = reach[at(lane)] / largest if reach[at(lane)] > largest * _SHRINK**3 else 0.0
