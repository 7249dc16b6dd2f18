"""Turns the signals that ask a process to end into a request that the coordinator can honour."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class StopRequest:
    def __init__(self) -> None:
        self._since: float | None = None

    def __bool__(self) -> bool:
        return self._since is not None

    def make(self, *_: object) -> None:
        self._since = self._since or time.monotonic()

    def older_than(self, seconds: float) -> bool:
        return self._since is not None and time.monotonic() > self._since + seconds


@contextmanager
def stop_on_signals() -> Iterator[StopRequest]:
    request = StopRequest()
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    previous = {
        number: signal.signal(number, request.make)
        for number in _SIGNALS
        if not (number == signal.SIGHUP and under_nohup)
    }
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
