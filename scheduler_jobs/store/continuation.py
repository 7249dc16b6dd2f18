"""Gives a new campaign the runs of an earlier one, with all that they have stored, to go on from there.

The rows are copied, so the new campaign needs nothing of the earlier one afterwards.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, text

from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.legs import CONTINUED, end_legs
from solvers.contract.limits import Limits
from solvers.errors import InputError

_HISTORY = ("improvements", "pool_changes", "measurements", "legs", "certificates")

# Each chosen run of the earlier campaign, with the new campaign's row for the very same configuration.
# A failed run starts again, as it would under the longer limit alone: going on could hide its fault.
# One whose bound was refuted has a schedule but no events. Unlike EXISTS, max is sure to use the index.
_CHOSEN = """
    SELECT o.id, o.instance_id, f.name, o.seed, g.id AS chosen,
        o.cpu_seconds AS time_limit, o.work AS work_limit,
        o.state <> 'failed' AND o.work + o.cpu_seconds > 0
            AND (o.objective IS NULL OR (SELECT max(event) FROM improvements WHERE run_id = o.id) >= 0)
            AS has_progress
    FROM runs o
    JOIN configurations f ON f.id = o.configuration_id
    JOIN configurations g ON (g.campaign_id, g.name, g.solver) = (:campaign, f.name, f.solver)
        AND (g.parameters, g.plugin) IS NOT DISTINCT FROM (f.parameters, f.plugin)
    WHERE o.campaign_id = :source AND o.instance_id = ANY (:instances) AND o.seed <= :runs
        AND f.name IN (SELECT name FROM configurations WHERE id = ANY (:configurations))
    ORDER BY o.seed, o.id
"""
_SUBMITTED_BEFORE = """
    SELECT r.instance_id, f.name, r.seed,
        EXISTS (SELECT FROM legs WHERE run_id = r.id AND ended_by = :cause) AS continued
    FROM runs r JOIN configurations f ON f.id = r.configuration_id WHERE r.campaign_id = :campaign
"""
_ADD_TWINS = """
    INSERT INTO runs (
        campaign_id, instance_id, configuration_id, seed, state,
        status, objective, lower_bound, solution_id, cpu_seconds, work
    )
    SELECT :campaign, instance_id, twin.chosen, seed,
        CASE WHEN status IN ('optimal', 'infeasible') OR objective <= :target THEN 'done' ELSE 'queued' END,
        status, objective, lower_bound, solution_id, cpu_seconds, work
    FROM unnest(CAST(:old AS bigint[]), CAST(:chosen AS integer[])) WITH ORDINALITY twin (id, chosen, place)
    JOIN runs USING (id) ORDER BY place
    RETURNING id, instance_id, configuration_id, seed, state, cpu_seconds
"""


class Twin(NamedTuple):
    """A new run that goes on from an earlier one."""

    id: int
    earlier_id: int
    configuration: str
    state: str
    cpu_seconds: float


def lock_source(connection: Connection, name: str, limits: Limits, cores: int) -> Record:
    """The earlier campaign's row. Nothing writes its runs until the transaction ends."""
    source = campaigns.find(connection, name)
    connection.execute(text("SELECT FROM campaigns WHERE id = :id FOR SHARE"), {"id": source.id})
    if campaigns.status(connection, name).state == "running":
        raise InputError(
            f"campaign {name!r} is running. Wait for its end or cancel it, and then continue it."
        )
    if source.cores_per_run != cores:
        raise InputError(
            f"{name!r} has {source.cores_per_run} for --cores-per-run, so it cannot go on with {cores}"
        )
    if Limits(source.time_limit, source.work_limit, source.target) == limits:
        raise InputError(f"{name!r} has these limits already. To continue it, give a longer one.")
    for key, unit in (("time_limit", " s"), ("work_limit", "")):
        old, new = getattr(source, key), getattr(limits, key)
        if old is not None and new is not None and new < old:
            raise InputError(
                f"the {key.replace('_', ' ')} of {name!r} is {old}{unit}, "
                f"so it cannot go on under {new}{unit}"
            )
    return source


