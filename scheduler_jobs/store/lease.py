"""The right to write a campaign's runs, which one coordinator has at a time."""

import contextlib
import logging
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import ProgrammingError

from scheduler_jobs.store.campaigns import Record, find
from solvers.errors import Failure

LEASE_SECONDS = 15
_POLL_SECONDS = 0.2
_PATIENCE_BEFORE_TELLING = 3.0
_EXPIRY = f"clock_timestamp() + interval '{LEASE_SECONDS} seconds'"

_log = logging.getLogger("makespan")


class Held(Failure):
    """A live coordinator has the campaign."""


class LeaseLost(Failure):
    """This coordinator may write no more."""


@dataclass
class Standing:
    """What a holder tells other commands about itself."""

    stopping: bool = False
    pool_opened: bool = False
    dashboard_url: str | None = None


class Lease:
    """Takes the campaign `name`, from a dead or frozen coordinator if need be, or raises `Held`."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._connection: Connection | None = None
        self.campaign = wait_until_free(engine, name)
        self._key = {"id": self.campaign.id, "fence": self.campaign.fence + 1}
        try:
            self._take()
        except BaseException:
            self.disconnect()
            raise

    @contextmanager
    def transaction(self) -> Iterator[tuple[Connection, Record]]:
        """Renews the lease and yields the campaign's row, whose lock keeps a takeover out until the end."""
        renew = f"""
            UPDATE campaigns SET lease_until = {_EXPIRY} WHERE id = :id AND fence = :fence
            RETURNING batches, queue_version, cancel_requested, max_cores
        """
        try:
            connection = self._connect()
            with connection.begin():
                if (campaign := connection.execute(text(renew), self._key).first()) is None:
                    raise LeaseLost(
                        f"another coordinator has taken over campaign {self.campaign.name!r}, "
                        "so the writes of this one are refused"
                    )
                yield connection, campaign
        except BaseException:
            self.disconnect()
            raise

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that locks nothing, and so may take as long as it needs."""
        try:
            connection = self._connect()
            with connection.begin():
                connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
                yield connection
        except BaseException:
            self.disconnect()
            raise

    def renew(self, connection: Connection, standing: Standing, extra_seconds: float = 0) -> None:
        """Within a `transaction`, as its last step, so that the time it took does not shorten the lease."""
        renew = f"""
            UPDATE campaigns SET lease_until = {_EXPIRY} + make_interval(secs => :extra),
                stopping = :stopping, pool_opened = :pool_opened, dashboard_url = :dashboard_url
            WHERE id = :id
        """
        connection.execute(text(renew), self._key | asdict(standing) | {"extra": extra_seconds})

    def release(self, connection: Connection) -> None:
        """Within a `transaction`."""
        self._close_open_runs(connection)
        connection.execute(text("UPDATE campaigns SET lease_until = NULL WHERE id = :id"), self._key)

    def disconnect(self) -> None:
        if self._connection is not None:
            self._connection.invalidate()  # ends the session, and its advisory lock with it
            self._connection.close()
            self._connection = None

    def _connect(self) -> Connection:
        if self._connection is None:
            self._connection = connection = self._engine.connect()
            with connection.begin():
                # A coordinator that freezes within a transaction must not keep its locks.
                connection.execute(text(f"SET idle_in_transaction_session_timeout = '{LEASE_SECONDS}s'"))
                # The view `coordinators` looks for this lock.
                connection.execute(text("SELECT pg_advisory_lock_shared(:id, :fence)"), self._key)
        return self._connection

    def _take(self) -> None:
        self._end_stale_session()
        take = f"""
            UPDATE campaigns SET fence = :fence, holder = :holder, lease_until = {_EXPIRY},
                batches = 0, cancel_requested = false,
                stopping = false, pool_opened = false, dashboard_url = NULL
            WHERE id = :id AND fence = :fence - 1
        """
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        connection = self._connect()
        with connection.begin():
            if not connection.execute(text(take), self._key | {"holder": holder}).rowcount:
                raise _held(self.campaign.name, find(connection, self.campaign.name).holder)
            self._close_open_runs(connection)

    def _end_stale_session(self) -> None:
        """The last holder may have frozen half-way through sending a statement, which no time-out ends."""
        terminate = """
            SELECT pg_terminate_backend(l.pid) FROM pg_locks l JOIN pg_stat_activity a USING (pid)
            WHERE l.locktype = 'advisory' AND l.objsubid = 2 AND a.datname = current_database()
                AND (l.classid, l.objid) = (:id, :fence - 1) AND a.xact_start IS NOT NULL
        """
        with contextlib.suppress(ProgrammingError), self._engine.begin() as connection:  # another role's
            connection.execute(text(terminate), self._key)

    def _close_open_runs(self, connection: Connection) -> None:
        for statement in (
            """UPDATE attempts SET outcome = 'interrupted' WHERE outcome IS NULL AND (run_id, number) IN
                (SELECT id, attempts FROM runs WHERE campaign_id = :id AND state <> 'done')""",
            "UPDATE runs SET state = 'queued' WHERE campaign_id = :id AND state = 'running'",
        ):
            connection.execute(text(statement), self._key)


def wait_until_free(engine: Engine, name: str) -> Record:
    """The campaign's row. Raises `Held` if its holder renews the lease and is taking up runs.

    One that is starting or stopping is waited for, since it may never run what was just queued.
    """
    first_seen, tell_at = None, time.monotonic() + _PATIENCE_BEFORE_TELLING
    while True:
        with engine.begin() as connection:
            campaign = find(connection, name)
            holding = """
                SELECT c.fence, c.lease_until, c.holder, c.stopping, c.pool_opened
                FROM coordinators JOIN campaigns c ON c.id = campaign_id WHERE c.id = :id
            """
            if (seen := connection.execute(text(holding), {"id": campaign.id}).first()) is None:
                return campaign
        first_seen = first_seen or seen
        if seen != first_seen and seen.pool_opened and not seen.stopping:
            raise _held(name, seen.holder)
        if time.monotonic() > tell_at:
            doing = "silent" if seen == first_seen else "stopping" if seen.stopping else "starting"
            sequel = "its lease to run out" if doing == "silent" else "it"
            _log.info("The coordinator (%s) is %s. Waiting for %s.", seen.holder, doing, sequel)
            tell_at = float("inf")
        time.sleep(_POLL_SECONDS)


def _held(name: str, holder: str) -> Held:
    return Held(f"campaign {name!r} is already being run by {holder}")
