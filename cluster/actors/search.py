"""An actor's search, which goes on in a thread of its own whatever the coordinator is doing."""

import dataclasses
import gc
import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, nullcontext

from numba.core import event

from cluster.actors.display import Display
from cluster.actors.outbox import Outbox, merged
from cluster.actors.protocol import Reply, Request, Terms, reply_seconds
from cluster.actors.transcript import Transcript
from cluster.messages import (
    LARGE_OPERATIONS,
    Assignment,
    Failed,
    Host,
    Notice,
    Progress,
    Report,
    Started,
    Stopped,
)
from solvers.running.certifying import checked_certificate
from solvers.running.plugins.plugin import Plugin
from solvers.running.run import Run, Slice

_LONGEST_COMPILATION_SECONDS = 1800
# A run that crashes its process at once must not take the last run's result with it.
_HANDOVER_SECONDS = 0.05
_OPERATIONS_A_SECOND = 100_000  # each slice carries a schedule, so those of a large problem are longer
_SHEDDING_SECONDS = 0.1  # how long a large problem's beaten schedules may pile up
_LARGEST_CHECKPOINT_BYTES = 512 * 2**20  # PostgreSQL takes no row of a gigabyte

_log = logging.getLogger("makespan")


class Search:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._terms = Terms(1.0, math.inf, 0)
        self._display = Display()
        self._compiler = _Compiler()
        self._transcript = Transcript()
        self._steps = 0
        self._exchanging = threading.Lock()
        self._last_reply = (-1, b"")
        # Shared with the search thread, under `_changed`.
        self._changed = threading.Condition()
        self._queue: deque[Assignment] = deque()
        self._current: Assignment | None = None
        self._stop_current = False
        self._outbox = Outbox()
        self._woken = False
        self._asked = False  # for leave to send the outbox
        self._saved_at = 0.0  # when the run's last checkpoint was made or, if later, sent
        self._end_unheard = False  # no request has come since the last run's end was sent
        _log.addHandler(_Notices(self._report))
        threading.Thread(target=self._work, name="search", daemon=True).start()

    def exchange(self, data: bytes) -> bytes:
        """Takes a `Request`, waits for something to report, and gives a `Reply`."""
        request: Request = pickle.loads(data)
        with self._exchanging:
            if request.number != self._last_reply[0]:
                self._last_reply = (request.number, pickle.dumps(self._answer(request), protocol=5))
            return self._last_reply[1]

    def wake(self) -> None:
        """Ends the wait of `exchange`, because the pool has more to say."""
        with self._changed:
            self._woken = True
            self._changed.notify_all()

    def _answer(self, request: Request) -> Reply:
        self._display.refresh()
        self._transcript.trim()
        with self._changed:
            self._terms = terms = request.terms
            self._end_unheard = self._end_unheard and bool(self._outbox)
            self._queue.extend(request.runs)
            for ticket in request.stops:
                self._stop(ticket)
            self._changed.notify_all()
            outbox = self._outbox
            self._changed.wait_for(
                lambda: self._woken or (outbox and (outbox.size <= terms.allowance or not self._asked)),
                reply_seconds(terms.slice_seconds),
            )
            self._woken, self._asked = False, outbox.size > terms.allowance
            if self._asked:
                return Reply([], self._steps, self._compiler.busy, outbox.size)
            if outbox.has_checkpoint:  # so runs that had to take turns once are out of step from then on
                self._saved_at = time.monotonic()
            self._changed.notify_all()  # there is room again
            return Reply(outbox.take(), self._steps, self._compiler.busy, 0)

    def _stop(self, ticket: int) -> None:
        if self._current is not None and self._current.key == ticket:
            self._stop_current = True
        elif any(waiting.key == ticket for waiting in self._queue):
            self._queue = deque(waiting for waiting in self._queue if waiting.key != ticket)
            self._outbox.put(Stopped(ticket))

    def _report(self, report: Report) -> None:
        with self._changed:
            self._outbox.put(report)
            self._changed.notify_all()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: not self._end_unheard, _HANDOVER_SECONDS)
                self._changed.wait_for(lambda: self._queue)
                self._current = assignment = self._queue.popleft()
                self._stop_current = False
                self._report(Started(assignment.key, self._host))
            is_users = isinstance(assignment.spec.solver, Plugin)
            try:
                with self._transcript.recording() if is_users else nullcontext():
                    end = self._run(assignment)
            except BaseException as error:  # a solver's sys.exit too
                end = Failed.from_error(assignment.key, error, self._host)
            with self._changed:
                self._current, self._end_unheard = None, True
                self._report(dataclasses.replace(end, output=self._transcript.take()))
            _free_last_run()

    def _run(self, assignment: Assignment) -> Progress | Stopped | Failed:
        """Reports the run's progress, and returns its end."""
        self._display.begin(assignment)
        with closing(Run(assignment.spec, assignment.checkpoint)) as run:
            saved_seconds, saved_work = run.cpu_seconds, run.work
            self._display.count_from(saved_seconds, saved_work)
            self._saved_at = time.monotonic()
            while True:
                # What is left of the limit may be no more than a fault is allowed to cost.
                exposed = (run.spec.limits.time_limit or math.inf) - saved_seconds / run.spec.cores
                saves = exposed > self._terms.checkpoint_seconds
                piece = self._advance(run, self._until_checkpoint() if saves else math.inf)
                self._steps += 1
                self._display.show(piece)
                if piece.finished:
                    proof = checked_certificate(run, self._after_step) if run.spec.certificate_bytes else None
                    return Progress(assignment.key, piece, None, certificate=proof)
                checkpoint, stopping = None, self._stop_current
                if stopping or (saves and self._until_checkpoint() <= 0):
                    checkpoint, saved_seconds = _checkpoint(run), piece.cpu_seconds
                    self._saved_at = time.monotonic()
                self._report(Progress(assignment.key, piece, checkpoint))
                if stopping:
                    return Stopped(assignment.key)
                with self._changed:
                    self._changed.wait_for(lambda: not self._outbox.full)

    def _until_checkpoint(self) -> float:
        return self._saved_at + self._terms.checkpoint_seconds - time.monotonic()

    def _advance(self, run: Run, most_seconds: float) -> Slice:
        operations = run.spec.problem.size
        seconds = min(max(self._terms.slice_seconds, operations / _OPERATIONS_A_SECOND), most_seconds)
        if operations < LARGE_OPERATIONS:
            return run.advance(seconds, self._after_step)
        end, piece = time.monotonic() + seconds, None
        while piece is None or not (piece.finished or self._stop_current or time.monotonic() >= end):
            piece = merged(piece, run.advance(_SHEDDING_SECONDS, self._after_step))
        return piece

    def _after_step(self) -> bool:
        self._steps += 1
        return self._stop_current


