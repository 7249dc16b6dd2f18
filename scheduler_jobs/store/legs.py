"""The legs of runs: where each ended, what its clock said, and what the next one starts from."""

from collections.abc import Collection

from sqlalchemy import Connection, text

from scheduler_jobs.store.rows import overwrite

CONTINUED, BAD_CHECKPOINT = "continued", "bad checkpoint"  # what ends a leg

# These are about the run under the name r.
_OPEN_LEG = "(SELECT count(*) + 1 FROM legs WHERE run_id = r.id AND ended_by IS NOT NULL)"
EVENT_COUNT = """
    1 + greatest(
        -1,
        (SELECT max(event) FROM improvements WHERE run_id = r.id),
        (SELECT event FROM pool_changes WHERE run_id = r.id ORDER BY snapshot DESC LIMIT 1),
        (SELECT max(event) FROM measurements WHERE run_id = r.id)
    )
"""
_END = (
    "ended_by, campaign, time_limit, work_limit, target, "
    "events, snapshots, work, cpu_seconds, status, objective, lower_bound, solution_id"
)
_END_LEGS = f"""
    INSERT INTO legs (run_id, number, {_END})
    SELECT r.id, {_OPEN_LEG}, :cause, c.name, c.time_limit, c.work_limit, c.target, {EVENT_COUNT},
        (SELECT coalesce(max(snapshot), 0) FROM pool_changes WHERE run_id = r.id),
        r.work, r.cpu_seconds, coalesce(r.status, 'unknown'), r.objective, coalesce(r.lower_bound, 0),
        r.solution_id
    FROM runs r JOIN campaigns c ON c.id = coalesce(:campaign, r.campaign_id) WHERE r.id = ANY (:runs)
    ON CONFLICT {overwrite("run_id, number", _END.split(", "))}
"""


def end_legs(
    connection: Connection, run_ids: Collection[int], cause: str, campaign_id: int | None = None
) -> None:
    """Ends each run's leg at all that is stored of it. The leg ran in that campaign, or else in the run's."""
    if run_ids:
        connection.execute(text(_END_LEGS), {"runs": list(run_ids), "cause": cause, "campaign": campaign_id})
