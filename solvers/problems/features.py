"""What a problem may have beyond a job shop's routes, and the checks of each."""

import operator
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.problems.decimals import places_of, plain

MAX_COST_PLACES = 12
_MAX_COST = 10**15


class Feature(StrEnum):
    OPEN_JOBS = "open jobs"
    RELEASE_DATES = "release dates"
    TIME_LAGS = "time lags"
    SETUP_TIMES = "setup times"
    EARLINESS_TARDINESS = "earliness/tardiness costs"
    ALTERNATIVES = "alternative machines"
    DOWNTIME = "downtime"
    FIXED_OPERATIONS = "fixed operations"
    WAITING_JOBS = "jobs that wait for others"


# Those of the six problem types of Grimes and Hebrard (2015).
CLASSIC_FEATURES = frozenset(Feature) - {
    Feature.ALTERNATIVES,
    Feature.DOWNTIME,
    Feature.FIXED_OPERATIONS,
    Feature.WAITING_JOBS,
}
# Those that only keep operations out of certain times, or behind other jobs.
PLANNING_FEATURES = frozenset(
    {Feature.RELEASE_DATES, Feature.DOWNTIME, Feature.FIXED_OPERATIONS, Feature.WAITING_JOBS}
)


class Lag(NamedTuple):
    """The wait between the end of an operation and the start of its job's next."""

    least: int = 0
    most: int | None = None


class DueDate(NamedTuple):
    """When a job should end, and the cost of each unit of time by which it is early or late."""

    time: int
    earliness: Decimal
    tardiness: Decimal


def whole(value: Any, subject: str) -> int:
    """`value` as an integer from 0 up."""
    try:
        number = operator.index(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{subject} must be a whole number, not {value!r}") from None
    if number < 0:
        raise InputError(f"{subject} is negative: {number}")
    return number


def counted(values: Any, count: int | None, subject: str) -> list[Any]:
    """`values` as a list, of `count` items unless that is None."""
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{subject}: expected a list, not {values!r}")
    items = list(values)
    if count is not None and len(items) != count:
        raise InputError(f"{subject}: expected {count} values, but found {len(items)}")
    return items


def checked_open_jobs(numbers: Any, lengths: list[int]) -> tuple[int, ...]:
    """In rising order, and without jobs of one operation, for which it makes no difference."""
    jobs = sorted({whole(job, "the number of an open job") for job in counted(numbers, None, "open jobs")})
    if jobs and jobs[-1] >= len(lengths):
        raise InputError(f"job {jobs[-1]} is named as open, but the jobs are 0 to {len(lengths) - 1}")
    return tuple(job for job in jobs if lengths[job] > 1)


def checked_releases(releases: Any, job_count: int) -> tuple[int, ...] | None:
    dates = counted(releases, job_count, "release dates, one a job")
    checked = tuple(whole(date, f"job {job}: the release date") for job, date in enumerate(dates))
    return checked if any(checked) else None


def checked_lags(lags: Any, lengths: list[int]) -> tuple[tuple[Lag, ...], ...] | None:
    checked = tuple(
        tuple(
            _lag(pair, f"job {job}, after operation {position}")
            for position, pair in enumerate(
                counted(pairs, lengths[job] - 1, f"job {job}: time lags, one between each two operations")
            )
        )
        for job, pairs in enumerate(counted(lags, len(lengths), "time lags, one list a job"))
    )
    return checked if any(lag != Lag() for job in checked for lag in job) else None


def checked_due_dates(due_dates: Any, job_count: int) -> tuple[DueDate, ...]:
    checked = []
    for job, triple in enumerate(counted(due_dates, job_count, "due dates, one a job")):
        time, earliness, tardiness = counted(
            triple, 3, f"job {job}: (due date, earliness cost, tardiness cost)"
        )
        checked.append(
            DueDate(
                whole(time, f"job {job}: the due date"),
                _cost(earliness, f"job {job}: the earliness cost"),
                _cost(tardiness, f"job {job}: the tardiness cost"),
            )
        )
    return tuple(checked)


def _lag(pair: Any, where: str) -> Lag:
    least, most = counted(pair, 2, f"{where}: (least wait, most wait)")
    least = whole(least, f"{where}: the least wait")
    if most is None:
        return Lag(least)
    if (most := whole(most, f"{where}: the most wait")) < least:
        raise InputError(f"{where}: the least wait, {least}, is above the most, {most}")
    return Lag(least, most)


def _cost(value: Any, subject: str) -> Decimal:
    """A float stands for the decimal that it prints as."""
    try:
        cost = Decimal(str(value))
    except InvalidOperation:
        raise InputError(f"{subject} must be a number, not {value!r}") from None
    if not cost.is_finite() or not 0 <= cost <= _MAX_COST:
        raise InputError(f"{subject} must be from 0 to 10^15, not {value}")
    if places_of(cost) > MAX_COST_PLACES:
        raise InputError(f"{subject}, {value}, has more than {MAX_COST_PLACES} decimal places")
    return plain(cost)
