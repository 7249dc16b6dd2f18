"""Stretches the checkpoint interval while the database cannot keep up with it."""

import logging
import math
from collections.abc import Hashable

_LEAST_MEASURED_BYTES = 2**19  # the time of a smaller write says little about its size
_MEMORY = 0.9  # the weight that earlier writes keep at each new one
_SLOWEST_BYTES_A_SECOND = 2**20  # until a slower one is measured
_CHECKPOINT_SHARE = 0.75  # of the link's time. The rest is for results.
_NOTABLE_CHANGE = 1.5

_log = logging.getLogger("makespan")


class Speed:
    """How fast the database has lately been."""

    def __init__(self) -> None:
        self.bytes_a_second: float | None = None
        self._bytes = self._seconds = 0.0

    def note(self, size: int, seconds: float) -> None:
        if size >= _LEAST_MEASURED_BYTES or (size and seconds >= 1):
            self._bytes = _MEMORY * self._bytes + size
            self._seconds = _MEMORY * self._seconds + seconds
            self.bytes_a_second = self._bytes / self._seconds

    def longest_seconds(self, size: int) -> float:
        """What a transfer is granted on top of the lease."""
        return size / min(_SLOWEST_BYTES_A_SECOND, (self.bytes_a_second or math.inf) / 2)


class Cadence:
    def __init__(self, wanted_seconds: float, speed: Speed) -> None:
        self._wanted = self._told = wanted_seconds
        self._speed = speed
        self._sizes: dict[Hashable, int] = {}  # of the last checkpoint of each run in progress
        self._total = 0

    def note(self, run: Hashable, size: int) -> None:
        self._total += size - self._sizes.get(run, 0)
        self._sizes[run] = size

    def forget(self, run: Hashable) -> None:
        self._total -= self._sizes.pop(run, 0)

    def interval(self) -> float:
        """The seconds between a run's checkpoints. Tells the user when that has changed much."""
        if (speed := self._speed.bytes_a_second) is None:
            return self._wanted
        needed = self._total / (_CHECKPOINT_SHARE * speed)
        stretched = self._told > self._wanted
        if needed > self._told * (_NOTABLE_CHANGE if stretched else 1):
            self._told = needed
            _log.warning(
                "The database takes %.1f MB of checkpoints a second, and the runs have %.1f MB. So each is "
                "saved about every %.0f s, not every %g s, and a fault can cost that much search.",
                *(speed / 1e6, self._total / 1e6, math.ceil(needed), self._wanted),
            )
        elif stretched and needed * _NOTABLE_CHANGE < self._wanted:
            self._told = self._wanted
            _log.info("Runs are saved every %g s again.", self._wanted)
        return max(self._wanted, needed)
