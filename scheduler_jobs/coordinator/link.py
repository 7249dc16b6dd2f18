"""All of a coordinator's traffic with the database, in a thread, so that search never waits for it."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.coordinator.signals import StopRequest
from scheduler_jobs.database.connection import Database, describe, is_outage
from scheduler_jobs.store.batch import Batch
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.lease import Lease, LeaseLost, Standing
from scheduler_jobs.store.queue import Queue, QueuedRun
from solvers.errors import Failure

MAX_WAITING_BYTES = 128 * 2**20
_WRITE_SECONDS = 1.0
_SLOWEST_BYTES_A_SECOND = 2**20  # a large batch gets this long to be written, on top of the lease
# Runs are read well ahead, so that cores get new ones while the database is away.
_LEAST_READ_AHEAD = 256
_READ_AHEAD_A_CORE = 8

_log = logging.getLogger("makespan")


class Link:
    """Writes a batch every second, in one transaction that also renews the lease and reads more runs."""

    def __init__(self, database: Database, lease: Lease, stop: StopRequest) -> None:
        self.arrivals: deque[QueuedRun] = deque()
        self.cores = 0  # the coordinator keeps it up to date
        self.standing = Standing()  # and this
        self.cancelled = False
        self._database = database
        self._lease = lease
        self._stop = stop
        self._queue = Queue(lease.campaign)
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
        sealed = self._sealed
        return self._filling.size + (sealed.size if sealed else 0) >= MAX_WAITING_BYTES

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """What is added within one use is written in one transaction."""
        with self._lock:
            yield self._filling

    def hurry(self) -> None:
        if not self._away:
            self._wake.set()

    def close(self, give_up: Callable[[bool], bool]) -> None:
        """Writes what is left. `give_up` is asked meanwhile, and told whether the database is away."""
        self._closing = True
        self._wake.set()
        while self._thread.is_alive() and not give_up(self._away):
            self._thread.join(0.05)
        if not self.finished:
            raise Failure(
                "the database did not take the last results. "
                "Their runs will go on from the checkpoints that it has."
            )

    def _work(self) -> None:
        try:
            while True:
                self._wake.clear()
                self._try_exchange()
                if self._released:
                    break
                self._wake.wait(_WRITE_SECONDS)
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
                self._last_batch = self._closing
                self._sealed, self._filling = self._filling, Batch()
        # Others see a renewal only once it commits. Without this one, they would take a coordinator that
        # is writing its backlog for dead, and a `resume` would discard that backlog.
        if self._away or self._sealed.size > _SLOWEST_BYTES_A_SECOND:
            with self._lease.transaction() as (connection, campaign):
                self._renew(connection, campaign, self._sealed.size / _SLOWEST_BYTES_A_SECOND)
            self._away = False
        known = self._known - self._sealed.ended_runs
        with self._lease.transaction() as (connection, campaign):
            if campaign.batches < self._batches:
                raise LeaseLost("the database has lost writes that it had confirmed. Resume the campaign.")
            if campaign.batches == self._batches:
                self._sealed.write(connection)
                count = "UPDATE campaigns SET batches = batches + 1 WHERE id = :id"
                connection.execute(text(count), {"id": self._lease.campaign.id})
            ahead = max(_LEAST_READ_AHEAD, _READ_AHEAD_A_CORE * self.cores)
            runs, more = [], self._more_queued
            if campaign.queue_version != self._queue_version or (more and len(known) < ahead + self.cores):
                runs = self._queue.read(connection, known, ahead)
                more = len(runs) == ahead
            self._renew(connection, campaign)
            # Under the campaign's lock, so that no submission slips in between the look and the release.
            if release := self._last_batch or not (known or runs):
                self._lease.release(connection)
        self._sealed = None
        self._batches += 1
        self._known = known | {run.id for run in runs}
        self._queue_version, self._more_queued = campaign.queue_version, more
        self.arrivals.extend(runs)
        self._released = release
        if self._closing:
            self._wake.set()

    def _renew(self, connection: Connection, campaign: Record, extra_seconds: float = 0) -> None:
        """Under the campaign's lock, so that whoever queues runs after a stop learns of that stop."""
        self.cancelled = self.cancelled or campaign.cancel_requested
        self.standing.stopping = self.cancelled or self._closing or bool(self._stop)
        self._lease.renew(connection, self.standing, extra_seconds)
