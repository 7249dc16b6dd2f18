"""Campaigns from Python."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from sqlalchemy import text

from scheduler_jobs.database.connection import Database, open_database
from scheduler_jobs.experiments import campaign_file
from scheduler_jobs.hiding import require_ours
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.specification.configurations import Grid
from scheduler_jobs.store import campaigns, submission
from scheduler_jobs.store.designs import with_stored_design
from scheduler_jobs.store.lease import Held, wait_until_free
from solvers.errors import Failure, InputError, unknown_name
from solvers.files.catalogue import Instance
from solvers.problems.decimals import Value
from solvers.problems.model import Problem
from solvers.running.registry import find_solver

if TYPE_CHECKING:
    import pandas

View = Literal["run_results", "run_progress", "run_schedules"]
Source = str | os.PathLike[str] | Instance | Problem

_ORDER = {"run_results": "run_id", "run_progress": "run_id, event", "run_schedules": "run_id, job, operation"}
_POLL_SECONDS = 0.5


def submit(
    file: str | os.PathLike[str] | None = None,
    *,
    name: str | None = None,
    instances: Source | Sequence[Source] | None = None,
    solvers: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    runs: int | None = None,
    time_limit: float | str | None = None,
    work_limit: int | None = None,
    target: Value | float | str | None = None,
    detach: bool = False,
) -> str:
    """Stores a campaign, runs it, and gives its name. The arguments override the keys of `file`.

    `solvers` may map each solver to its parameters, where a list of values makes a grid. Raises `InputError`
    for a bad campaign, and `Failure` if it stops with runs left. A run that failed shows in `results`.
    """
    flags = {
        "name": name,
        "instances": None if instances is None else [_instance(item) for item in _listed(instances)],
        "solvers": None if solvers is None else _grids(solvers),
        "runs": runs,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "target": target,
    }
    for key in ("instances", "solvers"):
        if flags[key] == []:
            raise InputError(f"the list of {key} is empty")
    campaign = specify(None if file is None else campaign_file(Path(file)), flags)
    with open_database() as database:
        submission.submit(database.engine, with_stored_design(database.engine, campaign))
        _run(database, campaign.name, detach)
    return campaign.name


def results(name: str, view: View = "run_results") -> "pandas.DataFrame":
    """A campaign's rows of an SQL view, as they stand now. Numbers with decimal places become floats."""
    import pandas

    if view not in get_args(View):
        raise unknown_name("view", view, get_args(View))
    with open_database() as database, database.engine.connect() as connection:
        campaigns.find(connection, name)
        query = text(f"SELECT * FROM {view} WHERE campaign = :name ORDER BY {_ORDER[view]}")
        answer = connection.execute(query, {"name": name})
        return pandas.DataFrame([list(map(_plain, row)) for row in answer], columns=list(answer.keys()))


def _plain(value: object) -> object:
    """A time of 4.0 stays a float: `check` would take the integer for 4 units of the last decimal place."""
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value


def _listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | os.PathLike | Instance | Problem) else list(items)


def _instance(item: Source) -> str | Instance:
    if isinstance(item, Problem):
        return Instance(f"problem-{item.digest[:8]}", item)
    if not isinstance(item, str | os.PathLike | Instance):
        raise InputError(f"expected a Problem, an Instance, a name or a path, not a {type(item).__name__}")
    return item if isinstance(item, Instance) else os.fspath(item)


def _grids(solvers: str | Sequence[str] | Mapping[str, Mapping[str, Any]]) -> list[Grid]:
    pairs = solvers.items() if isinstance(solvers, Mapping) else [(name, {}) for name in _listed(solvers)]
    return [Grid(find_solver(name), parameters) for name, parameters in pairs]


def _run(database: Database, name: str, detach: bool) -> None:
    def status() -> campaigns.Record:
        with database.engine.connect() as connection:
            return campaigns.status(connection, name)

    if (before := status()).queued + before.running:
        try:
            wait_until_free(database.engine, name)
        except Held:  # its coordinator takes up the new runs
            while not detach and status().state == "running":
                time.sleep(_POLL_SECONDS)
        else:
            if detach:
                require_ours("cluster")
                from scheduler_jobs.coordinator import detach as background

                background.detach(database, name)
            else:
                _coordinate(name)
    if not detach and (after := status()).state not in ("done", "failed"):
        raise Failure(f"{campaigns.headline(after)}. `makespan resume` carries it on.")


def _coordinate(name: str) -> None:
    """In a process of its own, so that the caller's keeps its signal handlers and any Ray that it has."""
    command = [sys.executable, "-P", "-m", "scheduler_jobs", "coordinate", name]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        try:
            process.wait()
        except BaseException:
            process.send_signal(signal.SIGINT)  # it saves every run
            process.wait()
            raise
