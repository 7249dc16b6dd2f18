"""Starts a coordinator that outlives this command."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from urllib.parse import quote

import cluster
from scheduler_jobs.database.connection import URL_VARIABLE, Database
from scheduler_jobs.database.embedded import home
from scheduler_jobs.store.campaigns import find
from solvers.errors import Failure

_START_SECONDS = 90.0
_POLL_SECONDS = 0.1
_LONGEST_FILE_NAME = 200

_log = logging.getLogger("makespan")


def detach(database: Database, name: str) -> None:
    """Returns once the new coordinator holds the campaign, so that a failure to start is seen here."""
    fence = _fence(database, name)
    arguments = ["coordinate", name]
    if cluster.cluster_address() and database.embedded is None:
        secrets = {URL_VARIABLE: database.url}
        if password := os.environ.get("PGPASSWORD"):
            secrets["PGPASSWORD"] = password
        try:
            job = cluster.submit_job(arguments, secrets=secrets, name=name)
        except cluster.ClusterError as error:
            raise Failure(str(error)) from None
        where, ended = f"the Ray job {job}, whose log is on the dashboard", lambda: False
    else:
        if cluster.cluster_address():
            _log.info(
                "The cluster cannot reach the embedded database, so the coordinator stays on this machine."
            )
        where, ended = _start_process(name, arguments)

    deadline = time.monotonic() + _START_SECONDS
    while True:
        too_late = ended() or time.monotonic() > deadline
        if _fence(database, name) > fence:
            _log.info("The campaign runs as %s.", where)
            return
        if too_late:
            raise Failure(f"the campaign is stored, but its coordinator has not begun. It is {where}.")
        time.sleep(_POLL_SECONDS)


def _start_process(name: str, arguments: list[str]) -> tuple[str, Callable[[], bool]]:
    log = home() / "logs" / f"{quote(name, safe='')[:_LONGEST_FILE_NAME]}.log"
    log.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with log.open("ab") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "scheduler_jobs", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    return f"process {process.pid}, with its log in {log}", lambda: process.poll() is not None


def _fence(database: Database, name: str) -> int:
    with database.engine.connect() as connection:
        return find(connection, name).fence
