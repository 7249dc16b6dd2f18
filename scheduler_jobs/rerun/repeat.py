"""Repeats a leg of a stored run in this process, and holds each event against the stored one."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from solvers.contract.events import Event, Improvement, Measurement, PoolChange
from solvers.problems.decimals import Value
from solvers.problems.model import Problem, Solution
from solvers.running.clock import ReplayingClock
from solvers.running.legs import Reached
from solvers.running.registry import solver_class
from solvers.running.run import Run, RunSpec

_SLICE_SECONDS = 0.2
# A solver that is not repeatable may never reach the stored work. It gets this much of the stored CPU time.
_PATIENCE_FACTOR, _PATIENCE_SECONDS = 3, 5.0


class Mark(NamedTuple):
    """An event without its time and its schedule. Objectives are in the solvers' units."""

    work: int
    kind: type
    figures: tuple[object, ...]

    @classmethod
    def improvement(cls, work: int, objective: int | None, bound: int) -> Self:
        return cls(work, Improvement, (objective, bound))

    @classmethod
    def pool_change(cls, work: int, slot: int, objective: int) -> Self:
        return cls(work, PoolChange, (slot, objective))

    @classmethod
    def measurement(cls, work: int, name: str, value: float) -> Self:
        return cls(work, Measurement, (name, repr(float(value))))  # as text, so that NaN equals itself

    @classmethod
    def of(cls, event: Event) -> Self:
        match event.change:
            case Improvement(objective, bound):
                return cls.improvement(event.work, objective, bound)
            case PoolChange(slot, member):
                return cls.pool_change(event.work, slot, member.objective)
            case Measurement(name, value):
                return cls.measurement(event.work, name, value)

    def describe(self, problem: Problem) -> str:
        def value(units: object) -> Value | str:
            return problem.value(int(units)) if isinstance(units, int | np.integer) else "none"

        first, second = self.figures
        if self.kind is Improvement:
            return f"objective {value(first)} and bound {value(second)} at work {self.work:,}"
        if self.kind is PoolChange:
            return f"{value(second)} in slot {first} of the pool at work {self.work:,}"
        return f"{first} = {second} at work {self.work:,}"


@dataclass(frozen=True)
class StoredLeg:
    spec: RunSpec
    clock: bytes | None
    marks: Mapping[int, Mark]  # by the numbers of the events
    end: Reached
    ends_run: bool  # any other leg is repeated as far as its last event, since only that bears on the next

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing in it to repeat."""
        start = self.spec.earlier or Reached()
        idle = self.spec.earlier is not None and self.end.work == start.work
        return self.end.events == start.events and (idle or not self.ends_run)


@dataclass(frozen=True)
class Repetition:
    difference: str | None  # the first
    clock_missed: bool = False  # the solver looked at the clock, of which there is no record


def repeat(leg: StoredLeg) -> Repetition:
    """Stops at the first difference."""
    spec, end, start = leg.spec, leg.end, leg.spec.earlier or Reached()
    repeatable, clock = solver_class(spec.solver, spec.problem).repeatable, ReplayingClock(leg.clock)
    patience = _PATIENCE_FACTOR * end.cpu_seconds + _PATIENCE_SECONDS
    pool = dict(start.pool)
    with closing(Run(spec, clock=clock)) as run:

        def far_enough() -> bool:
            if run.work > end.work or (not repeatable and run.cpu_seconds > patience):
                return True
            at_end = run.work == end.work and (end.work > 0 or run.cpu_seconds >= end.cpu_seconds)
            return run.event_count >= end.events and (at_end or not leg.ends_run)

        while True:
            piece = run.advance(_SLICE_SECONDS, far_enough)
            difference = _first_difference(leg, piece.events, pool)
            if difference or piece.finished or far_enough():
                break
    if difference is None and piece.event_count < end.events:
        stored = leg.marks[piece.event_count].describe(spec.problem)
        difference = f"the stored run has {stored}, and this one has nothing new by work {piece.work:,}"
    if difference is None and leg.ends_run and piece.work != end.work:
        difference = f"the stored run ends at work {end.work:,}, and this one at {piece.work:,}"
    if difference is None and not _same(piece.best, end.best):
        difference = "the two best schedules are not the same"
    if difference is None and not all(_same(pool.get(slot), member) for slot, member in end.pool.items()):
        difference = "the two pools do not hold the same schedules"
    return Repetition(difference, repeatable and clock.missed and spec.limits.work_limit is None)


def _first_difference(leg: StoredLeg, events: Iterable[Event], pool: dict[int, Solution]) -> str | None:
    """Also applies the events to `pool`."""
    for event in events:
        if (mark := Mark.of(event)) != (stored := leg.marks.get(event.number)):
            then = "nothing more" if stored is None else stored.describe(leg.spec.problem)
            return f"the stored run has {then}, and this one has {mark.describe(leg.spec.problem)}"
        if isinstance(event.change, PoolChange):
            pool[event.change.slot] = event.change.solution
    return None


def _same(one: Solution | None, other: Solution | None) -> bool:
    if one is None or other is None:
        return one is other
    return (
        one.objective == other.objective
        and np.array_equal(one.starts, other.starts)
        and (one.machines is None or other.machines is None or np.array_equal(one.machines, other.machines))
    )
