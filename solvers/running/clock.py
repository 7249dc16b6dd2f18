"""The clock that a solver reads.

Under a time limit some solvers plan by the clock, so their course depends on what it said. Such a solver is
shown a clock that moves in ticks, and the step of each tick is recorded. Playing the ticks back repeats the
run on any machine. A solver that never looks leaves no record.
"""

import zlib
from typing import Any

import numpy as np

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger, State

# A tick is the largest power of two, in microseconds, within both of these shares.
_TICKS_A_LIMIT = 2048
_TICKS_SO_FAR = 64
_MICROSECONDS = 1_000_000


class Clock:
    """Shows the true time, and records nothing. It serves where no record could make a run repeat."""

    limiting = True  # whether the run ends at its time limit

    def __init__(self) -> None:
        self.seconds = 0.0  # the run's true CPU time
        self._step = 0

    @property
    def record(self) -> bytes | None:
        """All that the solver has been shown, or None if nothing is recorded."""
        return None

    def read(self) -> float:
        return self.seconds

    def end_step(self) -> None:
        self._step += 1

    def save(self) -> State | None:
        return None

    def restore(self, state: State | None) -> None:
        """Takes up what `save` gave, after `seconds` has been restored."""


class RecordingClock(Clock):
    def __init__(self, limit: float, seconds: float) -> None:
        super().__init__()
        self.seconds = self._step_began = seconds
        self._longest_tick = int(min(limit * _MICROSECONDS / _TICKS_A_LIMIT, 2**62))
        self._ticks: list[tuple[int, int]] = []  # a step, and the microseconds shown from then on
        self._packed: tuple[int, bytes | None] = (0, None)  # how many ticks, and their record
        self._whole = True

    @property
    def record(self) -> bytes | None:
        if self._whole and self._packed[0] != len(self._ticks):
            self._packed = (len(self._ticks), _pack(self._ticks))
        return self._packed[1]

    def read(self) -> float:
        now = max(0, int(self._step_began * _MICROSECONDS))
        tick = max(1, min(now // _TICKS_SO_FAR, self._longest_tick))
        shown = now - now % (1 << tick.bit_length() - 1)
        if not self._ticks or shown > self._ticks[-1][1]:
            self._ticks.append((self._step, shown))
        return self._ticks[-1][1] / _MICROSECONDS

    def end_step(self) -> None:
        super().end_step()
        self._step_began = self.seconds

    def save(self) -> State | None:
        ticks = np.frombuffer(self.record or b"", np.uint8)
        return {"step": self._step, "ticks": ticks} if self._whole else None

    def restore(self, state: State | None) -> None:
        """A checkpoint with no clock in it leaves the run without a record, since its start is unknown."""
        self._step_began, self._whole, self._packed = self.seconds, state is not None, (0, None)
        if state is not None:
            self._step, self._ticks = state["step"], _unpack(state["ticks"].tobytes())


class ReplayingClock(Clock):
    """Shows what a `RecordingClock` showed at the same step. Whoever repeats the run must end it."""

    limiting = False

    def __init__(self, record: bytes | None) -> None:
        super().__init__()
        self.missed = False  # whether the solver looked, and there was no record to show it
        self._coming = _unpack(record)[::-1]
        self._shown: float | None = None

    def read(self) -> float:
        while self._coming and self._coming[-1][0] <= self._step:
            self._shown = self._coming.pop()[1] / _MICROSECONDS
        self.missed = self.missed or self._shown is None
        return self.seconds if self._shown is None else self._shown


def clock_for(limits: Limits, repeatable: bool, seconds: float) -> Clock:
    """Under a work limit, solvers plan by their work."""
    if repeatable and limits.time_limit is not None and limits.work_limit is None:
        return RecordingClock(limits.time_limit, seconds)
    return Clock()


class ClockedLedger(Ledger):
    """A ledger whose `cpu_seconds` is read from a clock."""

    def __init__(self, clock: Clock, *arguments: Any, **keywords: Any) -> None:
        self._clock = clock
        super().__init__(*arguments, **keywords)

    @property
    def cpu_seconds(self) -> float:
        return self._clock.read()

    @cpu_seconds.setter
    def cpu_seconds(self, seconds: float) -> None:
        self._clock.seconds = seconds


def _pack(ticks: list[tuple[int, int]]) -> bytes:
    """The differences between ticks as 64-bit pairs, one byte of all pairs after another, deflated.

    Records are stored, so this form must stay readable. It takes about a byte a tick.
    """
    differences = np.diff(np.array(ticks, np.int64), axis=0, prepend=0).astype("<i8")
    return zlib.compress(differences.view(np.uint8).T.tobytes())


def _unpack(record: bytes | None) -> list[tuple[int, int]]:
    if not record:
        return []
    planes = np.frombuffer(zlib.decompress(record), np.uint8).reshape(16, -1)
    return [(step, at) for step, at in planes.T.copy().view("<i8").cumsum(axis=0).tolist()]
