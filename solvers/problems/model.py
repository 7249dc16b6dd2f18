"""The problem that solvers see. It has no name and no published bounds."""

import hashlib
import json
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError

MAX_OPERATIONS = 1_000_000
MAX_MACHINES = 1_000_000
# Every time then fits a double, so JSON readers keep it exact, and sums of a few times fit 64 bits.
MAX_HORIZON = 2**53

Integers = NDArray[np.int64]


class Operation(NamedTuple):
    machine: int
    duration: int


@dataclass(frozen=True, eq=False)
class Solution:
    """A schedule: the start of each operation, job by job in file order, and its objective."""

    objective: int
    starts: Integers


@dataclass(frozen=True, init=False)
class Problem:
    """A job shop. Jobs may differ in length, revisit a machine, and hold operations of no duration.

    The arrays number the operations from 0, job by job.
    """

    jobs: tuple[tuple[Operation, ...], ...]

    def __init__(self, jobs: Iterable[Iterable[tuple[int, int]]]) -> None:
        """`jobs` holds the `(machine, duration)` pairs of each job, with machines from 0."""
        routes = tuple(_route(number, job) for number, job in enumerate(jobs))
        object.__setattr__(self, "jobs", routes)
        if not routes:
            raise InputError("the problem has no jobs")
        if self.size > MAX_OPERATIONS:
            raise InputError(f"the problem has {self.size:,} operations; the limit is {MAX_OPERATIONS:,}")
        if self.horizon > MAX_HORIZON:
            raise InputError(f"the durations add up to {self.horizon:,}; the limit is {MAX_HORIZON:,}")

    @cached_property
    def size(self) -> int:
        """The number of operations."""
        return sum(map(len, self.jobs))

    @cached_property
    def horizon(self) -> int:
        """The sum of all durations, which no schedule without idle time exceeds."""
        return sum(operation.duration for job in self.jobs for operation in job)

    @cached_property
    def machine_count(self) -> int:
        return int(self.machine.max()) + 1

    @cached_property
    def machine(self) -> Integers:
        return np.array([operation.machine for job in self.jobs for operation in job], dtype=np.int64)

    @cached_property
    def duration(self) -> Integers:
        return np.array([operation.duration for job in self.jobs for operation in job], dtype=np.int64)

    @cached_property
    def job(self) -> Integers:
        return np.repeat(np.arange(len(self.jobs)), np.diff(self.job_offset))

    @cached_property
    def job_offset(self) -> Integers:
        """Job j holds the operations from `job_offset[j]` up to `job_offset[j + 1]`."""
        return np.cumsum([0, *map(len, self.jobs)], dtype=np.int64)

    @cached_property
    def digest(self) -> str:
        """Identifies the content. Databases and the catalogue store it, so it must never change."""
        return hashlib.sha256(json.dumps(self.to_data(), separators=(",", ":")).encode()).hexdigest()

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_data` reads."""
        return {"jobs": [[list(operation) for operation in job] for job in self.jobs]}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Problem":
        return cls(data["jobs"])


def _route(job: int, pairs: Iterable[tuple[int, int]]) -> tuple[Operation, ...]:
    route = []
    for position, pair in enumerate(pairs):
        where = f"job {job}, operation {position}"
        try:
            machine, duration = map(operator.index, pair)
        except (TypeError, ValueError):
            raise InputError(f"{where}: expected whole numbers (machine, duration), not {pair!r}") from None
        if not 0 <= machine < MAX_MACHINES:
            raise InputError(f"{where}: machine {machine} is not between 0 and {MAX_MACHINES - 1:,}")
        if duration < 0:
            raise InputError(f"{where}: the duration {duration} is negative")
        route.append(Operation(machine, duration))
    if not route:
        raise InputError(f"job {job} has no operations")
    return tuple(route)