def _free_last_run() -> None:
    """A solver's arrays hang in cycles of a few objects, which Python would leave for many runs."""
    gc.collect()
    if not gc.get_freeze_count():
        gc.freeze()  # the compiler's objects, so that the next collections are quick


def _checkpoint(run: Run) -> bytes | None:
    if len(data := run.checkpoint()) <= _LARGEST_CHECKPOINT_BYTES:
        return data
    _log.warning(
        "%s has checkpoints of over %d MB, which are not stored. After a fault, its runs go back further.",
        run.spec.solver,
        _LARGEST_CHECKPOINT_BYTES // 2**20,
    )
    return None


class _Compiler(event.Listener):
    """Knows whether numba is compiling. It hears before the run's own listener waits for its turn."""

    def __init__(self) -> None:
        self._depth = 0
        self._since = 0.0
        event.register("numba:compiler_lock", self)

    @property
    def busy(self) -> bool:
        return self._depth > 0 and time.monotonic() - self._since < _LONGEST_COMPILATION_SECONDS

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1


class _Notices(logging.Handler):
    """Passes on what solvers would tell the user, such as that they are compiling."""

    def __init__(self, report: Callable[[Report], None]) -> None:
        super().__init__(logging.WARNING)
        self._report = report
        self._room = 100  # a solver that warns at every step must not fill the outbox

    def emit(self, record: logging.LogRecord) -> None:
        if self._room > 0:
            self._room -= 1
            self._report(Notice(record.getMessage()))
