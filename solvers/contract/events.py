"""What a run reports as it goes."""

from dataclasses import dataclass

from solvers.problems.model import Solution


@dataclass(frozen=True)
class Improvement:
    """The best objective fell, or the lower bound rose."""

    objective: int | None
    lower_bound: int
    solution: Solution | None  # None where only the bound changed


@dataclass(frozen=True)
class PoolChange:
    """`solution` entered the elite pool at `slot`, in place of whatever was there. Pools never shrink."""

    slot: int
    solution: Solution


@dataclass(frozen=True)
class Measurement:
    """A named figure of the algorithm's own, such as the start of a phase or a learned weight."""

    name: str
    value: float


Change = Improvement | PoolChange | Measurement


@dataclass(frozen=True)
class Event:
    """A change and when it happened. Under a work limit, all but `cpu_seconds` repeats exactly."""

    number: int  # counts a run's events from 0, with no gaps, across checkpoints
    work: int
    cpu_seconds: float
    component: str  # the part of the algorithm that made the change
    change: Change
