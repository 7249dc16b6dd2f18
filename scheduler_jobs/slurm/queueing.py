"""A campaign's job in Slurm's queue. A job is known by the path of its script, so nothing is recorded."""

import hashlib
import logging
import os
import re
import shlex
import shutil
from contextlib import suppress
from pathlib import Path

from cluster.home import makespan_home
from cluster.slurm import MAKESPAN, queue
from cluster.slurm.script import batch_script, has_option, read_options
from scheduler_jobs.database.connection import URL_VARIABLE, Database
from scheduler_jobs.database.pooler import require_own_session
from scheduler_jobs.store import campaigns
from solvers.errors import Failure, InputError

_log = logging.getLogger("makespan")


class Request:
    """Made before anything is stored, so that bad options change nothing."""

    def __init__(self, options: str, detach: bool, dry_run: bool) -> None:
        if detach:
            raise InputError("--slurm runs in the background already, so it takes no --detach")
        self._options = read_options(options)
        if not dry_run and shutil.which("sbatch") is None:
            raise Failure("--slurm needs sbatch, and there is none here. Use a login node of the cluster.")

    def script(self, name: str) -> str:
        """The coordinator reads all its settings from the campaign."""
        job = ["exec", *MAKESPAN, "cluster", "slurm", f"--campaign={name}", "--", "coordinate", "--", name]
        return batch_script(f"makespan-{_plain(name)}", self._options, [*_settings(name), shlex.join(job)])

    def is_needed(self, database: Database, name: str) -> bool:
        if database.embedded is None:
            require_own_session(database.engine)
        with database.engine.connect() as connection:
            status = campaigns.status(connection, name)
        if status.queued + status.running == 0:
            _log.info("There is nothing left to run.")
        elif jobs := [job for job in _jobs(name) if job.state != "COMPLETING"]:
            _log.info("%s, and takes up any new runs. For other options, cancel the campaign first.", jobs[0])
        elif status.coordinator is not None:
            _log.info("It is being run by %s, which takes up any new runs.", status.coordinator)
        else:
            return True
        return False

    def send(self, name: str) -> None:
        """With the database closed, since the job may want it at once."""
        path, quoted = _script_path(name), shlex.quote(name)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.write_text(f"{self.script(name)}\n")
        try:
            job, remarks = queue.submit(path, [word for option in self._options for word in option])
        except Failure as error:
            raise Failure(f"{error}\nThe campaign is stored: makespan resume {quoted} --slurm ...") from None
        if remarks:
            _log.info("%s", remarks)
        if job is not None:
            elsewhere = has_option(self._options, ("--output", "-o", "--chdir", "-D"))
            log = "" if elsewhere else f", whose log is slurm-{job}.out"
            _log.info("Submitted as Slurm job %s%s. To follow it: makespan status %s", job, log, quoted)


def known_jobs(name: str) -> list[queue.Job]:
    """None where Slurm does not answer."""
    with suppress(Failure):
        return _jobs(name)
    return []


def tell_jobs(name: str) -> None:
    for job in known_jobs(name):
        _log.info("%s.", job)


def cancel_jobs(name: str) -> None:
    try:
        for job in _jobs(name):
            queue.call("scancel", job.id)
            _log.info("Ended Slurm job %s.", job.id)
    except Failure as error:
        _log.warning("%s A job that starts will find nothing to run.", error)


def _jobs(name: str) -> list[queue.Job]:
    path = _script_path(name)
    return queue.jobs_of(path) if path.exists() else []


def _settings(name: str) -> list[str]:
    """The script holds no secret, and no job may quietly use another database than its campaign's."""
    home = f"export MAKESPAN_HOME={shlex.quote(str(makespan_home()))}"
    if os.environ.get(URL_VARIABLE, "").strip():
        return [home, f': "${{{URL_VARIABLE}:?must reach the job: see the option --export of sbatch}}"']
    unshared = "This node does not see the database in $MAKESPAN_HOME. All nodes must share that folder."
    look = f'[ -d "$MAKESPAN_HOME/postgres" ] || {{ echo "{unshared}" >&2; exit 1; }}'
    return [home, f"unset {URL_VARIABLE}", look]


def _script_path(name: str) -> Path:
    """Two databases may each have a campaign of this name."""
    database = os.environ.get(URL_VARIABLE, "").strip().rpartition("@")[2]
    digest = hashlib.sha256(os.fsencode(f"{database} {name}")).hexdigest()[:12]
    return makespan_home() / "slurm" / f"{_plain(name)}-{digest}.sh"


def _plain(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name, flags=re.ASCII)[:60]
