"""A run's figures, as the coordinator holds them between reading and writing."""

from dataclasses import dataclass
from datetime import datetime

from solvers.problems.decimals import Value


@dataclass(frozen=True)
class Totals:
    """How far a run has come. The objective and the bound are as users see them."""

    events: int = 0
    snapshots: int = 0  # the pool changes among the events
    work: int = 0
    cpu_seconds: float = 0.0
    status: str = "unknown"
    objective: Value | None = None
    lower_bound: Value = 0
    solution_id: str | None = None


@dataclass(frozen=True)
class Checkpoint:
    totals: Totals
    data: bytes


@dataclass(frozen=True)
class Saved:
    """What is remembered of a checkpoint. Its data is fetched when the run is about to start from it."""

    totals: Totals
    size: int  # in bytes


@dataclass
class Attempt:
    number: int
    environment_id: str | None
    started_at: datetime
    start: Totals
    outcome: str | None = None
    error: str | None = None
