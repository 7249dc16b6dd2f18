"""What the cluster's tests share."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from cluster.messages import Assignment, Label, Progress
from solvers.contract.limits import Limits
from solvers.problems.model import Problem
from solvers.running.run import Run, RunSpec
from tests import faulty

PATIENCE = 180  # seconds, for a loaded machine
MAKESPAN = [sys.executable, "-m", "scheduler_jobs"]
PROBLEM = Problem(
    [[((job + step) % 5, 1 + (7 * job + 3 * step) % 11) for step in range(5)] for job in range(6)]
)


def environment(home):
    """For processes that know the solver `faulty`, and nothing of the user's clusters or data."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("RAY_", "MAKESPAN_DATABASE", "PG"))}
    return {**kept, **faulty.environment(), "MAKESPAN_HOME": str(home)}


def makespan(env, *arguments):
    command = [*MAKESPAN, *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=2 * PATIENCE)


def assignment(key, work=10**9, seed=0, checkpoint=None, **parameters):
    """A run of `faulty`, at 100 units of work a second. By default it does not end."""
    spec = RunSpec(PROBLEM, "faulty", parameters, seed, Limits(work_limit=work))
    return Assignment(key, spec, checkpoint, Label("trial", "tiny", "faulty"))


def poll_until(pool, done=None, backlog=0):
    """All reports until `done(reports)`, or else until the pool is empty."""
    reports, deadline = [], time.monotonic() + PATIENCE
    while not done(reports) if done else len(pool):
        assert time.monotonic() < deadline, reports[-5:]
        reports += pool.poll(backlog=backlog)
    return reports


def of_kind(kind, reports, key=None):
    return [report for report in reports if isinstance(report, kind) and (key is None or report.key == key)]


def history(reports, key=None):
    """The part of a run's events that must repeat exactly."""
    return _repeatable(event for report in of_kind(Progress, reports, key) for event in report.slice.events)


def undisturbed_history(spec):
    return _repeatable(Run(spec).advance(PATIENCE).events)


def _repeatable(events):
    return [
        (event.number, event.work, event.change.solution and event.change.solution.starts.tolist())
        for event in events
    ]


def wait_for(condition, pause=0.1):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


def living(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def searching(ancestor):
    """The actors below a process that have a run under way."""
    found = []
    for process in ancestor.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "best=" in " ".join(process.cmdline()):
                found.append(process)
    return found
