"""The legs of runs: where each ended, what its clock said, and what the next one starts from."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from uuid import UUID

from sqlalchemy import Connection, text

from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.records import LegStart, Totals
from scheduler_jobs.store.rows import overwrite, send, unpacked
from scheduler_jobs.store.solutions import read_solutions
from solvers.problems.decimals import scaled
from solvers.problems.model import Problem
from solvers.running.legs import Reached

CONTINUED, BAD_CHECKPOINT = "continued", "bad checkpoint"  # what ends a leg

# These are about the run under the name r.
_OPEN_LEG = "(SELECT count(*) + 1 FROM legs WHERE run_id = r.id AND ended_by IS NOT NULL)"
_EVENT_COUNT = """
    1 + greatest(
        -1,
        (SELECT max(event) FROM improvements WHERE run_id = r.id),
        (SELECT event FROM pool_changes WHERE run_id = r.id ORDER BY snapshot DESC LIMIT 1),
        (SELECT max(event) FROM measurements WHERE run_id = r.id)
    )
"""
_FIGURES = (
    "campaign, time_limit, work_limit, target, "
    "events, snapshots, work, cpu_seconds, status, objective, lower_bound, solution_id"
)
_END = f"ended_by, {_FIGURES}"
# The `_FIGURES` of the run r as it is stored, under the limits of the campaign c.
_STANDING = f"""
    c.name, c.time_limit, c.work_limit, c.target, {_EVENT_COUNT},
    (SELECT coalesce(max(snapshot), 0) FROM pool_changes WHERE run_id = r.id),
    r.work, r.cpu_seconds, coalesce(r.status, 'unknown'), r.objective, coalesce(r.lower_bound, 0),
    r.solution_id
"""
_END_LEGS = f"""
    INSERT INTO legs (run_id, number, {_END}) SELECT r.id, {_OPEN_LEG}, :cause, {_STANDING}
    FROM runs r JOIN campaigns c ON c.id = coalesce(:campaign, r.campaign_id) WHERE r.id = ANY (:runs)
    ORDER BY 2  -- so that every leg is counted before the table grows
    ON CONFLICT {overwrite("run_id, number", _END.split(", "))}
"""
_ALL_LEGS = f"""
    SELECT run_id, number, clock, {_END} FROM legs WHERE run_id = :run AND ended_by IS NOT NULL
    UNION ALL
    SELECT r.id, {_OPEN_LEG}, (SELECT clock FROM legs WHERE run_id = r.id AND ended_by IS NULL),
        NULL, {_STANDING}
    FROM runs r JOIN campaigns c ON c.id = r.campaign_id WHERE r.id = :run
    ORDER BY number
"""
_SET_CLOCKS = f"""
    INSERT INTO legs (run_id, number, clock)
    SELECT r.id, {_OPEN_LEG}, r.clock FROM (SELECT run_id AS id, clock FROM {unpacked("legs")}) r
    ON CONFLICT (run_id, number) DO UPDATE SET clock = excluded.clock
"""
_LAST_ENDED = """
    SELECT DISTINCT ON (run_id) * FROM legs WHERE run_id = ANY (:runs) AND ended_by IS NOT NULL
    ORDER BY run_id, number DESC
"""
_POOLS = """
    SELECT e.place, m.slot, m.solution_id
    FROM unnest(CAST(:runs AS bigint[]), CAST(:snapshots AS bigint[]))
        WITH ORDINALITY e (id, snapshots, place),
    LATERAL (
        SELECT DISTINCT ON (slot) slot, solution_id FROM pool_changes
        WHERE run_id = e.id AND snapshot <= e.snapshots ORDER BY slot, snapshot DESC
    ) m
"""


def end_legs(
    connection: Connection, run_ids: Collection[int], cause: str, campaign_id: int | None = None
) -> None:
    """Ends each run's leg at all that is stored of it. The leg ran in that campaign, or else in the run's."""
    if run_ids:
        connection.execute(text(_END_LEGS), {"runs": list(run_ids), "cause": cause, "campaign": campaign_id})


def forget_legs(connection: Connection, run_ids: Collection[int]) -> None:
    """The runs will start from nothing."""
    if run_ids:
        connection.execute(text("DELETE FROM legs WHERE run_id = ANY (:runs)"), {"runs": list(run_ids)})


def set_clocks(connection: Connection, records: Mapping[int, bytes]) -> None:
    """By run, for the leg that it is in."""
    send(connection, _SET_CLOCKS, ({"run_id": key, "clock": record} for key, record in records.items()))


def read_legs(connection: Connection, run_id: int) -> Sequence[Record]:
    """In order. The last, which nothing has ended, has the run's figures as they stand."""
    return connection.execute(text(_ALL_LEGS), {"run": run_id}).all()


def read_starts(connection: Connection, problems: Mapping[int, Problem]) -> dict[int, LegStart]:
    """By run, where its leg starts, for those that are past their first. `problems` is by run too."""
    if not problems:
        return {}
    legs = connection.execute(text(_LAST_ENDED), {"runs": list(problems)}).all()
    reached = read_reached(connection, legs, problems)
    return {leg.run_id: LegStart(Totals.of(leg), end) for leg, end in zip(legs, reached, strict=True)}


def read_reached(
    connection: Connection, legs: Sequence[Record], problems: Mapping[int, Problem]
) -> list[Reached]:
    """What each of these legs came to. `problems` is by run."""
    ends = {"runs": [leg.run_id for leg in legs], "snapshots": [leg.snapshots for leg in legs]}
    pools: dict[int, dict[int, UUID]] = defaultdict(dict)
    for place, slot, identity in connection.execute(text(_POOLS), ends):
        pools[place - 1][slot] = identity
    wanted = {
        identity: problems[leg.run_id]
        for place, leg in enumerate(legs)
        for identity in (leg.solution_id, *pools[place].values())
        if identity is not None
    }
    solutions = read_solutions(connection, wanted)
    return [
        Reached(
            leg.events,
            leg.work,
            leg.cpu_seconds,
            solutions.get(leg.solution_id),
            scaled(leg.lower_bound, problems[leg.run_id].decimals),
            {slot: solutions[identity] for slot, identity in pools[place].items()},
        )
        for place, leg in enumerate(legs)
    ]
