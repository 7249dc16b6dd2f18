"""Draws a campaign's starting pools when it is submitted, and reads them back for its runs."""

import logging
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection, text

from scheduler_jobs.specification.bins import Bin
from scheduler_jobs.specification.start import Start
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.rows import Row, insert
from solvers.errors import InputError
from solvers.problems.checker import solution_of
from solvers.problems.model import Problem, Solution

_log = logging.getLogger("makespan")

_UNDRAWN = """
    SELECT i.id, i.name, i.digest, array_agg(b.bin) AS bins
    FROM unnest(:instances) WITH ORDINALITY given (id, place)
    JOIN instances i USING (id), unnest(:bins) b (bin)
    WHERE NOT EXISTS (
        SELECT FROM drawn_solutions m WHERE (m.campaign_id, m.instance_id, m.bin) = (:campaign, i.id, b.bin)
    )
    GROUP BY i.id, given.place ORDER BY given.place
"""

# One statement for all bins, so that they see one state of a campaign that is still running.
_RANKED = """
    SELECT rank, solutions, percentile, solution_id, objective, run_id
    FROM percentile_bins(VARIADIC :campaigns) WHERE instance_id = :instance ORDER BY rank
"""


def draw_pools(connection: Connection, campaign_id: int, instance_ids: Sequence[int], start: Start) -> None:
    """Draws for the instances and bins that have no pools yet. Those that have keep them."""
    values = {"campaign": campaign_id, "instances": instance_ids, "bins": [bin.name for bin in start.bins]}
    if undrawn := connection.execute(text(_UNDRAWN), values).all():
        _require_sources(connection, start)
    for instance in undrawn:
        chosen = {"campaigns": list(start.campaigns), "instance": instance.id}
        ranked = connection.execute(text(_RANKED), chosen).all()
        rows = (
            {"campaign_id": campaign_id, "instance_id": instance.id, "bin": bin.name, **member}
            for bin in start.bins
            if bin.name in instance.bins
            for member in _draw(instance, bin, ranked, start)
        )
        insert(connection, "drawn_solutions", rows)


def store_draw(connection: Connection, campaign_id: int, start: Start) -> str | None:
    """Records how the pools are drawn. If the campaign has another way already, says how that differs."""
    wanted = {key: value for key, value in vars(start).items() if key != "bins"}
    wanted["campaigns"] = list(start.campaigns)
    insert(connection, "draws", [{"campaign_id": campaign_id, **wanted}], "DO NOTHING")
    stored = connection.execute(
        text("SELECT * FROM draws WHERE campaign_id = :id"), {"id": campaign_id}
    ).one()
    for key, value in wanted.items():
        if (found := getattr(stored, key)) != value:
            return f"other starting pools: {key} = {found}, not {value}"
    return None


def read_pools(
    connection: Connection, run_ids: Sequence[int], problems: Mapping[int, Problem]
) -> dict[int, tuple[Solution, ...]]:
    """By run, its checked starting solutions, best first. `problems` is by the ids of the runs' instances."""
    if not run_ids:
        return {}
    listed = "SELECT run_id, solution_id FROM run_starts WHERE run_id = ANY (:runs) ORDER BY rank"
    members = connection.execute(text(listed), {"runs": list(run_ids)}).all()
    stored = "SELECT id, instance_id, starts, machines FROM solutions WHERE id = ANY (CAST(:ids AS uuid[]))"
    rows = connection.execute(text(stored), {"ids": list({str(row.solution_id) for row in members})}).all()
    solutions = {row.id: solution_of(problems[row.instance_id], row.starts, row.machines) for row in rows}
    pools = defaultdict(list)
    for run_id, solution_id in members:
        pools[run_id].append(solutions[solution_id])
    return {run_id: tuple(pool) for run_id, pool in pools.items()}


def _require_sources(connection: Connection, start: Start) -> None:
    for name in start.campaigns:
        try:
            status = campaigns.status(connection, name)
        except InputError:
            raise InputError(
                f"the starting pools come from the campaign {name!r}, which is not in the database. "
                "Submit that one first, with the same --scale if any, or name another with --start-from."
            ) from None
        if status.done < status.runs:
            _log.warning(
                "Only %s of the %s runs of %r are done. Pools are drawn once, from what it has now.",
                f"{status.done:,}",
                f"{status.runs:,}",
                name,
            )


def _draw(instance: Record, bin: Bin, ranked: Sequence[Record], start: Start) -> Iterator[Row]:
    candidates = bin.share_of(ranked)
    sources = " and ".join(map(repr, start.campaigns))
    if not ranked:
        raise InputError(
            f"{instance.name}: there are no elite solutions of this instance in {sources}. "
            "Pools come from runs on the same data, under the same name, of a solver that keeps a pool."
        )
    if len(candidates) < start.pool_size:
        raise InputError(
            f"{instance.name}: bin {bin.name} holds {len(candidates)} of the {len(ranked):,} distinct elite "
            f"solutions in {sources}, and a pool needs {start.pool_size}. "
            "Add runs there, or choose wider bins or a smaller pool_size under [start]."
        )
    for pool in range(1, start.pools + 1):
        # A generator for each pool, so that no pool depends on the campaign's other instances and bins.
        generator = random.Random(f"{start.seed} {instance.digest} {bin.name} {pool}")
        for member in generator.sample(candidates, start.pool_size):
            yield {"pool": pool, **member._asdict()}
