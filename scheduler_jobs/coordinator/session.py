"""One coordinator's time with a campaign, from taking the lease to giving it up."""

import contextlib
import gc
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import cluster
from scheduler_jobs.coordinator.dispatcher import Dispatcher, Pool
from scheduler_jobs.coordinator.link import Link
from scheduler_jobs.coordinator.signals import StopRequest, stop_on_signals
from scheduler_jobs.database.connection import URL_VARIABLE, Database
from scheduler_jobs.database.pooler import require_own_session
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.lease import Lease, Standing
from solvers.errors import Failure

_CREDENTIALS = (URL_VARIABLE, "PGPASSWORD")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

PoolOpener = Callable[[Record, StopRequest, Standing], AbstractContextManager[Pool]]

_log = logging.getLogger("makespan")


@contextmanager
def open_actor_pool(campaign: Record, stop: StopRequest, standing: Standing) -> Iterator[Pool]:
    try:
        with contextlib.ExitStack() as stack:
            with _without_credentials():
                connection = stack.enter_context(cluster.connect(interrupted=lambda: bool(stop)))
            _log.info("%s", connection.dashboard_help)
            if campaign.max_cores:
                _log.info("The campaign is held to --max-cores %d.", campaign.max_cores)
            standing.dashboard_url = connection.dashboard_url
            yield stack.enter_context(
                cluster.ActorPool(
                    connection,
                    checkpoint_seconds=campaign.checkpoint_interval,
                    hang_seconds=campaign.hang_timeout,
                    owner=f"{campaign.name} {campaign.submitted_at.timestamp()}",
                    generation=campaign.fence,
                    cores_per_run=campaign.cores_per_run,
                )
            )
    except cluster.ClusterError as error:
        raise Failure(f"{error}\nThe campaign is kept: `makespan resume` carries it on.") from None


def coordinate(database: Database, name: str, open_pool: PoolOpener = open_actor_pool) -> None:
    """Runs the campaign until it ends, is cancelled or gets a signal. Raises `Held` if another runs it."""
    if database.embedded is None:
        require_own_session(database.engine)
    lease = Lease(database.engine, name)
    with stop_on_signals() as stop, _few_collections():
        link = Link(database, lease, stop)
        try:
            while not (link.arrivals or link.finished or stop):
                time.sleep(0.01)
            if link.arrivals and not stop:  # with nothing to run, no cluster starts
                # The cluster's start ends with KeyboardInterrupt on a stop.
                with (
                    contextlib.suppress(KeyboardInterrupt),
                    open_pool(lease.campaign, stop, link.standing) as pool,
                ):
                    link.standing.pool_opened = True
                    link.hurry()
                    Dispatcher(name, link, pool).run(stop)
                    link.hurry()  # taking the cluster down needs time that a SIGKILL may not leave
        finally:
            link.close()


@contextmanager
def _few_collections() -> Iterator[None]:
    """Events are many small objects in no cycle, which Python would otherwise search over and over."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], _OBJECTS_BETWEEN_COLLECTIONS), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def _without_credentials() -> Iterator[None]:
    """A local cluster inherits this environment, and its actors have no business with the database."""
    hidden = {name: os.environ.pop(name) for name in _CREDENTIALS if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)
