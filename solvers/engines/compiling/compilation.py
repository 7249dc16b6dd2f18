"""Keeps compilation off a run's clock, and says that it is happening."""

import functools
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_log = logging.getLogger("makespan")


class _Spent(threading.local):
    seconds = began = 0.0
    depth = 0


class _Timer(event.Listener):
    """Follows numba's compiler lock, which is held both to compile and to load from the cache."""

    def on_start(self, _: event.Event) -> None:
        if _spent.depth == 0:
            _spent.began = time.thread_time()
        _spent.depth += 1

    def on_end(self, _: event.Event) -> None:
        _spent.depth -= 1
        if _spent.depth == 0:
            _spent.seconds += time.thread_time() - _spent.began


_spent = _Spent()
event.register("numba:compiler_lock", _Timer())


def search_seconds() -> float:
    """This thread's CPU time, less what went to compiling."""
    return time.thread_time() - _spent.seconds


class _Caller(event.Listener):
    def __init__(self, function: Callable[[], object]) -> None:
        self._function = function

    def on_start(self, _: event.Event) -> None:
        self._function()

    def on_end(self, _: event.Event) -> None:
        pass


@functools.cache
def announce() -> None:
    _log.warning("Compiling the solver for this machine. This happens once, and is not counted as search.")


@contextmanager
def on_compilation(function: Callable[[], object]) -> Iterator[None]:
    """Calls `function` whenever any thread begins to compile something that is not in the cache."""
    with event.install_listener("numba:compile", _Caller(function)):
        yield
