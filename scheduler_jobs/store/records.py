"""A run's figures, as the coordinator holds them between reading and writing."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Self

from solvers.problems.decimals import Value
from solvers.running.legs import Reached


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

    @classmethod
    def of(cls, row: Any, prefix: str = "") -> Self:
        """From those columns of a row that have the names of the fields, after `prefix`."""
        columns = row._asdict()
        values = {one.name: columns.get(prefix + one.name) for one in fields(cls)}
        values["solution_id"] = values["solution_id"] and str(values["solution_id"]).replace("-", "")
        return cls(**{name: value for name, value in values.items() if value is not None})


@dataclass(frozen=True)
class LegStart:
    """The end of a run's earlier legs, as the database and as the solver see it."""

    totals: Totals
    reached: Reached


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
    output: str | None = None  # of a user's solver
    restoring: bool = False  # it has a checkpoint, and has yet to show that it can go on from it
