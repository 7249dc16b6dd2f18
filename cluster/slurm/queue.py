"""Slurm's commands, each with a time-out."""

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cluster.errors import ClusterError

_TIMEOUT_SECONDS = 120
_UNFINISHED = "PENDING,CONFIGURING,RUNNING,SUSPENDED,COMPLETING"


class Job(NamedTuple):
    id: str
    state: str
    reason: str

    def __str__(self) -> str:
        reason = f" ({self.reason})" if self.state == "PENDING" and self.reason != "None" else ""
        return f"Slurm job {self.id} is {self.state.lower()}{reason}"


def call(*command: str, timeout: float | None = _TIMEOUT_SECONDS) -> subprocess.CompletedProcess[str]:
    # The user's defaults for squeue and scancel would hide jobs, or ask questions.
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=kept,
            timeout=timeout,
        )
    except FileNotFoundError:
        raise ClusterError(f"there is no {command[0]} here. Use a login node of a Slurm cluster.") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"{command[0]} did not answer within {timeout:g} s.") from None
    if done.returncode != 0:
        raise ClusterError(f"{command[0]} failed: {' '.join((done.stderr or done.stdout).split())}")
    return done


def submit(script: Path, options: Sequence[str]) -> tuple[str | None, str]:
    """The job's id, which --test-only does not give, and what else sbatch said.

    The options are in the script too, but there the user's SBATCH_* variables would overrule them.
    """
    waits = "--wait" in options or "-W" in options
    done = call("sbatch", "--parsable", *options, str(script), timeout=None if waits else _TIMEOUT_SECONDS)
    found = re.search(r"^(?:Submitted batch job )?(\d+)(;.*)?$", done.stdout, re.MULTILINE)
    return found[1] if found else None, done.stderr.strip()


def jobs_of(script: Path) -> list[Job]:
    """This user's unfinished jobs that were submitted from the script."""
    chosen = ("--all", f"--user={os.getuid()}", f"--states={_UNFINISHED}")
    lines = call("squeue", "--noheader", *chosen, "--format=%i|%T|%r|%o").stdout.splitlines()
    return [Job(*line.split("|")[:3]) for line in lines if line.rstrip().endswith(f"|{script}")]


def describe(job_id: str) -> dict[str, str]:
    words = call("scontrol", "--oneliner", "show", "job", job_id).stdout.split()
    return {word.partition("=")[0]: word.partition("=")[2] for word in words}
