"""A search that shows its progress and answers Ctrl-C at once.

The compiler cannot be interrupted, so the search has a thread of its own, which can be left behind.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import cast

from scheduler_jobs.cli.failures import INTERRUPTED, reported_failures
from scheduler_jobs.cli.output import console, say, shown
from solvers.api import Result, search
from solvers.errors import Failure
from solvers.problems.summary import objective_name
from solvers.running.plugins.plugin import Plugin
from solvers.running.run import Run, RunSpec

_REFRESH_SECONDS = 0.2
_GRACE_SECONDS = 1.0
_STACK_BYTES = 64 * 2**20  # the compiler recurses deeply, and some systems give threads little


class _Search(threading.Thread):
    def __init__(self, name: str, spec: RunSpec) -> None:
        super().__init__(daemon=True)
        self.interrupted = self.hurried = False
        self.result: Result | None = None
        self.error: BaseException | None = None
        self.runs: list[Run] = []
        self._results = search(name, spec, self._after_step, self.runs.append)
        self._spec = spec
        self._stepped = time.monotonic()

    def run(self) -> None:
        try:
            for result in self._results:
                self.result = result
        except BaseException as error:
            self.error = error

    def watch_for_hang(self) -> None:
        """A user's class may never return from a step."""
        solver, patience = self._spec.solver, self._spec.hang_seconds
        if isinstance(solver, Plugin) and time.monotonic() > self._stepped + patience:
            self.error = Failure(f"{solver} hung: it took no step for {patience:g} s")
            self.interrupted = True

    def _after_step(self) -> bool:
        self._stepped = time.monotonic()
        return self.interrupted

    def interrupt(self, *_: object) -> None:
        self.hurried, self.interrupted = self.interrupted, True


@contextmanager
def foreground_search(name: str, spec: RunSpec) -> Iterator[tuple[Result, Run | None]]:
    """Gives the last checked result, and the run if it is at rest. No further Ctrl-C cuts short the block."""
    worker = _Search(name, spec)
    handlers = {number: signal.signal(number, worker.interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        threading.stack_size(_STACK_BYTES)
        with output_as_messages():
            worker.start()
            _follow(worker)
            if spec.certificate_bytes:
                _wait_for_rest(worker)
        with _exit_over(worker):
            result, run = worker.result, None if worker.is_alive() or worker.error else worker.runs[0]
            if worker.error or worker.interrupted:
                if result is not None and result.starts:
                    say(f"{'Failed' if worker.error else 'Interrupted'}. This is the best schedule so far.")
                    yield result, run
                elif worker.error is None:
                    say("Interrupted before the first schedule.")
                    sys.exit(INTERRUPTED)
                if worker.error is not None:
                    raise worker.error
            else:
                assert result is not None
                yield result, run
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def output_as_messages() -> Iterator[None]:
    """Sends what a solver prints, from Python or from C, to standard error, away from the results."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _follow(worker: _Search) -> None:
    display = console(stderr=True).status("Starting", refresh_per_second=4) if sys.stderr.isatty() else None
    with display or nullcontext():
        while worker.is_alive() and not worker.interrupted:
            worker.join(_REFRESH_SECONDS)
            worker.watch_for_hang()
            if display and (result := worker.result) and result.starts:
                best = f"{objective_name(result.problem)} {shown(result.objective)}"
                figures = f"{best}, lower bound {shown(result.lower_bound)}"
                display.update(f"{result.solver}: {figures}, {result.cpu_seconds:.0f} s")
    worker.join(_GRACE_SECONDS)


def _wait_for_rest(worker: _Search) -> None:
    if worker.is_alive() and not worker.hurried:
        say("The certificate waits for the search to end its step. Another Ctrl-C gives it up.")
    while worker.is_alive() and not worker.hurried:
        worker.join(_REFRESH_SECONDS)


@contextmanager
def _exit_over(worker: _Search) -> Iterator[None]:
    """Exits straight after the block if the search is still compiling, since an orderly exit could crash."""
    if not worker.is_alive():
        yield
        return
    try:
        with reported_failures():
            yield
    except SystemExit as request:
        os._exit(cast(int, request.code))
    os._exit(0)
