"""When a run ends."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from solvers.errors import MAX_INTEGER, InputError, require_whole
from solvers.problems.decimals import Value, places_of, plain

_MAX_TARGET_PLACES = 30
_UNIT_SECONDS = {"ms": 0.001, "": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_TERM = r"(\d+\.?\d*|\.\d+)\s*(ms|min|s|m|h|d|$)\s*"


def parse_seconds(value: str | float) -> float:
    """Reads a positive length of time: seconds as a number, or text like `500ms`, `5s` or `1h30m`."""
    seconds = 0.0
    if isinstance(value, str):
        text = value.strip().lower()
        if re.fullmatch(f"(?:{_TERM}){{1,5}}", text):
            seconds = sum(float(number) * _UNIT_SECONDS[unit] for number, unit in re.findall(_TERM, text))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        seconds = float(value)
    if not 0 < seconds < math.inf:
        raise InputError(f"{value!r} is not a positive length of time, such as 500ms, 10s, 5m, 1h30m or 2d")
    return seconds


def parse_target(value: object) -> Value:
    """Reads an objective: an integer if it is whole, and otherwise an exact decimal."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or not 0 <= number <= MAX_INTEGER or places_of(number) > _MAX_TARGET_PLACES:
        raise InputError(f"the target must be a number from 0 to 2^63 - 1, not {value!r}")
    return plain(number) if places_of(number) else int(number)


@dataclass(frozen=True)
class Limits:
    """A run ends at the first limit that it meets, or when it proves its schedule optimal."""

    time_limit: float | None = None  # CPU seconds of search
    work_limit: int | None = None
    target: Value | None = None  # an objective that is good enough, as users see it

    def __post_init__(self) -> None:
        if self.time_limit is None and self.work_limit is None:
            raise InputError("a run needs a time limit or a work limit")
        if self.time_limit is not None:
            object.__setattr__(self, "time_limit", parse_seconds(self.time_limit))
        if self.work_limit is not None:
            require_whole("work limit", self.work_limit, 1)
        if self.target is not None:
            object.__setattr__(self, "target", parse_target(self.target))

    def of_all(self, cores: int) -> "Limits":
        """What so many cores may spend together, since each has the whole limit."""
        work = self.work_limit and min(self.work_limit * cores, MAX_INTEGER)
        return Limits(self.time_limit and self.time_limit * cores, work, self.target)

    def fraction_used(self, work: int, cpu_seconds: float) -> float:
        """How far a run has come, from 0 to 1. A work limit rules, so that such a run repeats."""
        if self.work_limit is not None:
            return min(1.0, work / self.work_limit)
        assert self.time_limit is not None
        return min(1.0, cpu_seconds / self.time_limit)

    def reached(self, work: int, cpu_seconds: float, objective: Value | None) -> bool:
        return (
            (self.work_limit is not None and work >= self.work_limit)
            or (self.time_limit is not None and cpu_seconds >= self.time_limit)
            or (self.target is not None and objective is not None and objective <= self.target)
        )
