"""Percentile bins: Beck, Feng and Watson 2011, section 8."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from solvers.errors import InputError
from solvers.files.formats.text import quoted

T = TypeVar("T")
PAPER_BINS = ("0515", "2535", "4555", "6575", "8595")
_PERCENT = r"([0-9]{1,3}(?:\.[0-9]{1,3})?)"


class Bin(NamedTuple):
    """The percentiles from `low` up to, but not including, `high`."""

    low: float
    high: float

    @property
    def name(self) -> str:
        if self.low.is_integer() and self.high.is_integer() and self.high < 100:
            return f"{self.low:02.0f}{self.high:02.0f}"
        return f"{self.low:g}-{self.high:g}"

    def share_of(self, ranked: Sequence[T]) -> Sequence[T]:
        """Rank r of n, from 1, has the percentile 100 (r - 1/2) / n, as in the function `percentile_bins`."""
        first, end = (math.ceil((Fraction(str(edge)) * len(ranked) - 50) / 100) for edge in self)
        return ranked[first:end]


def parse_bins(texts: Iterable[str]) -> list[Bin]:
    """Each text is a bin, or several with commas between. A bin that is given twice comes once."""
    return list(dict.fromkeys(_parse(part.strip()) for text in texts for part in text.split(",")))


def _parse(text: str) -> Bin:
    match = re.fullmatch(r"([0-9]{2})([0-9]{2})", text) or re.fullmatch(f"{_PERCENT}[-–]{_PERCENT}", text)
    if not (match and float(match[1]) < float(match[2]) <= 100):
        raise InputError(
            f"{quoted(text)} is not a bin: give two rising percentiles, as in 0515, 5-15 or 97.5-100"
        )
    return Bin(float(match[1]), float(match[2]))
