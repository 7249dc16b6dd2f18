"""Reads a campaign's queued runs, seed by seed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

from sqlalchemy import Connection, text

from scheduler_jobs.specification.configurations import BIN_PARAMETER, solver_parameters
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.certificates import ROOM_BYTES
from scheduler_jobs.store.checkpoints import SAVED_COLUMNS, saved_in
from scheduler_jobs.store.pools import read_pools
from scheduler_jobs.store.records import Saved, Totals
from solvers.contract.limits import Limits
from solvers.problems.model import Problem
from solvers.running.plugins.plugin import Plugin
from solvers.running.run import RunSpec

_RUNS = f"""
    SELECT r.id, r.seed, r.attempts, r.failures, r.instance_id, i.name AS instance,
        f.name AS configuration, f.solver, f.parameters, f.plugin, {SAVED_COLUMNS},
        r.work AS run_work, r.cpu_seconds AS run_cpu_seconds, r.status AS run_status,
        r.objective AS run_objective, r.lower_bound AS run_lower_bound, r.solution_id AS run_solution_id,
        EXISTS (SELECT FROM legs WHERE run_id = r.id AND ended_by IS NOT NULL) AS has_ended_legs
    FROM (SELECT * FROM runs WHERE campaign_id = :campaign AND {{}}) r
    JOIN instances i ON i.id = r.instance_id
    JOIN configurations f ON f.id = r.configuration_id
    LEFT JOIN checkpoints k ON k.run_id = r.id
"""
_QUEUED = _RUNS.format("""
    state = 'queued' AND id NOT IN (SELECT unnest(CAST(:known AS bigint[]))) ORDER BY seed, id LIMIT :limit
""")


@dataclass(frozen=True)
class QueuedRun:
    id: int
    instance_id: int
    instance: str
    configuration: str
    spec: RunSpec
    attempts: int
    failures: int
    checkpoint: Saved | None
    stored: Totals  # without the counts of events. They may be ahead of the checkpoint's.
    has_ended_legs: bool  # where they ended is not in `spec`: it is fetched when the run is about to start


class Queue:
    def __init__(self, campaign: Record) -> None:
        self._campaign_id = campaign.id
        self._limits = Limits(campaign.time_limit, campaign.work_limit, campaign.target)
        self._hang_seconds = campaign.hang_timeout
        self._cores = campaign.cores_per_run
        self._certificate_bytes = ROOM_BYTES if campaign.certificates else 0
        self._problems: WeakValueDictionary[int, Problem] = WeakValueDictionary()

    def read(self, connection: Connection, known: Collection[int], limit: int) -> list[QueuedRun]:
        """The first `limit` of the queued runs that are not among `known`, in no order."""
        values = {"campaign": self._campaign_id, "known": list(known), "limit": limit}
        return self._runs(connection, connection.execute(text(_QUEUED), values).all())

    def read_one(self, connection: Connection, run_id: int) -> QueuedRun:
        """Whatever its state."""
        values = {"campaign": self._campaign_id, "run": run_id}
        return self._runs(connection, connection.execute(text(_RUNS.format("id = :run")), values).all())[0]

    def _runs(self, connection: Connection, rows: Sequence[Record]) -> list[QueuedRun]:
        problems = {row.instance_id: self._problem(connection, row.instance_id) for row in rows}
        pools = read_pools(connection, [row.id for row in rows if BIN_PARAMETER in row.parameters], problems)
        return [
            QueuedRun(
                row.id,
                row.instance_id,
                row.instance,
                row.configuration,
                RunSpec(
                    problems[row.instance_id],
                    Plugin.from_data(row.plugin) if row.plugin else row.solver,
                    solver_parameters(row.parameters),
                    row.seed,
                    self._limits,
                    pools.get(row.id, ()),
                    self._hang_seconds,
                    cores=self._cores,
                    certificate_bytes=self._certificate_bytes,
                ),
                row.attempts,
                row.failures,
                saved_in(row),
                Totals.of(row, "run_"),
                row.has_ended_legs,
            )
            for row in rows
        ]

    def _problem(self, connection: Connection, instance_id: int) -> Problem:
        if (problem := self._problems.get(instance_id)) is None:
            data = connection.scalar(
                text("SELECT problem FROM instances WHERE id = :id"), {"id": instance_id}
            )
            problem = self._problems[instance_id] = Problem.from_data(data)
        return problem
