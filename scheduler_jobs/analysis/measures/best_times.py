"""The time that runs take to find their best schedule, which papers report as their running time."""

from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Instance, Selection
from scheduler_jobs.analysis.tables.table import Column

SECONDS_TO_BEST = Column("seconds_to_best", "s to best", number=".3f")
_MEANS = f"""
    SELECT r.configuration_id, r.instance_id, avg(e.cpu_seconds) AS seconds FROM runs r, LATERAL (
        SELECT cpu_seconds FROM improvements
        WHERE run_id = r.id AND objective = r.objective ORDER BY event LIMIT 1
    ) e
    WHERE {SELECTED} AND r.state = 'done' GROUP BY 1, 2
"""


def seconds_to_best(selection: Selection) -> dict[Configuration, dict[Instance, float]]:
    """The mean of the done runs that have a schedule. Where a run has failed, there is none."""
    means: dict[Configuration, dict[Instance, float]] = {owner: {} for owner in selection.results}
    for row in selection.rows(_MEANS):
        owner, instance = selection.configurations[row.configuration_id], selection.instances[row.instance_id]
        if not selection.results[owner][instance].failed:
            means[owner][instance] = row.seconds
    return means
