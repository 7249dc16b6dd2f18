"""Starts a coordinator that outlives this command."""

import functools
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

import cluster
from cluster.home import makespan_home
from cluster.nodes.head import dashboard_help
from cluster.nodes.settings import find_token
from scheduler_jobs.database.connection import URL_VARIABLE, Database
from scheduler_jobs.store import campaigns
from solvers.errors import Failure

_START_SECONDS = 180.0
_POLL_SECONDS = 0.25
_LONGEST_FILE_NAME = 200
_LOG_LINES_SHOWN = 6

_log = logging.getLogger("makespan")


class _Background(NamedTuple):
    where: str
    final_log: Callable[[], str | None]  # None for as long as it runs


def detach(database: Database, name: str) -> None:
    """Returns once the new coordinator has joined its cluster, so that a failure to start is seen here."""
    with database.engine.connect() as connection:
        fence = campaigns.find(connection, name).fence
    arguments = ["coordinate", name]
    try:
        as_job = cluster.cluster_address() and database.embedded is None
        background = _start_job(name, arguments, database.url) if as_job else _start_process(name, arguments)
        _wait_for_start(database, name, fence, background)
    except cluster.ClusterError as error:
        raise Failure(str(error)) from None


def _wait_for_start(database: Database, name: str, old_fence: int, background: _Background) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while True:
        log = background.final_log()  # first, since a short campaign may begin and end between two looks
        with database.engine.connect() as connection:
            campaign = campaigns.find(connection, name)
        if campaign.fence > old_fence and campaign.pool_opened:
            _log.info("The campaign runs as %s.", background.where)
            _log.info("%s", dashboard_help(campaign.dashboard_url, find_token()))
            return
        if log is not None:
            last_lines = "\n".join(f"  {line}" for line in log.strip().splitlines()[-_LOG_LINES_SHOWN:])
            raise Failure(
                f"the campaign is stored, but its coordinator ended before it began. "
                f"It was {background.where}. The log ends with:\n{last_lines}"
            )
        if time.monotonic() > deadline:
            raise Failure(
                f"the campaign is stored, but its coordinator has not begun yet. It is {background.where}."
            )
        time.sleep(_POLL_SECONDS)


def _start_job(name: str, arguments: list[str], url: str) -> _Background:
    secrets = {URL_VARIABLE: url}
    if password := os.environ.get("PGPASSWORD"):
        secrets["PGPASSWORD"] = password
    job = cluster.submit_job(arguments, secrets=secrets, name=name)
    where = f"the Ray job {job}, whose log is on the dashboard"
    return _Background(where, functools.partial(cluster.final_job_log, job))


def _start_process(name: str, arguments: list[str]) -> _Background:
    if cluster.cluster_address():
        _log.info("The cluster cannot reach the embedded database, so the coordinator stays on this machine.")
    log = makespan_home() / "logs" / f"{quote(name, safe='')[:_LONGEST_FILE_NAME]}.log"
    log.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with log.open("ab") as output:
        earlier = output.tell()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "scheduler_jobs", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def final_log() -> str | None:
        return None if process.poll() is None else log.read_bytes()[earlier:].decode(errors="replace")

    return _Background(f"process {process.pid}, with its log in {log}", final_log)
