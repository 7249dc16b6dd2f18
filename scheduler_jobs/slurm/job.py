"""What runs in a Slurm job: the database if it is embedded, a cluster, a command, and the requeueing."""

import logging
import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from cluster.errors import ClusterError
from cluster.slurm import MAKESPAN
from cluster.slurm.allocation import job_cluster
from cluster.slurm.ending import Ending, Reason
from scheduler_jobs.database.connection import Database, open_database
from scheduler_jobs.database.embedded import SHARE_VARIABLE
from scheduler_jobs.database.tenancy import InUse
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from solvers.errors import Failure, InputError

_DATABASE_SECONDS = 600
_SAVING_SECONDS = 90

_log = logging.getLogger("makespan")


def run_job(arguments: Sequence[str], campaign: str | None) -> int:
    """The exit code of `makespan ARGUMENTS`. The job requeues itself while `campaign` has runs left."""
    if not {"SLURM_JOB_ID", "SLURMD_NODENAME"} <= os.environ.keys():
        raise InputError(
            'this runs within a batch job of Slurm. Use: makespan submit ... --slurm "--nodes 8"'
        )
    ending = Ending(os.environ["SLURM_JOB_ID"], requeues_if_preempted=campaign is not None)
    os.environ[SHARE_VARIABLE] = "1"
    try:
        with ExitStack() as stack:
            database = _open_database(stack, ending)
            if campaign is None:
                return _run(arguments, ending)
            if not _runs_left(before := _status(database, campaign)):
                _log.info("%s. There is nothing left to run.", campaigns.headline(before))
                return 0
            _require_wide_node(before)
            code = _run(arguments, ending)
            after = _status(database, campaign)
    finally:
        reason = ending.reason()  # waits for a pre-empted job to be requeued
    if _runs_left(after) and after.coordinator is None and reason != Reason.PREEMPTED:
        return _go_on(before, after, reason, ending)
    return code


def _open_database(stack: ExitStack, ending: Ending) -> Database:
    """A command on a login node may have the embedded one for the moment."""
    deadline, told = time.monotonic() + _DATABASE_SECONDS, False
    while True:
        try:
            return stack.enter_context(open_database())
        except InUse as error:
            if ending.is_due() or time.monotonic() > deadline:
                raise
            if not told:
                _log.info("Waiting up to %d minutes, because %s", _DATABASE_SECONDS // 60, error)
            told = True
            time.sleep(1)


def _require_wide_node(status: Record) -> None:
    """No node can join a job, so its runs would wait out its whole time."""
    counts = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    if counts and (widest := max(map(int, counts))) < status.cores_per_run:
        raise Failure(
            f"each run needs {status.cores_per_run} cores, and the job's largest node gives {widest}. "
            f"Ask for larger ones: makespan resume {shlex.quote(status.campaign)} --slurm ..."
        )


def _run(arguments: Sequence[str], ending: Ending) -> int:
    # The cluster's start ends with KeyboardInterrupt once the job must end.
    with suppress(KeyboardInterrupt), job_cluster(ending) as variables:
        command = subprocess.Popen([*MAKESPAN, *arguments], env=os.environ | variables)
        while command.poll() is None and not ending.is_due():
            time.sleep(0.1)
        command.terminate()  # a coordinator saves its runs
        with suppress(subprocess.TimeoutExpired):
            command.wait(_SAVING_SECONDS)
        command.kill()
        code = command.wait()
        return code if code >= 0 else 128 - code
    return 1


def _go_on(before: Record, after: Record, reason: Reason | None, ending: Ending) -> int:
    """A job that got nowhere would do so again, and spend its owner's allowance."""
    advice = f"To carry on: makespan resume {shlex.quote(after.campaign)} --slurm ..."
    if reason == Reason.SIGNALLED:
        raise Failure(f"the job ends because {reason}. {advice}")
    if after.done + after.failed <= before.done + before.failed and after.cpu_seconds <= before.cpu_seconds:
        cause = "within its time limit" if reason else "before its coordinator ended"
        raise Failure(f"the job made no progress {cause}, so it is not requeued. {advice}")
    _log.info("The job requeues itself, because %s.", reason or "its coordinator ended with runs left")
    try:
        ending.requeue()
    except ClusterError as error:
        raise Failure(f"{error}\n{advice}") from None
    return 0


def _status(database: Database, campaign: str) -> Record:
    with database.engine.connect() as connection:
        return campaigns.status(connection, campaign)


def _runs_left(status: Record) -> bool:
    return bool(status.queued + status.running)
