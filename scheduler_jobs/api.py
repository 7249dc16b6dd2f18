"""Campaigns from Python."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from scheduler_jobs.database.connection import Database, open_database
from scheduler_jobs.frames import analyze as analyze
from scheduler_jobs.frames import results as results
from scheduler_jobs.hiding import require_ours
from scheduler_jobs.slurm.queueing import cancel_jobs
from scheduler_jobs.specification.configurations import Grid
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.cores import MaxCores, limit_cores, parse_max_cores
from scheduler_jobs.store.lease import Held, wait_until_free
from scheduler_jobs.submitting import preview, submitted, warn_of_code
from solvers.errors import Failure, InputError
from solvers.files.catalogue import Instance
from solvers.files.formats.tables.roles import Columns
from solvers.problems.decimals import Value
from solvers.problems.model import Problem
from solvers.running.registry import find_solver

Source = str | os.PathLike[str] | Instance | Problem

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
    columns: Columns = None,
    continue_from: str | None = None,
    detach: bool = False,
    dry_run: bool = False,
    replace: bool = False,
    max_cores: MaxCores | None = None,
    cores_per_run: int | None = None,
    certificates: bool | None = None,
) -> str:
    """Stores a campaign, runs it, and gives its name. The arguments override the keys of `file`.

    `solvers` may map each solver to its parameters, where a list of values makes a grid. Raises `InputError`
    for a bad campaign, and `Failure` if it stops with runs left. A run that failed shows in `results`.
    A `dry_run` raises as a real one would, prints what is new, and stores nothing.
    With `replace`, a configuration that is stored with other code takes this code and starts again.
    `max_cores` stays with the campaign, until "all" lifts it.
    """
    flags = {
        "name": name,
        "instances": None if instances is None else [_instance(item) for item in _listed(instances)],
        "solvers": None if solvers is None else _grids(solvers),
        "runs": runs,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "target": target,
        "columns": columns,
        "continue_from": continue_from,
        "replace": replace,
        "cores_per_run": cores_per_run,
        "certificates": certificates,
    }
    for key in ("instances", "solvers"):
        if flags[key] == []:
            raise InputError(f"the list of {key} is empty")
    path = None if file is None else Path(file)
    with submitted(path, flags, dry_run=dry_run, max_cores=max_cores) as (database, receipt):
        if database is None:
            print(preview(receipt))
        else:
            _run(database, receipt.campaign.name, detach)
    return receipt.campaign.name


@overload
def status(name: str) -> dict[str, Any]: ...
@overload
def status(name: None = None) -> list[dict[str, Any]]: ...
def status(name: str | None = None) -> dict[str, Any] | list[dict[str, Any]]:
    """What `makespan status --json` prints: one campaign with its results and failures, or a list of all."""
    from scheduler_jobs.cli.campaigns.results import as_objects, campaign_as_object

    with open_database() as database, database.engine.connect() as connection:
        if name is None:
            return as_objects(campaigns.statuses(connection))
        return campaign_as_object(connection, name)


def resume(
    name: str, *, retry_failed: bool = False, detach: bool = False, max_cores: MaxCores | None = None
) -> None:
    """Carries on an interrupted or cancelled campaign. It returns and raises as `submit` does."""
    with open_database() as database:
        warn_of_code(database.engine, name)
        limit_cores(database.engine, name, parse_max_cores(max_cores))
        campaigns.requeue(database.engine, name, retry_failed)
        _run(database, name, detach)


def cancel(name: str) -> int:
    """Stops a campaign, wherever it runs, and gives the number of runs cancelled. Checkpoints stay."""
    with open_database() as database:
        cancelled = campaigns.stop(database.engine, name)
    cancel_jobs(name)
    return cancelled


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
    def standing() -> campaigns.Record:
        with database.engine.connect() as connection:
            return campaigns.status(connection, name)

    if (before := standing()).queued + before.running:
        try:
            wait_until_free(database.engine, name)
        except Held:  # its coordinator takes up the new runs
            while not detach and standing().state == "running":
                time.sleep(_POLL_SECONDS)
        else:
            if detach:
                require_ours("cluster")
                from scheduler_jobs.coordinator import detach as background

                background.detach(database, name)
            else:
                _coordinate(name)
    if not detach and (after := standing()).state not in ("done", "failed"):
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
