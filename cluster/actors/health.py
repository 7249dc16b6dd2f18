"""Tells a broken node from a broken run.

A node that fails each run at once is always the one with a free core, so left alone it would use up
every try of every run.
"""

import time
from collections import Counter
from collections.abc import Hashable

_STRIKES = 3
_START_SECONDS = 10  # how long a retry waits for an actor to start on another node


class Health:
    """Only failures that come before a run's first slice count here."""

    def __init__(self) -> None:
        self.usable: set[str] = set()  # the nodes that may get actors
        self.manned: set[str] = set()  # the nodes that have some
        self._failing: set[str] = set()  # the nodes whose last news was a failure
        self._suspects: dict[Hashable, tuple[set[str], float]] = {}  # where a run failed, and when last
        self._strikes: Counter[str] = Counter()

    def failed(self, run: Hashable, node: str) -> None:
        nodes = self._suspects[run][0] if run in self._suspects else set()
        self._suspects[run] = (nodes | {node}, time.monotonic())
        self._failing.add(node)

    def searched(self, run: Hashable, node: str) -> list[str]:
        """Returns the nodes that this shows to be broken: they keep failing runs that work elsewhere."""
        self._failing.discard(node)
        self._strikes.pop(node, None)
        if run not in self._suspects:
            return []
        others = self._suspects.pop(run)[0] - {node}
        self._strikes.update(others)
        return [other for other in others if self._strikes[other] == _STRIKES]

    def suits(self, run: Hashable, node: str) -> bool:
        """A retry keeps away from doubtful nodes, as long as there is another to wait for."""
        if run not in self._suspects:
            return True
        failed_on, when = self._suspects[run]
        doubtful = failed_on | self._failing
        choice = self.usable if time.monotonic() - when < _START_SECONDS else self.manned & self.usable
        return node not in doubtful or choice <= doubtful
