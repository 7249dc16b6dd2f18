"""Adds a campaign, or what is new in it."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from sqlalchemy import Connection, Engine, text

from scheduler_jobs.specification.campaign import Campaign
from scheduler_jobs.specification.configurations import Configuration
from scheduler_jobs.store.choices import substitutes
from scheduler_jobs.store.pools import draw_pools, store_draw
from scheduler_jobs.store.rows import insert
from solvers.errors import InputError
from solvers.files.catalogue import Instance, known_bounds
from solvers.files.catalogue.benchmarks import benchmark_digest
from solvers.files.catalogue.loading import LAG_MARK
from solvers.problems.summary import cost_scale, problem_type
from solvers.running.plugins.plugin import Plugin

DEFAULT_CHECKPOINT_INTERVAL = 30.0
DEFAULT_HANG_TIMEOUT = 120.0
_RUNS_WORTH_STATISTICS = 1000

_ADD_RUNS = """
    INSERT INTO runs (campaign_id, instance_id, configuration_id, seed)
    SELECT :campaign, i.id, coalesce(o.id, f.id), s.seed
    FROM generate_series(1, :runs) s (seed),
        unnest(:instances) WITH ORDINALITY i (id, place)
        CROSS JOIN unnest(:configurations) WITH ORDINALITY f (id, place)
        LEFT JOIN json_to_recordset(:substitutes) o (instance integer, given integer, id integer)
            ON (o.instance, o.given) = (i.id, f.id)
    WHERE NOT EXISTS (
        SELECT FROM runs r
        WHERE (r.campaign_id, r.instance_id, r.configuration_id, r.seed)
            = (:campaign, i.id, coalesce(o.id, f.id), s.seed)
    )
    ORDER BY s.seed, i.place, f.place
"""

# An older program, with an older catalogue, may share the database.
_TIGHTEN_BOUNDS = """
    (name, digest) DO UPDATE SET
        best_known_lower = greatest(instances.best_known_lower, excluded.best_known_lower),
        best_known_upper = least(instances.best_known_upper, excluded.best_known_upper),
        bounds_source = CASE
            WHEN instances.best_known_lower > excluded.best_known_lower
                OR instances.best_known_upper < excluded.best_known_upper
            THEN concat_ws('; ', instances.bounds_source, excluded.bounds_source)
            ELSE excluded.bounds_source END
    WHERE excluded.best_known_lower > coalesce(instances.best_known_lower, excluded.best_known_lower - 1)
        OR excluded.best_known_upper < coalesce(instances.best_known_upper, excluded.best_known_upper + 1)
