"""Keeps compilation off a run's clock, and says that it is happening."""

import functools
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

_log = logging.getLogger("makespan")


class Compilation(event.Listener):
    """Follows numba's compiler lock, which is held both to compile and to load from the cache."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self._depth = 0
        self._began = 0.0
        self._thread = threading.get_ident()

    def notify(self, happening: event.Event) -> None:
        if threading.get_ident() == self._thread:  # numba tells every listener of every thread's events
            super().notify(happening)

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._began = time.thread_time()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.cpu_seconds += time.thread_time() - self._began


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    _log.warning("Compiling the solver for this machine. This happens once, and is not counted as search.")


@contextmanager
def watch_compilation() -> Iterator[Compilation]:
    compilation = Compilation()
    with (
        event.install_listener("numba:compiler_lock", compilation),
        event.install_listener("numba:compile", _Announcer()),
    ):
        yield compilation
