"""Adds a campaign, or what is new in it."""

import dataclasses
import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from sqlalchemy import Connection, Engine, text

from scheduler_jobs.specification.campaign import Campaign
from scheduler_jobs.specification.configurations import Configuration
from scheduler_jobs.store import continuation
from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.choices import substitutes
from scheduler_jobs.store.pools import draw_pools, store_draw
from scheduler_jobs.store.replacing import Replacement, replace_code
from scheduler_jobs.store.rows import insert
from scheduler_jobs.store.stored import read_configurations
from scheduler_jobs.store.wanted import add_runs, count_runs
from solvers.errors import InputError
from solvers.files.catalogue import Instance, known_bounds
from solvers.files.catalogue.benchmarks import benchmark_digest
from solvers.files.catalogue.loading import LAG_MARK
from solvers.problems.summary import cost_scale, problem_type
from solvers.running.registry import solver_class, solver_names

DEFAULT_CHECKPOINT_INTERVAL = 30.0
DEFAULT_HANG_TIMEOUT = 120.0
_RUNS_WORTH_STATISTICS = 1000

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


@dataclass(frozen=True)
class Receipt:
    """What a submission comes to."""

    campaign: Campaign
    runs: int  # that it names, new or not
    new: Mapping[str, int]  # by configuration
    continued: int = 0  # the new runs that go on from those of another campaign
    spared_seconds: float = 0.0  # of their time limits, which they have used there or will not need
    replaced: Sequence[Replacement] = ()

    @property
    def added(self) -> int:
        return sum(self.new.values())


def submit(engine: Engine, campaign: Campaign) -> int:
    """The number of new runs."""
    return store(engine, campaign).added


def store(engine: Engine, campaign: Campaign, dry_run: bool = False) -> Receipt:
    """A submission that conflicts with the stored campaign changes nothing, and neither does a dry run."""
    with engine.connect() as connection:
        limits, source = campaign.limits, None
        if campaign.continues is not None:
            source = continuation.lock_source(connection, campaign.continues, limits, campaign.cores_per_run)
        campaign_id = _store_campaign(connection, campaign)
        replaced = replace_code(connection, campaign_id, campaign) if campaign.replaces else []
        values: dict[str, Any] = {
            "campaign": campaign_id,
            "source": source.id if source else campaign_id,
            "runs": campaign.runs,
            "configurations": _store_configurations(connection, campaign_id, campaign, source),
        }
        values["instances"] = _store_instances(connection, [campaign_id, values["source"]], campaign)
        twins = continuation.add_twins(connection, source, limits, values) if source else []
        _update_statistics(connection, len(twins))
        values["substitutes"] = substitutes(connection, campaign, values)
        if campaign.start is not None:
            if difference := store_draw(connection, campaign_id, campaign.start):
                raise _conflict(campaign, difference)
            if source is not None:
                continuation.copy_pools(connection, values)
            draw_pools(connection, campaign_id, values["instances"], campaign.start)
        receipt = _receipt(campaign, count_runs(connection, campaign, values), twins)
        receipt = dataclasses.replace(receipt, replaced=replaced)
        if dry_run:
            return receipt
        if source is not None:
            continuation.copy_histories(connection, source, twins)
        add_runs(connection, campaign, values)
        _update_statistics(connection, receipt.added - len(twins))
        connection.commit()
        return receipt


def _update_statistics(connection: Connection, new_runs: int) -> None:
    if new_runs >= _RUNS_WORTH_STATISTICS:
        connection.execute(text("ANALYZE (SKIP_LOCKED) runs, instances, configurations"))


def _receipt(campaign: Campaign, counts: Sequence[Record], twins: Sequence[continuation.Twin]) -> Receipt:
    continued = Counter(twin.configuration for twin in twins)
    limit = (campaign.limits.time_limit or 0.0) * campaign.cores_per_run
    return Receipt(
        campaign,
        sum(row.runs for row in counts),
        {row.name: row.new + continued[row.name] for row in counts},
        len(twins),
        sum(limit if twin.state == "done" else min(limit, twin.cpu_seconds) for twin in twins),
    )


def _conflict(campaign: Campaign, difference: str, shared: bool = False) -> InputError:
    """What is `shared` must agree with the campaign that is continued, too."""
    if shared and campaign.continues is not None:
        return InputError(
            f"{campaign.name!r} cannot continue {campaign.continues!r}: one of them has {difference}. "
            "Nothing was changed. Leave out --instances and --solver to take what is stored."
        )
    return InputError(
        f"campaign {campaign.name!r} already exists with {difference}. "
        "Nothing was changed. Submit this one under another --name."
    )