def copy_configurations(
    connection: Connection, source: Record, campaign_id: int, names: Sequence[str]
) -> None:
    """With every row of each name, since `auto` may stand for several solvers."""
    columns = _columns(connection, "configurations", "id", "campaign_id")
    copy = f"""
        INSERT INTO configurations (campaign_id, {columns})
        SELECT :campaign, {columns} FROM configurations
        WHERE campaign_id = :source AND name = ANY (:names) ORDER BY id
    """
    connection.execute(text(copy), {"campaign": campaign_id, "source": source.id, "names": list(names)})


def copy_pools(connection: Connection, values: Mapping[str, Any]) -> None:
    """The starting pools that were drawn, if both campaigns draw alike. Drawing again might give others."""
    columns = _columns(connection, "drawn_solutions", "campaign_id")
    copy = f"""
        INSERT INTO drawn_solutions (campaign_id, {columns})
        SELECT :campaign, {columns} FROM drawn_solutions m
        WHERE campaign_id = :source AND instance_id = ANY (:instances) AND NOT EXISTS (
            SELECT FROM drawn_solutions
            WHERE (campaign_id, instance_id, bin) = (:campaign, m.instance_id, m.bin)
        )
    """
    connection.execute(text(copy), values)


def add_twins(
    connection: Connection, source: Record, limits: Limits, values: Mapping[str, Any]
) -> list[Twin]:
    """Adds the runs that have something to go on from. `values` has the ids of what was submitted."""
    # The runs are paired here. The planner knows nothing yet of the new campaign, and would take for ever.
    if not (chosen := connection.execute(text(_CHOSEN), values).all()):
        raise InputError(
            f"{source.name!r} has none of these runs, so there is nothing to continue. "
            "Leave out --instances and --solver to take its own."
        )
    begun = {(row.instance_id, row.name, row.seed): row for row in chosen if row.has_progress}
    before = connection.execute(text(_SUBMITTED_BEFORE), {**values, "cause": CONTINUED}).all()
    if afresh := sum(begun.pop(row[:3], None) is not None and not row.continued for row in before):
        raise InputError(
            f"{afresh:,} of these runs were submitted before under this name, to start from nothing. "
            f"Nothing was changed. Continue {source.name!r} under another --name."
        )
    for key in ("time_limit", "work_limit"):
        used = max((getattr(row, key) for row in begun.values()), default=0) / source.cores_per_run
        limit = getattr(limits, key)
        if getattr(source, key) is None and limit is not None and used > limit:
            raise InputError(
                f"a run of {source.name!r} has used {used:,.6g} already, "
                f"which is past the {key.replace('_', ' ')} of {limit:,.6g}"
            )
    earlier = {(row.instance_id, row.chosen, row.seed): row for row in begun.values()}
    ids = {"old": [row.id for row in begun.values()], "chosen": [row.chosen for row in begun.values()]}
    twins = []
    for run in connection.execute(text(_ADD_TWINS), {**values, **ids, "target": limits.target}):
        old = earlier[run.instance_id, run.configuration_id, run.seed]
        twins.append(Twin(run.id, old.id, old.name, run.state, run.cpu_seconds))
    return twins


def copy_histories(connection: Connection, source: Record, twins: Sequence[Twin]) -> None:
    ids = {"new": [twin.id for twin in twins], "old": [twin.earlier_id for twin in twins]}
    for table in _HISTORY:
        columns = _columns(connection, table, "run_id")
        copy = f"""
            INSERT INTO {table} (run_id, {columns}) SELECT twin.new_id, {columns}
            FROM unnest(CAST(:new AS bigint[]), CAST(:old AS bigint[])) twin (new_id, run_id)
            JOIN {table} USING (run_id)
        """
        connection.execute(text(copy), ids)
    end_legs(connection, ids["new"], CONTINUED, source.id)


def _columns(connection: Connection, table: str, *but: str) -> str:
    names = connection.execute(text(f"SELECT * FROM {table} LIMIT 0")).keys()
    return ", ".join(name for name in names if name not in but)
