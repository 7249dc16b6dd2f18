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

from solvers.engines.annealing.timeline import Timeline
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw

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
    # Scratch.
    written: Array  # [2 * operations] the new order, with gaps
    jobs: Array  # [jobs] of each one's last node so far
    machines: Array  # [machines] likewise


def new_sweeper(timeline: Timeline) -> Sweeper:
    size = len(timeline.entries)
    return Sweeper(
        nodes=np.zeros(size, _NODE),
        order=np.zeros(size + 1, np.uint32),
        cuts=np.zeros(size + 2, np.int64),
        generator=np.zeros(1, np.uint64),
        written=np.zeros(2 * size, np.uint32),
        jobs=np.zeros(len(timeline.job_time), _JOB),
        machines=np.zeros(len(timeline.machine_time), _MACHINE),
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
def _begin(sweeper: Sweeper) -> None:
    for number in range(len(sweeper.jobs)):
        job = sweeper.jobs[at(number)]
        job.reach, job.stretch = 1.0, 0
    for number in range(len(sweeper.machines)):
        machine = sweeper.machines[at(number)]
        machine.reach, machine.stretch = 0.0, -1


@kernel
def weigh(sweeper: Sweeper, timeline: Timeline, softness: float) -> int:
    """The first sweep, which runs forwards and swaps nothing. Returns the number of stretches that it cut."""
    size, stretch, rate = len(sweeper.nodes), 0, 1 / softness
    _begin(sweeper)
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
        _begin(sweeper)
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