def _store_campaign(connection: Connection, campaign: Campaign) -> int:
    """Also locks the campaign's row, so that submissions and the coordinator's writes take turns."""
    limits = dataclasses.asdict(campaign.limits)
    limits |= {"cores_per_run": campaign.cores_per_run, "certificates": campaign.certificates}
    stored = connection.execute(
        text("""
            INSERT INTO campaigns AS c
                (name, time_limit, work_limit, target, cores_per_run, certificates,
                    checkpoint_interval, hang_timeout)
            VALUES (:name, :time_limit, :work_limit, :target, :cores_per_run, :certificates,
                coalesce(:interval, :default_interval), coalesce(:timeout, :default_timeout))
            ON CONFLICT (name) DO UPDATE SET queue_version = c.queue_version + 1,
                checkpoint_interval = coalesce(:interval, c.checkpoint_interval),
                hang_timeout = coalesce(:timeout, c.hang_timeout)
            RETURNING id, time_limit, work_limit, target, cores_per_run, certificates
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
            old, new = ("none" if value is None else f"{value}{unit}".lower() for value in (found, wanted))
            subject = {"cores_per_run": "number of cores per run", "certificates": "choice of certificates"}
            raise _conflict(campaign, f"another {subject.get(key, key.replace('_', ' '))}: {old}, not {new}")
    return stored.id


def _store_instances(connection: Connection, owners: list[int], campaign: Campaign) -> list[int]:
    """`owners` has the ids of the campaign and of any that it continues."""
    in_campaign = """
        SELECT name, digest FROM instances
        WHERE id IN (SELECT instance_id FROM runs WHERE campaign_id = ANY (:owners))
    """
    stored = {row.name: row.digest for row in connection.execute(text(in_campaign), {"owners": owners})}
    instances = _under_stored_names(campaign.instances, stored)
    digests = {instance.name: instance.problem.digest for instance in instances}
    for name, digest in digests.items():
        if stored.get(name, digest) != digest:
            raise _conflict(campaign, f"other data for the instance {name!r}", shared=True)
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


def _store_configurations(
    connection: Connection, campaign_id: int, campaign: Campaign, source: Record | None
) -> list[int]:
    own = read_configurations(connection, campaign_id)
    stored = (read_configurations(connection, source.id) if source else {}) | own
    chosen = _reconcile(campaign, stored)
    if source is not None:
        names = [one.name for one in chosen if one.name not in own]
        continuation.copy_configurations(connection, source, campaign_id, names)
    new = (dataclasses.asdict(one) | {"campaign_id": campaign_id} for one in chosen if one.name not in stored)
    insert(connection, "configurations", new)
    first_rows = "SELECT name, min(id) AS id FROM configurations WHERE campaign_id = :id GROUP BY name"
    ids = {row.name: row.id for row in connection.execute(text(first_rows), {"id": campaign_id})}
    return [ids[configuration.name] for configuration in chosen]


def _reconcile(campaign: Campaign, stored: dict[str, Configuration]) -> Sequence[Configuration]:
    """The campaign's configurations, each replaced by the stored one that it repeats, if there is one."""
    names = {configuration.name for configuration in campaign.configurations}
    # A value that grows into a grid changes the configuration's name, but must not be run again.
    unnamed = {_effect(old): old for old in stored.values() if old.name not in names}
    chosen = []
    for new in campaign.configurations:
        old = stored.get(new.name)
        if old is not None and old.plugin != new.plugin:
            _require_same_code(campaign, old, new)
        # The same request stays the same configuration, though a later release has other defaults.
        if old is not None and _request(old) != _request(new) and _effect(old) != _effect(new):
            raise _conflict(
                campaign, f"other settings for the configuration {new.name!r}: {_request(old)}", shared=True
            )
        chosen.append(old or unnamed.pop(_effect(new), new))
    return chosen


def _require_same_code(campaign: Campaign, old: Configuration, new: Configuration) -> None:
    if old.plugin is None or new.plugin is None or not old.plugin.stands_for(new.plugin):
        conflict = _conflict(campaign, f"another source, command or package for {new.name!r}", shared=True)
        if old.plugin and new.plugin and campaign.continues is None:
            raise InputError(f"{conflict} Or add --replace, to discard its results and run it again.")
        raise conflict
    if new.plugin.modules:
        logging.getLogger("makespan").warning(
            "%r was stored without its local modules (%s), so its runs use whatever PYTHONPATH has. "
            "--replace stores them, and runs it again.",
            old.name,
            ", ".join(new.plugin.files[1:]),
        )


def _request(configuration: Configuration) -> str:
    settings = (f"{key}={value}" for key, value in sorted(configuration.requested_parameters.items()))
    return " ".join([configuration.requested_solver, *settings])


def _effect(configuration: Configuration) -> tuple[object, ...]:
    settings, plugin = dict(configuration.parameters), configuration.plugin
    if plugin is None and configuration.solver in solver_names():
        # A parameter that the solver has gained since the configuration was stored runs at its default.
        fields = solver_class(configuration.solver).parameters_type.model_fields
        settings = {key: field.default for key, field in fields.items()} | settings
    parameters = repr(sorted(settings.items()))
    code = plugin and dataclasses.replace(plugin, modules=plugin.modules or None)
    return configuration.requested_solver, code or configuration.solver, parameters
