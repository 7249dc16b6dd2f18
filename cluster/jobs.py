"""Runs a `makespan` command as a Ray job on the head.

The dashboard shows a job's entry point and runtime environment, so secrets go another way: they wait
in the head's memory until this module, as the job's entry point, takes them out.
"""

import json
import os
import re
import shlex
import signal
import sys
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cluster.errors import ClusterError
from cluster.nodes.head import Head
from cluster.nodes.records import find_head
from cluster.nodes.settings import PYTHON, USERS_HOME, client_settings, find_token


def submit_job(arguments: Sequence[str], secrets: Mapping[str, str], name: str) -> str:
    """Starts `makespan ARGUMENTS` with `secrets` in its environment, and returns the job's id."""
    address, token = find_head(), find_token()
    job_id = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:60]}-{uuid.uuid4().hex[:8]}"
    with client_settings(token):
        from ray.exceptions import RayError
        from ray.job_submission import JobSubmissionClient

        head = Head(address, token)
        url = head.dashboard_url()
        if url is None:
            raise ClusterError(f"the cluster at {address} has no dashboard, so it takes no jobs")
        if "//127." in url and not any(node.is_head and node.is_here for node in head.members()):
            raise ClusterError(
                f"the head at {address} takes jobs from its own machine only. Run this command there, "
                "or start the head with --dashboard-host."
            )
        # A head that we started names its interpreter, which need not be on its PATH.
        entrypoint = f'exec "${{{PYTHON}:-python3}}" -P -m cluster.jobs {shlex.join([job_id, *arguments])}'
        try:
            head.deposit(job_id, json.dumps(dict(secrets)).encode())
            JobSubmissionClient(url).submit_job(entrypoint=entrypoint, submission_id=job_id)
        except (RayError, RuntimeError, OSError) as error:
            with suppress(RayError):
                head.withdraw(job_id)
            raise ClusterError(f"the cluster at {address} did not take the job: {error}") from None
    return job_id


def final_job_log(job_id: str) -> str | None:
    """The log of a job that has ended. None while it runs, or while the dashboard does not answer."""
    address, token = find_head(), find_token()
    with client_settings(token):
        from ray.exceptions import RayError
        from ray.job_submission import JobSubmissionClient

        with suppress(RayError, RuntimeError, OSError):
            if (url := Head(address, token).dashboard_url()) is not None:
                client = JobSubmissionClient(url)
                if (job := client.get_job_info(job_id)).status.is_terminal():
                    return client.get_job_logs(job_id) or job.message or ""
    return None


def _run_job(job_id: str, arguments: list[str]) -> None:
    address, token = find_head(), find_token()
    with client_settings(token):
        deposit = Head(address, token).withdraw(job_id)
    if deposit is None:
        sys.exit("This job's settings were for one use. Start it again with makespan.")
    environment = {**os.environ, **json.loads(deposit)}
    if USERS_HOME in environment:
        environment["HOME"] = environment[USERS_HOME]
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # the node blocks the signals that ask for a checkpoint
    os.execve(sys.executable, [sys.executable, "-P", "-m", "scheduler_jobs", *arguments], environment)


if __name__ == "__main__":
    _run_job(sys.argv[1], sys.argv[2:])
