"""Scales a campaign down."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import TypeVar

from scheduler_jobs.specification.configurations import Configuration
from solvers.contract.limits import Limits
from solvers.errors import InputError, unknown_name
from solvers.files.formats.text import quoted
from solvers.running.registry import solver_class

T = TypeVar("T")
_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]{0,12})?|\.[0-9]{1,12})"


@dataclass(frozen=True)
class Scale:
    """The share that is kept of each of a campaign's three dimensions."""

    time: Fraction = Fraction(1)
    runs: Fraction = Fraction(1)
    instances: Fraction = Fraction(1)

    @classmethod
    def parse(cls, text: str) -> "Scale":
        """Reads `KEY=SHARE` terms with commas between. A bare share is for the keys that are not named."""
        keys = [field.name for field in fields(cls)]
        shares: dict[str, Fraction] = {}
        for term in text.split(","):
            key, _, number = (part.strip() for part in term.rpartition("="))
            share = _share(number)
            if key and key not in keys:
                raise unknown_name("--scale key", key, keys)
            if key in shares:
                raise InputError(f"--scale gives {key or 'a bare share'} twice")
            shares[key] = share
        return cls(*(shares.get(key, shares.get("", Fraction(1))) for key in keys))

    def name(self, full: str) -> str:
        """What the campaign `full` is called at this scale."""
        shares = vars(self)
        if self == Scale():
            return full
        if len(set(shares.values())) == 1:
            return f"{full}@{float(self.time):.4g}"
        return f"{full}@" + ",".join(
            f"{key[0]}{float(share):.4g}" for key, share in shares.items() if share < 1
        )

    def limits(self, full: Limits) -> Limits:
        seconds = full.time_limit and float(Fraction(full.time_limit) * self.time)
        work = full.work_limit and math.ceil(full.work_limit * self.time)
        return replace(full, time_limit=seconds, work_limit=work)

    def seeds(self, full: int) -> int:
        return math.ceil(full * self.runs)

    def sample(self, full: Sequence[T]) -> list[T]:
        """One from each of as many equal stretches as there are to keep.

        The place within a stretch moves by the golden ratio, so that a list with a period, such as that
        of its time lags, is sampled evenly too.
        """
        kept = math.ceil(len(full) * self.instances)
        ends = itertools.pairwise(number * len(full) // kept for number in range(kept + 1))
        return [
            full[first + (end - first) * ((500 + 618 * number) % 1000) // 1000]
            for number, (first, end) in enumerate(ends)
        ]

    def configuration(self, full: Configuration) -> Configuration:
        """Shortens the parameters that a solver marks as lengths. Shares of the limit need no change.

        The name stays, so that it pairs with the same configuration of the full campaign.
        """
        shortened = {}
        for key, field in solver_class(full.reference).parameters_type.model_fields.items():
            marks, value = field.json_schema_extra, full.parameters[key]
            if isinstance(marks, dict) and marks.get("scales_with_time") and value is not None:
                length = Fraction(value) * self.time
                shortened[key] = math.ceil(length) if isinstance(value, int) else float(length)
        return replace(full, parameters={**full.parameters, **shortened})


def _share(text: str) -> Fraction:
    if match := re.fullmatch(rf"({_NUMBER})\s*(?:/\s*({_NUMBER})|(%))?", text):
        part, whole = Fraction(match[1]), Fraction(100 if match[3] else match[2] or 1)
        if 0 < part <= whole:
            return part / whole
    raise InputError(
        f"--scale takes shares above 0 and up to 1, as in 0.1 or time=1/600,runs=0.2,instances=25%, "
        f"not {quoted(text)}"
    )
