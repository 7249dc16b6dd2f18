"""The problem that solvers see. It has no name and no published bounds."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.problems.decimals import Value, places_of, scaled, unscaled
from solvers.problems.features import (
    DueDate,
    Feature,
    Lag,
    checked_due_dates,
    checked_lags,
    checked_open_jobs,
    checked_releases,
    counted,
    whole,
)
from solvers.problems.names import checked_names
from solvers.problems.plans import Downtime, Fixed, checked_after, checked_downtime, checked_fixed
from solvers.problems.routes import Alternatives, CheckedRoutes, Options, Route, checked_routes
from solvers.problems.setups import Setups, checked_setups, require_triangle_inequality

MAX_OPERATIONS = 1_000_000
MAX_TIME_PLACES = 9
# Every time then fits a double, so JSON readers keep it exact, and sums of a few times fit 64 bits.
MAX_HORIZON = 2**53
MAX_OBJECTIVE = 2**61
NO_LIMIT = 2**60  # a most wait that nothing within the horizon comes near

Integers = NDArray[np.int64]


class Costs(NamedTuple):
    """By job: the due date, and the two costs in the unit of `Solution.objective`."""

    due: Integers
    earliness: Integers
    tardiness: Integers

    def total(self, ends: Integers) -> int:
        """The cost of jobs that end within the horizon."""
        return int(np.maximum(self.tardiness * (ends - self.due), self.earliness * (self.due - ends)).sum())


@dataclass(frozen=True, eq=False)
class Solution:
    """A schedule: the start of each operation, job by job in file order, and its objective.

    Objectives and bounds are integers inside the solvers. `Problem.value` gives what users see.
    """

    objective: int
    starts: Integers
    machines: Integers | None = None  # the chosen ones, where the problem has alternatives

    def copy(self) -> "Solution":
        machines = None if self.machines is None else self.machines.copy()
        return Solution(int(self.objective), self.starts.copy(), machines)

    def numbers(self) -> list[int]:
        """The starts, and then any chosen machines, as programs print and read a schedule."""
        return self.starts.tolist() + ([] if self.machines is None else self.machines.tolist())


@dataclass(frozen=True, init=False)
class Problem:
    """A shop. Jobs may differ in length, revisit a machine, and hold operations of no duration.

    The arrays number the operations from 0, job by job. A feature that constrains nothing is dropped.
    Where an operation has `alternatives`, `jobs`, `machine` and `duration` hold the quickest.
    """

    jobs: tuple[Route, ...]
    open_jobs: tuple[int, ...]
    releases: tuple[int, ...] | None
    lags: tuple[tuple[Lag, ...], ...] | None
    setups: Setups | None
    due_dates: tuple[DueDate, ...] | None
    time_places: int
    job_names: tuple[str, ...] | None
    machine_names: tuple[str, ...] | None
    alternatives: tuple[tuple[Alternatives, ...], ...] | None
    downtime: tuple[Downtime, ...]
    fixed: tuple[Fixed, ...]
    after: tuple[tuple[int, ...], ...] | None
    clock: tuple[str, str] | None  # the unit and the origin in which files spell times; solvers ignore it

    def __init__(
        self,
        jobs: Iterable[Iterable[tuple[int, int] | Sequence[tuple[int, int]]]],
        *,
        open_jobs: Iterable[int] = (),
        releases: Iterable[int] | None = None,
        lags: Iterable[Iterable[tuple[int, int | None]]] | None = None,
        setups: Setups | Sequence[Any] | None = None,
        due_dates: Iterable[tuple[int, Value | float | str, Value | float | str]] | None = None,
        time_places: int = 0,
        job_names: Iterable[str] | None = None,
        machine_names: Iterable[str] | None = None,
        downtime: Iterable[tuple[int, int, int]] = (),
        fixed: Iterable[tuple[int, int, int]] = (),
        after: Iterable[Iterable[int]] | None = None,
        clock: Sequence[str] | None = None,
    ) -> None:
        """`jobs` holds the `(machine, duration)` pairs of each job, with machines from 0. A list of
        pairs in the place of one is an operation that may take any of those machines.

        The operations of the `open_jobs` run one at a time, in any order. `releases` has each job's earliest
        start. `lags` has for each job the `(least, most)` wait between each operation and the next, with None
        for no most. `setups` is `(families, times, initial)`, as in `Setups`. `due_dates` has each job's
        `(due date, earliness cost, tardiness cost)`, and makes their total the objective, not the makespan.
        `downtime` has `(machine, start, end)`, `fixed` has `(job, operation, start)`, and `after` has for
        each job those that must end before it starts.

        Times are integers in units of 10^-`time_places`: with one place, 25 is 2.5. Costs are for a whole 1.
        """
        routes, alternatives = checked_routes(jobs)
        lengths = [len(route) for route in routes]
        if not routes:
            raise InputError("the problem has no jobs")
        if sum(lengths) > MAX_OPERATIONS:
            raise InputError(f"the problem has {sum(lengths):,} operations; the limit is {MAX_OPERATIONS:,}")
        vars(self).update(
            jobs=routes,
            open_jobs=checked_open_jobs(open_jobs, lengths),
            releases=None if releases is None else checked_releases(releases, len(routes)),
            lags=None if lags is None else checked_lags(lags, lengths),
            setups=None if setups is None else checked_setups(setups, lengths),
            due_dates=None if due_dates is None else checked_due_dates(due_dates, len(routes)),
            time_places=whole(time_places, "time_places"),
            job_names=None if job_names is None else checked_names(job_names, len(routes), "job"),
            machine_names=None,
            alternatives=alternatives,
            downtime=(),
            fixed=checked_fixed(fixed, lengths),
            after=None if after is None else checked_after(after, len(routes)),
            clock=None if clock is None else tuple(counted(clock, 2, "the clock: (unit, origin)")),
        )
        if machine_names is not None:
            vars(self)["machine_names"] = checked_names(machine_names, self.machine_count, "machine")
        if downtime := counted(downtime, None, "downtime"):
            vars(self)["downtime"] = checked_downtime(downtime, self.machine_count)
        self._require_consistency()

    def _require_consistency(self) -> None:
        if self.time_places > MAX_TIME_PLACES:
            raise InputError(f"times may have {MAX_TIME_PLACES} decimal places, not {self.time_places}")
        for job in self.open_jobs:
            if self.lags and set(self.lags[job]) != {Lag()}:
                raise InputError(f"job {job} is open, so it cannot have time lags")
        if self.horizon > MAX_HORIZON:
            parts = "durations, dates and waits" if self.features else "durations"
            raise InputError(
                f"the {parts} add up to {self.time(self.horizon):,}; the limit is {self.time(MAX_HORIZON):,}"
            )
        if any((lag.most or 0) > MAX_HORIZON for job in self.lags or () for lag in job):
            raise InputError(f"a most wait is over the limit of {MAX_HORIZON:,}")
        if self.ceiling > MAX_OBJECTIVE:
            raise InputError(
                f"the total cost could reach {self.value(self.ceiling):,}, and with {self.decimals} decimal "
                f"places the limit is {self.value(MAX_OBJECTIVE):,}. Use smaller costs or fewer places"
            )
        if self.setups:
            require_triangle_inequality(self.setups, self.options)

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        """What sets the problem apart from a plain job shop."""
        parts = {
            Feature.OPEN_JOBS: self.open_jobs,
            Feature.RELEASE_DATES: self.releases,
            Feature.TIME_LAGS: self.lags,
            Feature.SETUP_TIMES: self.setups,
            Feature.EARLINESS_TARDINESS: self.due_dates,
            Feature.ALTERNATIVES: self.alternatives,
            Feature.DOWNTIME: self.downtime,
            Feature.FIXED_OPERATIONS: self.fixed,
            Feature.WAITING_JOBS: self.after,
        }
        return tuple(feature for feature, part in parts.items() if part)

    @cached_property
    def size(self) -> int:
        """The number of operations."""
        return sum(map(len, self.jobs))

    @cached_property
    def horizon(self) -> int:
        """If there is any schedule, an optimal one ends by this time. For a job shop: all its work."""
        dates = [0, *(self.releases or ()), *(due.time for due in self.due_dates or ())]
        dates += [stretch.end for stretch in self.downtime] + [fixed.start for fixed in self.fixed]
        if self.alternatives:
            work = sum(max(duration for _, duration in step) for job in self.alternatives for step in job)
        else:
            work = sum(map(itemgetter(1), chain.from_iterable(self.jobs)))
        waits = sum(lag.least for job in self.lags or () for lag in job)
        if self.setups:
            dates += self.setups.initial
            longest = [max(row) for row in self.setups.times]
            waits += sum(longest[family] for job in self.setups.families for family in job)
        return max(dates) + work + waits

    @cached_property
    def ceiling(self) -> int:
        """No schedule within the horizon has a higher objective. A bound above it proves infeasibility."""
        if self.due_dates is None:
            return self.horizon
        rates = (scaled(max(due.earliness, due.tardiness), self.cost_places) for due in self.due_dates)
        return sum(rates) * max(1, self.horizon)

    @cached_property
    def decimals(self) -> int:
        """The decimal places of the objective."""
        return self.cost_places + self.time_places

    @cached_property
    def cost_places(self) -> int:
        return max((places_of(cost) for _, *costs in self.due_dates or () for cost in costs), default=0)

    def value(self, objective: int) -> Value:
        """A solver's objective or bound as users see it: a `Decimal` if a cost or time has a fraction."""
        return unscaled(objective, self.decimals)

    def time(self, units: int) -> Value:
        """A solver's start or duration as users see it."""
        return unscaled(units, self.time_places)

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, machine: int) -> str:
        return self.machine_names[machine] if self.machine_names else str(machine)

    @cached_property
    def costs(self) -> Costs | None:
        if self.due_dates is None:
            return None
        rows = [
            (time, *(scaled(cost, self.cost_places) for cost in costs)) for time, *costs in self.due_dates
        ]
        return Costs(*np.array(rows, dtype=np.int64).T.copy())

    @cached_property
    def release(self) -> Integers:
        """The earliest start of each operation, by its job's release date and its initial setup."""
        dates = np.array(self.releases or [0] * len(self.jobs), dtype=np.int64)[self.job]
        return np.maximum(dates, np.array(self.setups.initial)[self.family]) if self.setups else dates

    @cached_property
    def follows(self) -> NDArray[np.bool_]:
        """Whether each operation must follow the one numbered before it."""
        return (np.diff(self.job, prepend=-1) == 0) & ~np.isin(self.job, self.open_jobs)

    @cached_property
    def least_wait(self) -> Integers:
        """Before each operation that `follows` another."""
        return self._waits(lambda lag: lag.least)

    @cached_property
    def most_wait(self) -> Integers:
        """Before each operation that `follows` another, or `NO_LIMIT`."""
        return self._waits(lambda lag: NO_LIMIT if lag.most is None else lag.most)

    def _waits(self, part: Callable[[Lag], int]) -> Integers:
        if self.lags is None:
            return np.full(self.size, part(Lag()), dtype=np.int64)
        return np.array([part(lag) for job in self.lags for lag in (Lag(), *job)], dtype=np.int64)

    @cached_property
    def family(self) -> Integers:
        """Each operation's row and column in `setup_time`."""
        return np.concatenate(self.setups.families) if self.setups else np.zeros(self.size, dtype=np.int64)

    @cached_property
    def setup_time(self) -> Integers:
        """By family, from and to. It holds between any two operations of a machine, adjacent or not."""
        return np.array(self.setups.times if self.setups else [[0]], dtype=np.int64)

    @cached_property
    def machine_count(self) -> int:
        steps = chain.from_iterable(self.alternatives) if self.alternatives else self.jobs
        return 1 + max(map(itemgetter(0), chain.from_iterable(steps)))

    @cached_property
    def options(self) -> Options:
        if self.alternatives is None:
            return Options(np.arange(self.size + 1), np.arange(self.size), self.machine, self.duration)
        steps = list(chain.from_iterable(self.alternatives))
        first = np.cumsum([0, *map(len, steps)], dtype=np.int64)
        pairs = np.array(list(chain.from_iterable(steps)), dtype=np.int64)
        return Options(first, np.repeat(np.arange(self.size), np.diff(first)), *pairs.T.copy())

    def duration_on(self, machines: Integers | None) -> Integers:
        """Of each operation, on the `machines` of a valid `Solution`."""
        return self.duration if machines is None else self.options.duration[self.options.chosen(machines)]

    @cached_property
    def machine(self) -> Integers:
        return np.fromiter(map(itemgetter(0), chain.from_iterable(self.jobs)), np.int64, self.size)

    @cached_property
    def duration(self) -> Integers:
        return np.fromiter(map(itemgetter(1), chain.from_iterable(self.jobs)), np.int64, self.size)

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
        parts = {field.name: part for field in fields(self) if (part := getattr(self, field.name))}
        jobs = [list(map(list, route)) for route in parts.pop("jobs")]  # far quicker than `_plain`
        return {"jobs": jobs, **{name: _plain(part) for name, part in parts.items()}}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Problem":
        arguments = dict(data)
        if alternatives := arguments.pop("alternatives", None):
            arguments["jobs"] = alternatives
        return cls(**arguments)

    def replaced(self, **arguments: Any) -> "Problem":
        """The problem with other values for some of its arguments."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        own["jobs"] = own.pop("alternatives") or CheckedRoutes(self.jobs)
        return Problem(**own | arguments)


def _plain(part: Any) -> Any:
    if isinstance(part, tuple):
        return [_plain(item) for item in part]
    return format(part, "f") if isinstance(part, Decimal) else part
