"""How long a running campaign will still take, on the cores that it has now."""

import math

from sqlalchemy import Connection, text

from scheduler_jobs.store.campaigns import Record

# A run takes as long as those of its instance and configuration that are done. Without any, or once it has
# outlasted them, it takes its limit. A work limit is turned into time at the rate of its kind, or of all.
_LEFT = """
    WITH own AS (
        SELECT r.id, instance_id, configuration_id, state, cpu_seconds, work, attempts
        FROM runs r JOIN campaigns c ON c.id = r.campaign_id WHERE c.name = :name
    ), kinds AS (
        SELECT instance_id, configuration_id, avg(cpu_seconds) FILTER (WHERE state = 'done') AS usual,
            :cores * least(:time_limit, :work_limit * coalesce(
                sum(cpu_seconds) / nullif(sum(work), 0),
                sum(sum(cpu_seconds)) OVER same / nullif(sum(sum(work)) OVER same, 0),
                sum(sum(cpu_seconds)) OVER () / nullif(sum(sum(work)) OVER (), 0)
            )) AS longest
        FROM own GROUP BY 1, 2 WINDOW same AS (PARTITION BY configuration_id)
    ), unfinished AS (
        SELECT state, CASE WHEN usual > cpu_seconds THEN usual ELSE longest END - cpu_seconds AS seconds
        FROM own JOIN kinds USING (instance_id, configuration_id) WHERE state IN ('queued', 'running')
    )
    SELECT array_agg(greatest(seconds, 0) ORDER BY seconds) FILTER (WHERE state = 'running') AS running,
        count(*) FILTER (WHERE state = 'queued') AS queued,
        coalesce(avg(greatest(seconds, 0)) FILTER (WHERE state = 'queued'), 0) AS length,
        bool_and(seconds IS NOT NULL) AS known,
        (
            SELECT sum(a.cpu_seconds - start_cpu_seconds) / sum(extract(epoch FROM last_seen_at - started_at))
            FROM own JOIN attempts a ON (a.run_id, a.number) = (own.id, own.attempts)
            WHERE state = 'running' AND last_seen_at > started_at + interval '20 seconds'
        ) AS pace
    FROM unfinished
"""


def seconds_left(connection: Connection, status: Record) -> float | None:
    """None unless runs are under way whose length can be told."""
    if status.state != "running" or not status.running:
        return None
    values = {"name": status.campaign, "time_limit": status.time_limit, "work_limit": status.work_limit}
    left = connection.execute(text(_LEFT), values | {"cores": status.cores_per_run}).one()
    if not (left.known and left.running):
        return None
    seconds = left.running[-1]
    if left.queued:  # they go in rounds, each to the core that is free first
        rounds = math.ceil(left.queued / len(left.running))
        last_core = (left.queued - 1) % len(left.running)
        seconds = max(seconds, left.running[last_core] + rounds * left.length)
    return seconds / (left.pace or status.cores_per_run)


def time_left(connection: Connection, status: Record) -> str:
    """Empty where it cannot be told."""
    if (seconds := seconds_left(connection, status)) is None:
        return ""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:.0f} {unit} left"
    return f"about {math.ceil(seconds)} s left"


def with_time_left(line: str, left: str) -> str:
    return f"{line}, {left}" if left else line