"""


def submit(engine: Engine, campaign: Campaign) -> int:
    """The number of new runs. A submission that conflicts with the stored campaign changes nothing."""
    with engine.begin() as connection:
        campaign_id = _store_campaign(connection, campaign)
        values: dict[str, Any] = {
            "campaign": campaign_id,
            "runs": campaign.runs,
            "configurations": _store_configurations(connection, campaign_id, campaign),
            "instances": _store_instances(connection, campaign_id, campaign),
        }
        values["substitutes"] = substitutes(connection, campaign, values)
        if campaign.start is not None:
            if difference := store_draw(connection, campaign_id, campaign.start):
                raise _conflict(campaign, difference)
            draw_pools(connection, campaign_id, values["instances"], campaign.start)
        added = connection.execute(text(_ADD_RUNS), values).rowcount
        if added >= _RUNS_WORTH_STATISTICS:
            connection.execute(text("ANALYZE (SKIP_LOCKED) runs, instances, configurations"))
        return added


def _conflict(campaign: Campaign, difference: str) -> InputError:
    return InputError(
        f"campaign {campaign.name!r} already exists with {difference}. "
        "Nothing was changed. Submit this one under another --name."
    )


def _store_campaign(connection: Connection, campaign: Campaign) -> int:
    """Also locks the campaign's row, so that submissions and the coordinator's writes take turns."""
    limits = dataclasses.asdict(campaign.limits)
    stored = connection.execute(
        text("""
            INSERT INTO campaigns AS c
                (name, time_limit, work_limit, target, checkpoint_interval, hang_timeout)
            VALUES (:name, :time_limit, :work_limit, :target,
                coalesce(:interval, :default_interval), coalesce(:timeout, :default_timeout))
            ON CONFLICT (name) DO UPDATE SET queue_version = c.queue_version + 1,
                checkpoint_interval = coalesce(:interval, c.checkpoint_interval),
                hang_timeout = coalesce(:timeout, c.hang_timeout)
            RETURNING id, time_limit, work_limit, target
        """),
        limits
        | {
            "name": campaign.name,
            "interval": campaign.checkpoint_interval,
            "timeout": campaign.hang_timeout,
            "default_interval": DEFAULT_CHECKPOINT_INTERVAL,
            "default_timeout": DEFAULT_HANG_TIMEOUT,
        },
    ).one()
    for key, wanted in limits.items():
        if (found := getattr(stored, key)) != wanted:
            unit = " s" if key == "time_limit" else ""
            old, new = ("none" if value is None else f"{value}{unit}" for value in (found, wanted))
            raise _conflict(campaign, f"another {key.replace('_', ' ')}: {old}, not {new}")
    return stored.id


def _store_instances(connection: Connection, campaign_id: int, campaign: Campaign) -> list[int]:
    in_campaign = """
        SELECT name, digest FROM instances WHERE id IN (SELECT instance_id FROM runs WHERE campaign_id = :id)
    """
    stored = {row.name: row.digest for row in connection.execute(text(in_campaign), {"id": campaign_id})}
    instances = _under_stored_names(campaign.instances, stored)
    digests = {instance.name: instance.problem.digest for instance in instances}
    for name, digest in digests.items():
        if stored.get(name, digest) != digest:
            raise _conflict(campaign, f"other data for the instance {name!r}")
    # Rows are locked in one order, so that two submissions cannot deadlock.
    rows = map(_instance_row, sorted(instances, key=lambda instance: instance.name))
    insert(connection, "instances", rows, _TIGHTEN_BOUNDS, at_once=100)
    in_order = """
        SELECT id FROM unnest(:names, :digests) WITH ORDINALITY given (name, digest, place)
        JOIN instances USING (name, digest) ORDER BY place
    """
    return list(connection.scalars(text(in_order), {"names": [*digests], "digests": [*digests.values()]}))


def _under_stored_names(instances: Sequence[Instance], stored: dict[str, str]) -> list[Instance]:
    """A file is named by its path only while another has its name. It stays the same instance."""
    given = {instance.name for instance in instances}
    others = {(_short(name), digest): name for name, digest in stored.items() if name not in given}
    return [
        instance
        if stored.get(instance.name) == instance.problem.digest
        else Instance(
            others.pop((_short(instance.name), instance.problem.digest), instance.name), instance.problem
        )
        for instance in instances
    ]


def _short(name: str) -> str:
    path, lag, *_ = *re.split(f"({LAG_MARK}[0-9.]+)$", name), ""
    return PurePath(path.rpartition(":")[2]).stem + lag if "/" in name or ":" in name else name


def _instance_row(instance: Instance) -> dict[str, object]:
    problem = instance.problem
    bounds = known_bounds(problem)
    return {
        "name": instance.name,
        "digest": problem.digest,
        "benchmark_digest": benchmark_digest(problem),
        "jobs": len(problem.jobs),
        "machines": problem.machine_count,
        "operations": problem.size,
        "problem": problem.to_data(),
        "problem_type": problem_type(problem),
        "cost_scale": cost_scale(problem),
        "best_known_lower": bounds and bounds.lower,
        "best_known_upper": bounds and bounds.upper,
        "bounds_source": bounds and bounds.source,
    }


def _store_configurations(connection: Connection, campaign_id: int, campaign: Campaign) -> list[int]:
    columns = ", ".join(field.name for field in dataclasses.fields(Configuration))
    owned = "FROM configurations WHERE campaign_id = :id ORDER BY id DESC"  # a name's first row stands for it
    rows = connection.execute(text(f"SELECT {columns} {owned}"), {"id": campaign_id})
    stored = {row.name: _configuration(**row._asdict()) for row in rows}
    chosen = _reconcile(campaign, stored)
    new = (dataclasses.asdict(one) | {"campaign_id": campaign_id} for one in chosen if one.name not in stored)
    insert(connection, "configurations", new)
    ids = {
        row.name: row.id for row in connection.execute(text(f"SELECT name, id {owned}"), {"id": campaign_id})
    }
    return [ids[configuration.name] for configuration in chosen]


def _configuration(plugin: dict[str, Any] | None, **columns: Any) -> Configuration:
    return Configuration(**columns, plugin=Plugin.from_data(plugin) if plugin else None)


def _reconcile(campaign: Campaign, stored: dict[str, Configuration]) -> Sequence[Configuration]:
    """The campaign's configurations, each replaced by the stored one that it repeats, if there is one."""
    names = {configuration.name for configuration in campaign.configurations}
    # A value that grows into a grid changes the configuration's name, but must not be run again.
    unnamed = {_effect(old): old for old in stored.values() if old.name not in names}
    chosen = []
    for new in campaign.configurations:
        old = stored.get(new.name)
        if old is not None and old.plugin != new.plugin:
            raise _conflict(campaign, f"another source, command or package for {new.name!r}")
        # The same request stays the same configuration, though a later release has other defaults.
        if old is not None and _request(old) != _request(new) and _effect(old) != _effect(new):
            raise _conflict(campaign, f"other settings for the configuration {new.name!r}: {_request(old)}")
        chosen.append(old or unnamed.pop(_effect(new), new))
    return chosen


def _request(configuration: Configuration) -> str:
    settings = (f"{key}={value}" for key, value in sorted(configuration.requested_parameters.items()))
    return " ".join([configuration.requested_solver, *settings])


def _effect(configuration: Configuration) -> tuple[object, ...]:
    parameters = repr(sorted(configuration.parameters.items()))
    return configuration.requested_solver, configuration.reference, parameters
