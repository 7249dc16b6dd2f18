"""Reads all that it takes to repeat one run."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, text

from scheduler_jobs.rerun.repeat import Mark, StoredLeg
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.choosing import find_run
from scheduler_jobs.store.legs import read_legs, read_reached
from scheduler_jobs.store.queue import Queue
from solvers.contract.limits import Limits
from solvers.errors import InputError
from solvers.problems.decimals import scaled
from solvers.problems.model import Problem

_VERSIONS = """
    SELECT DISTINCT v.key, v.value
    FROM attempts a JOIN environments e ON e.id = a.environment_id, jsonb_each_text(e.versions) v
    WHERE a.run_id = :run ORDER BY 1, 2
"""


@dataclass(frozen=True)
class StoredRun:
    label: str
    state: str
    legs: Sequence[StoredLeg]
    ended_by: Sequence[str | None]  # by leg
    versions: Sequence[tuple[str, str]]  # each package and version that its attempts ran with


def read_run(
    engine: Engine, name: str, instance: str | None, configuration: str | None, seed: int | None
) -> StoredRun:
    """Whatever is None must be the campaign's only one. The campaign may be running meanwhile."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        campaign = campaigns.find(connection, name)
        found = find_run(
            connection, name, {"instance": instance, "configuration": configuration, "seed": seed}
        )
        spec = Queue(campaign).read_one(connection, found.run_id).spec
        rows = read_legs(connection, found.run_id)
        ends = read_reached(connection, rows, {found.run_id: spec.problem})
        marks = _marks(connection, found.run_id, spec.problem)
        versions = connection.execute(text(_VERSIONS), {"run": found.run_id}).all()
    label = f"{found.instance}, {found.configuration}, seed {found.seed}"
    if found.state != "done" and not marks:
        cause = f" ({campaigns.brief(found.error)})" if found.error else ""
        raise InputError(f"{label} has no stored search to repeat: its state is {found.state}{cause}")
    legs = [
        StoredLeg(
            dataclasses.replace(
                spec,
                limits=Limits(row.time_limit, row.work_limit, row.target),
                earlier=start,
                certificate_bytes=0,
            ),
            row.clock and bytes(row.clock),
            marks,
            end,
            ends_run=row.ended_by is None and found.state == "done",
        )
        for row, start, end in zip(rows, [None, *ends], ends, strict=False)
    ]
    return StoredRun(label, found.state, legs, [row.ended_by for row in rows], [(*row,) for row in versions])


def _marks(connection: Connection, run_id: int, problem: Problem) -> dict[int, Mark]:
    def rows(table: str) -> Sequence[Record]:
        return connection.execute(text(f"SELECT * FROM {table} WHERE run_id = :run"), {"run": run_id}).all()

    marks, places = {}, problem.decimals
    for row in rows("improvements"):
        objective = None if row.objective is None else scaled(row.objective, places)
        marks[row.event] = Mark.improvement(row.work, objective, scaled(row.lower_bound, places))
    for row in rows("pool_changes"):
        marks[row.event] = Mark.pool_change(row.work, row.slot, scaled(row.objective, places))
    for row in rows("measurements"):
        marks[row.event] = Mark.measurement(row.work, row.name, row.value)
    return marks
