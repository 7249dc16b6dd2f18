"""All of a coordinator's traffic with the database, in a thread, so that search never waits for it."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.coordinator.cadence import Speed
from scheduler_jobs.coordinator.signals import StopRequest
from scheduler_jobs.coordinator.sweeper import Sweeper
from scheduler_jobs.database.connection import Database, describe, is_outage
from scheduler_jobs.store.batch import Batch
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.checkpoints import read_checkpoints
from scheduler_jobs.store.lease import Lease, LeaseLost, Standing
from scheduler_jobs.store.legs import read_starts
from scheduler_jobs.store.queue import Queue, QueuedRun
from scheduler_jobs.store.records import Checkpoint, LegStart
from scheduler_jobs.store.triage import Triage
from solvers.errors import Failure
from solvers.problems.model import Problem

MAX_WAITING_BYTES = 128 * 2**20
_WRITE_SECONDS = 1.0
# A transaction takes what the database can store in about this time, within these bounds.
_TRANSACTION_SECONDS = 2.0
_LEAST_TRANSACTION_BYTES, _MOST_TRANSACTION_BYTES = 2**20, 32 * 2**20
# After a signal, how long the last writes may take: when the database is away, and when it is only slow.
_PATIENCE_SECONDS = {True: 10.0, False: 60.0}
# Runs are read well ahead, so that cores get new ones while the database is away.
_LEAST_READ_AHEAD = 256
_READ_AHEAD_A_CORE = 8

_log = logging.getLogger("makespan")


class Link:
    """Writes every second, or at once while more waits, and in between reads runs and checkpoints."""

    def __init__(self, database: Database, lease: Lease, stop: StopRequest) -> None:
        self.arrivals: deque[QueuedRun] = deque()
        self.fetched: deque[tuple[int, Checkpoint | None, LegStart | None]] = deque()  # see `fetch`
        self.set_aside: deque[int] = deque()  # runs that were read, and need not be run after all
        self.given_up: deque[int] = deque()  # the coordinator's answer: those that it will not run
        self.cores = 0  # the coordinator keeps it up to date
        self.standing = Standing()  # and this
        self.cancelled = False
        self.max_cores: int | None = lease.campaign.max_cores
        self.checkpoint_seconds: float = lease.campaign.checkpoint_interval
        self.checkpoint_speed = Speed()
        self._speed = Speed()  # of whole transactions
        self._sweeper = Sweeper(database.engine)
        self._wanted: deque[tuple[int, int]] = deque()  # the checkpoints to read: run and size
        self._legs_wanted: dict[int, Problem] = {}  # of those runs, the ones whose legs' starts are too
        self._database = database
        self._lease = lease
        self._stop = stop
        self._queue = Queue(lease.campaign)
        self._triage = Triage(lease.campaign.id)
        self._lock = threading.Lock()
        self._filling = Batch()
        self._sealed: Batch | None = None  # sent, and perhaps committed: it may only be sent again as it is
        self._batches = 0
        self._known: set[int] = set()  # the runs that were read, until their end is written
        self._queue_version = -1
        self._more_queued = True
        self._closing = self._last_batch = self._released = self._away = False
        self._warned = False  # of an outage that no write has followed yet
        self._error: BaseException | None = None
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="database link", daemon=True)
        self._thread.start()

    @property
    def finished(self) -> bool:
        """Whether all is stored and the lease given up. Raises the error that ended the link, if one did."""
        if self._error is not None:
            raise self._error
        return self._released

    @property
    def full(self) -> bool:
        return self._waiting_bytes >= MAX_WAITING_BYTES

    @property
    def away(self) -> bool:
        return self._away

    @property
    def takes_checkpoints(self) -> bool:
        """In an outage, half of the room is kept for results."""
        return not self._away or self._waiting_bytes < MAX_WAITING_BYTES / 2

    @property
    def out_of_time(self) -> bool:
        """Whether a signal has waited long enough for the last writes."""
        return self._stop.older_than(_PATIENCE_SECONDS[self._away])

    @property
    def _waiting_bytes(self) -> int:
        sealed = self._sealed
        return self._filling.size + (sealed.size if sealed else 0)

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """What is added within one use is written in one transaction."""
        with self._lock:
            yield self._filling

    def fetch(self, run_id: int, size: int, problem: Problem | None = None) -> None:
        """Has the newest checkpoint of a waiting run, or None if it is gone, come to `fetched`.

        Given the run's `problem`, the start of its leg comes too.
        """
        with self._lock:
            for batch in (self._filling, self._sealed):
                if problem is None and batch and batch.sets_checkpoint(run_id):
                    self.fetched.append((run_id, batch.checkpoint(run_id), None))
                    return
        if problem is not None:
            self._legs_wanted[run_id] = problem
        self._wanted.append((run_id, size))
        self.hurry()

    def hurry(self) -> None:
        if not self._away:
            self._wake.set()

    def close(self) -> None:
        """Writes what is left."""
        self._closing = True
        self._wake.set()
        while self._thread.is_alive() and not self.out_of_time:
            self._thread.join(0.05)
        if not self.finished:
            raise Failure(
                "the database did not take the last results. "
                "Their runs will go on from the checkpoints that it has."
            )
        if not (self._stop or self.cancelled):
            self._sweeper.finish()

    def _work(self) -> None:
        try:
            while True:
                self._wake.clear()
                self._try_exchange()
                if self._released:
                    break
                if not (self._wake.wait(_WRITE_SECONDS) or self._filling or self._away):
                    self._wake.wait(_WRITE_SECONDS)  # with nothing to write, it only renews the lease
        except BaseException as error:
            self._error = error
        finally:
            self._lease.disconnect()

    def _try_exchange(self) -> None:
        try:
            self._exchange()
        except DBAPIError as error:
            if not is_outage(error):
                raise
            if not self._warned:
                _log.warning("The database is away (%s). Search goes on, and results wait.", describe(error))
            self._away = self._warned = True
            if self._database.embedded is not None:
                with contextlib.suppress(Failure, OSError):  # a full disk, say: try again
                    self._database.embedded.ensure_running()
            time.sleep(_WRITE_SECONDS / 10)
        else:
            if self._warned:
                _log.info("The database is back.")
            self._warned = False

    def _exchange(self) -> None:
        if self._sealed is None:
            with self._lock:
                self._sealed = self._filling.take(self._transaction_bytes)
                self._last_batch = self._closing and not self._filling
                if self._filling:
                    self._wake.set()
        # Others see a renewal only once it commits. Without this one, they would take a coordinator that
        # is writing its backlog for dead, and a `resume` would discard that backlog.
        if self._away or self._sealed.size > self._transaction_bytes:
            with self._lease.transaction() as (connection, campaign):
                self._renew(connection, campaign, self._speed.longest_seconds(self._sealed.size))
            self._away = False
        reads = self._next_reads()
        campaign = self._write(self._sealed, self._speed.longest_seconds(sum(reads.values())))
        if self._closing:
            self._wake.set()
        elif not self._released:
            self._read(campaign.queue_version, reads)

    @property
    def _transaction_bytes(self) -> float:
        fitting = _TRANSACTION_SECONDS * (self._speed.bytes_a_second or 0)
        return min(max(fitting, _LEAST_TRANSACTION_BYTES), _MOST_TRANSACTION_BYTES)

    def _write(self, batch: Batch, reading_seconds: float) -> Record:
        while self.given_up:
            self._known.discard(self.given_up.popleft())
            self._more_queued = True  # it may have been queued again meanwhile
        known, written, began = self._known - batch.ended_runs, None, time.monotonic()
        with self._lease.transaction() as (connection, campaign):
            if campaign.batches < self._batches:
                raise LeaseLost("the database has lost writes that it had confirmed. Resume the campaign.")
            if campaign.batches == self._batches:
                written = batch.write(connection)
                changes = self._triage.review(connection, batch.ended_runs)
                self.set_aside.extend(known.intersection(changes.set_aside))
                self._more_queued |= changes.queued
                count = "UPDATE campaigns SET batches = batches + 1 WHERE id = :id"
                connection.execute(text(count), {"id": self._lease.campaign.id})
            self._renew(connection, campaign, reading_seconds)
            # Under the campaign's lock, so that no submission slips in between the look and the release.
            more = known or self._more_queued or campaign.queue_version != self._queue_version
            if release := self._last_batch or not more:
                self._lease.release(connection)
            committing = time.monotonic()
        if written is not None:
            now = time.monotonic()
            self._speed.note(batch.size, now - began)
            self.checkpoint_speed.note(
                written.checkpoint_bytes, written.checkpoint_seconds + now - committing
            )
            self._sweeper.note(written.dead_bytes)
        self._sealed = None
        self._batches += 1
        self._known, self._released = known, release
        return campaign

    def _next_reads(self) -> dict[int, int]:
        """The sizes of the checkpoints that have been wanted longest: those that fit, or else the first."""
        reads: dict[int, int] = {}
        room = self._transaction_bytes
        for run_id, size in self._wanted.copy():
            if (room := room - size) < 0 and reads:
                break
            if (
                run_id in self._legs_wanted and run_id in self._filling
            ):  # the end of its leg is not written yet
                break
            reads[run_id] = size
        return reads

    def _read(self, queue_version: int, reads: dict[int, int]) -> None:
        ahead = max(_LEAST_READ_AHEAD, _READ_AHEAD_A_CORE * self.cores)
        runs_low = self._more_queued and len(self._known) < ahead + self.cores
        if runs_low or queue_version != self._queue_version:
            with self._lease.reading() as connection:
                runs = self._queue.read(connection, self._known, ahead)
            self._known |= {run.id for run in runs}
            self._queue_version, self._more_queued = queue_version, len(runs) == ahead
            self.arrivals.extend(runs)
        if reads:
            began = time.monotonic()
            with self._lease.reading() as connection:
                found = read_checkpoints(connection, reads)
                problems = {key: self._legs_wanted[key] for key in reads if key in self._legs_wanted}
                starts = read_starts(connection, problems)
            self._speed.note(sum(reads.values()), time.monotonic() - began)
            for run_id in reads:
                self._wanted.popleft()
                self._legs_wanted.pop(run_id, None)
            self.fetched.extend((run_id, found.get(run_id), starts.get(run_id)) for run_id in reads)
        if self._wanted or not self._known:
            self._wake.set()

    def _renew(self, connection: Connection, campaign: Record, extra_seconds: float = 0) -> None:
        """Under the campaign's lock, so that whoever queues runs after a stop learns of that stop."""
        self.cancelled = self.cancelled or campaign.cancel_requested
        self.max_cores = campaign.max_cores
        self.standing.stopping = self.cancelled or self._closing or bool(self._stop)
        self._lease.renew(connection, self.standing, extra_seconds)
