"""Which Boolean to decide, and which way.

A variable's activity counts its part in recent failures (VSIDS), the reasons of a clause's atoms included,
as in Aries. A Boolean scores its own, and a little of that of its two times.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.engine import ASSIGNED, TICKS, Engine

_TIMES_WEIGHT = 0.03
_MOST_ACTIVITY = 1e25  # single precision holds it, times any duration of a grid


class Branching(NamedTuple):
    guided: bool  # or else the tighter arc goes first, which refutes sooner
    by_window: bool  # whether a score is divided by the widths of the two windows
    only_broken: bool  # whether to pass over Booleans that `times` respect
    first_in_clause: int  # these count as broken until they are decided
    decay: float
    restart_scale: int
    reason_bump: float  # the share of a bump that goes to the reasons of a clause's atoms
    place: Array  # of each variable in `activity`, which only a grid changes
    activity: Array  # the last entry is what a bump adds
    guide: Array  # by Boolean, 0 or 1 for the literal to try first
    times: Array  # by node: the earliest times, or with costs the cheapest


def first_activity(size: int, generator: Array) -> Array:
    """Equal but for some noise, which breaks ties."""
    return 1 + np.random.SeedSequence(int(generator[0])).generate_state(size + 1) / 2.0**42


@inline
def bump(branching: Branching, side: int, share: float) -> None:
    branching.activity[branching.place[at(side >> 1)]] += share * branching.activity[-1]


@inline
def decay(branching: Branching) -> None:
    activity = branching.activity
    activity[-1] /= branching.decay
    if activity[-1] > _MOST_ACTIVITY:
        for variable in range(len(activity)):
            activity[at(variable)] = max(activity[at(variable)], 1.0) / _MOST_ACTIVITY


@inline
def choose(engine: Engine, branching: Branching) -> int:
    """The literal to make true, or NONE if `times` are a schedule."""
    times = branching.times
    chosen, best, any_broken = NONE, 0.0, False
    engine.registers[TICKS] += len(times) + len(engine.order) - engine.registers[ASSIGNED]
    for place in range(engine.registers[ASSIGNED], len(engine.order)):
        literal = engine.order[at(place)] & ~1
        one, other = engine.tail[at(literal)], engine.tail[at(literal + 1)]
        score = score_of(engine, branching, literal)
        if score > best or not any_broken:
            apart = times[other] - times[one]
            broken = (apart < engine.length[at(literal)]) & (-apart < engine.length[at(literal + 1)])
            broken |= literal >= 2 * branching.first_in_clause
            any_broken |= broken
            if score > best and (broken or not branching.only_broken):
                chosen, best = literal, score
    return oriented(engine, branching, chosen) if any_broken else NONE


@inline
def oriented(engine: Engine, branching: Branching, even: int) -> int:
    """The literal to try first, of the Boolean whose even literal this is."""
    if branching.guided:
        return even + branching.guide[at(even >> 1)]
    return even + (room(engine, even + 1) <= room(engine, even))


@inline
def score_of(engine: Engine, branching: Branching, literal: int) -> float:
    """Of the Boolean whose even literal this is."""
    activity, first_time = branching.activity, engine.base >> 1
    one, other = engine.tail[at(literal)], engine.tail[at(literal + 1)]
    of_times = activity[at(first_time + one)] + activity[at(first_time + other)]
    score = activity[at(literal >> 1)] + _TIMES_WEIGHT * of_times
    if branching.by_window:
        score /= _width(engine, one) + _width(engine, other)
    return score


@inline
def _width(engine: Engine, node: int) -> int:
    return 1 - engine.cells[at(engine.base + 2 * node)] - engine.cells[at(engine.base + 2 * node + 1)]


@inline
def room(engine: Engine, literal: int) -> int:
    tail, head = engine.base + 2 * engine.tail[at(literal)], engine.base + 2 * engine.tail[at(literal ^ 1)]
    return -engine.cells[at(head + 1)] - engine.cells[at(tail)] - engine.length[at(literal)]
