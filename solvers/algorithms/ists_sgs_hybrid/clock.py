"""The clock that divides a run: its work where that is limited, so that it repeats, or else its seconds."""

import dataclasses
import math
from collections.abc import Callable

from solvers.contract.solver import Ledger


class Clock:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    @property
    def limit(self) -> float:
        return self._ledger.limits.work_limit or self._ledger.limits.time_limit or 0.0

    @property
    def now(self) -> float:
        return self._ledger.work if self._ledger.limits.work_limit else self._ledger.cpu_seconds

    def step_until(self, end: float, step: Callable[[], None]) -> None:
        """Takes a step. Under a work limit, it stops where the clock reaches `end`."""
        ledger, limits = self._ledger, self._ledger.limits
        if limits.work_limit and end < limits.work_limit:
            ledger.limits = dataclasses.replace(limits, work_limit=max(math.ceil(end), ledger.work + 1))
        try:
            step()
        finally:
            ledger.limits = limits
