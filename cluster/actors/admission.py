"""Bounds the bytes that are on their way from the actors, however many have a checkpoint at one moment."""

import math
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)

_UNASKED_BYTES = 128 * 2**20  # shared out evenly
_ADMITTED_BYTES = 64 * 2**20
_TURN_SECONDS = 10  # after which an actor that has not sent, as on a lost node, no longer holds up others


class Admission(Generic[T]):
    """An actor sends what fits its share unasked. With more, it says how much, and waits for its turn."""

    def __init__(self) -> None:
        self._asking: OrderedDict[T, int] = OrderedDict()  # with their bytes
        self._admitted: dict[T, tuple[int, float]] = {}  # with their bytes, and when their turn ends
        self._clock = 0.0

    def allowance(self, actor: T, actors: int) -> float:
        return math.inf if actor in self._admitted else _UNASKED_BYTES / max(1, actors)

    def hear(self, actor: T, withheld: int) -> None:
        """Takes each reply of an actor, and 0 for one that is gone."""
        if not withheld:
            self._asking.pop(actor, None)
            self._admitted.pop(actor, None)
        elif actor not in self._admitted:
            self._asking[actor] = withheld

    def admit(self) -> list[T]:
        """Those whose turn has come, in the order in which they asked."""
        admitted = []
        coming = sum(size for size, end in self._admitted.values() if end > self._clock)
        while self._asking and coming < _ADMITTED_BYTES:
            actor, size = self._asking.popitem(last=False)
            self._admitted[actor] = (size, self._clock + _TURN_SECONDS)
            admitted.append(actor)
            coming += size
        return admitted

    def pass_time(self, seconds: float) -> None:
        """Time in which the pool is not polled does not count."""
        self._clock += seconds
