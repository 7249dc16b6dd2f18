"""Reads what a user needs to mend a solver: its failed runs, and the code that they ran."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, text

from solvers.running.plugins.plugin import Plugin

SET_ASIDE = "set aside: "  # begins the error of a run that was not tried
IS_SET_ASIDE = f"(state = 'failed' AND starts_with(coalesce(error, ''), '{SET_ASIDE}'))"

_FAILED = f"""
    SELECT instance, configuration, seed, objective, lower_bound, gap, cpu_seconds, work, attempts, error,
        (SELECT output FROM attempts a WHERE (a.run_id, a.number) = (r.run_id, r.attempts)) AS output
    FROM run_results r WHERE campaign = :name AND state = 'failed'
    ORDER BY {IS_SET_ASIDE}, run_id LIMIT :limit
"""
_SET_ASIDE = f"""
    SELECT configuration, count(*) FROM run_results WHERE campaign = :name AND {IS_SET_ASIDE}
    GROUP BY 1 ORDER BY min(run_id)
"""
_STORED_CODE = """
    SELECT DISTINCT f.plugin FROM configurations f JOIN campaigns c ON c.id = f.campaign_id
    WHERE c.name = :name AND f.plugin ->> 'package' IS NULL AND jsonb_typeof(f.plugin) = 'object'
        AND f.id IN (SELECT configuration_id FROM runs WHERE campaign_id = c.id AND state = 'failed')
"""


def failed_runs(connection: Connection, name: str, limit: int) -> Sequence[Row[Any]]:
    """Each with the output of its last attempt. Those that were set aside come last."""
    return connection.execute(text(_FAILED), {"name": name, "limit": limit}).all()


def set_aside_counts(connection: Connection, name: str) -> dict[str, int]:
    """By configuration."""
    return {row[0]: row[1] for row in connection.execute(text(_SET_ASIDE), {"name": name})}


def stored_code_note(connection: Connection, name: str) -> str | None:
    """What to know before failed runs of a user's own code are tried again."""
    plugins = map(Plugin.from_data, connection.scalars(text(_STORED_CODE), {"name": name}))
    versions = sorted({f"{one.file or one.name} ({(one.digest or '')[:12]})" for one in plugins})
    if not versions:
        return None
    return (
        f"A retry runs the stored version of {', '.join(versions)}, and no later edit. "
        "To run mended code, submit it again with --replace."
    )
