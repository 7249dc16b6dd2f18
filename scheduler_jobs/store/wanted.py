"""The runs that a submission names. `values` has the ids of its campaign, instances and configurations."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, text

from scheduler_jobs.specification.campaign import Campaign
from scheduler_jobs.store.campaigns import Record

_WANTED = """
    SELECT i.id AS instance_id, coalesce(o.id, f.id) AS configuration_id, s.seed, c.name,
        i.place AS instance_place, f.place, EXISTS (
            SELECT FROM runs r
            WHERE (r.campaign_id, r.instance_id, r.configuration_id, r.seed)
                = (:campaign, i.id, coalesce(o.id, f.id), s.seed)
        ) AS stored
    FROM generate_series(1, :runs) s (seed),
        unnest(:instances) WITH ORDINALITY i (id, place)
        CROSS JOIN unnest(:configurations) WITH ORDINALITY f (id, place)
        JOIN configurations c ON c.id = f.id
        LEFT JOIN json_to_recordset(:substitutes) o (instance integer, given integer, id integer)
            ON (o.instance, o.given) = (i.id, f.id)
"""
_COUNT_RUNS = """
    SELECT name, count(*) AS runs, count(*) FILTER (WHERE NOT stored) AS new FROM ({}) wanted
    GROUP BY place, name ORDER BY place
"""
_ADD_RUNS = """
    INSERT INTO runs (campaign_id, instance_id, configuration_id, seed)
    SELECT :campaign, instance_id, configuration_id, seed FROM ({}) wanted WHERE NOT stored
    ORDER BY seed, instance_place, place
"""
# For each dimension, its column among the wanted runs and among the stored ones.
_COLUMNS = {
    "instances": ("i.id", "r.instance_id"),
    "solvers": ("c.name", "g.name"),
    "runs": ("s.seed", "r.seed"),
}


def count_runs(connection: Connection, campaign: Campaign, values: Mapping[str, Any]) -> Sequence[Record]:
    """For each configuration: its `name`, its `runs`, and how many of them are `new`."""
    return connection.execute(text(_COUNT_RUNS.format(_wanted(campaign))), values).all()


def add_runs(connection: Connection, campaign: Campaign, values: Mapping[str, Any]) -> None:
    connection.execute(text(_ADD_RUNS.format(_wanted(campaign))), values)


def _wanted(campaign: Campaign) -> str:
    """Dimensions that are taken from a stored campaign come only in the combinations that it has."""
    if len(campaign.taken) < 2:
        return _WANTED
    ours, theirs = (", ".join(side) for side in zip(*(_COLUMNS[key] for key in campaign.taken), strict=True))
    stored = "runs r JOIN configurations g ON g.id = r.configuration_id WHERE r.campaign_id = :source"
    return f"{_WANTED} WHERE ({ours}) IN (SELECT {theirs} FROM {stored})"
