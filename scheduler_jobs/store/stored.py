"""Reads a stored campaign back as a specification."""

import dataclasses
import functools
from typing import Any

from sqlalchemy import Connection, Engine, text

from scheduler_jobs.specification.bins import parse_bins
from scheduler_jobs.specification.configurations import BIN_PARAMETER, Configuration
from scheduler_jobs.specification.start import Start
from scheduler_jobs.specification.stored import Stored
from scheduler_jobs.store.campaigns import find
from solvers.contract.limits import Limits
from solvers.errors import InputError
from solvers.files.catalogue import Instance
from solvers.problems.model import Problem
from solvers.running.plugins.plugin import Plugin

_INSTANCES = """
    SELECT i.name, i.problem FROM instances i
    JOIN (SELECT instance_id AS id, min(id) AS first FROM runs WHERE campaign_id = :id GROUP BY 1) r
    USING (id) ORDER BY r.first
"""


def read_campaign(engine: Engine, name: str, required: bool) -> Stored | None:
    with engine.connect() as connection:
        try:
            row = find(connection, name)
        except InputError:
            if required:
                raise
            return None
        key = {"id": row.id}
        runs = connection.scalar(text("SELECT max(seed) FROM runs WHERE campaign_id = :id"), key)
        configurations = list(read_configurations(connection, row.id).values())
        draw = connection.execute(text("SELECT * FROM draws WHERE campaign_id = :id"), key).first()
    if runs is None:
        if required:
            raise InputError(f"campaign {name!r} has no runs")
        return None
    bins = parse_bins(
        one.parameters[BIN_PARAMETER] for one in configurations if BIN_PARAMETER in one.parameters
    )
    start = None
    if draw and bins:
        start = Start(tuple(draw.campaigns), tuple(bins), draw.pools, draw.pool_size, draw.seed)
    return Stored(
        name,
        functools.partial(_read_instances, engine, row.id),
        configurations,
        runs,
        Limits(row.time_limit, row.work_limit, row.target),
        row.checkpoint_interval,
        row.hang_timeout,
        start,
        row.cores_per_run,
        row.certificates,
    )


def read_configurations(connection: Connection, campaign_id: int) -> dict[str, Configuration]:
    """By name, in the order of submission. A name's first row stands for it."""
    columns = ", ".join(field.name for field in dataclasses.fields(Configuration))
    owned = f"SELECT {columns} FROM configurations WHERE campaign_id = :id ORDER BY id"
    found: dict[str, Configuration] = {}
    for row in connection.execute(text(owned), {"id": campaign_id}):
        found.setdefault(row.name, _configuration(**row._asdict()))
    return found


def _configuration(plugin: dict[str, Any] | None, **columns: Any) -> Configuration:
    return Configuration(**columns, plugin=Plugin.from_data(plugin) if plugin else None)


def _read_instances(engine: Engine, campaign_id: int) -> list[Instance]:
    with engine.connect() as connection:
        rows = connection.execute(text(_INSTANCES), {"id": campaign_id}).all()
    return [Instance(row.name, Problem.from_data(row.problem)) for row in rows]
