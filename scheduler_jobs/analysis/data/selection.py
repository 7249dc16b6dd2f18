"""The campaigns, configurations and instances that an analysis is about."""

import fnmatch
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Engine, text

from scheduler_jobs.analysis.tables.table import Column
from scheduler_jobs.store import campaigns as stored_campaigns
from scheduler_jobs.store.campaigns import Record
from solvers.errors import InputError, unknown_name

# The condition on a table or view `r` of runs that keeps the selected ones. `Selection.rows` fills it in.
SELECTED = "r.configuration_id = ANY(:configurations) AND r.instance_id = ANY(:instances)"
NO_JIT = "SET LOCAL jit = off"  # compiling the queries of an analysis takes longer than running them

_RANGE = re.compile(r"([a-zA-Z]+)([0-9]{1,9})[-–]\1?([0-9]{1,9})")
_CONFIGURATIONS = """
    SELECT name, array_agg(id) AS ids, array_agg(requested_solver) AS solvers,
        jsonb_agg(parameters) AS parameters, jsonb_agg(requested_parameters) AS requested
    FROM configurations WHERE campaign_id = (SELECT id FROM campaigns WHERE name = :name)
    GROUP BY name ORDER BY min(id)
"""
_INSTANCES = """
    SELECT i.id, i.name, i.digest FROM instances i JOIN (
        SELECT instance_id, min(id) AS first_run FROM runs
        WHERE campaign_id = (SELECT id FROM campaigns WHERE name = :name) GROUP BY 1
    ) r ON r.instance_id = i.id ORDER BY first_run
"""


@dataclass(frozen=True, eq=False)
class Configuration:
    campaign: str
    name: str
    label: str  # the name, after its campaign's where several campaigns are compared
    settings: Mapping[str, str]  # "solver" and all parameters, spelled as in a configuration's name
    requested: frozenset[str]  # the parameters that the submission set
    cores: int = 1  # of each run

    @property
    def cells(self) -> dict[str, Any]:
        """For the columns of `Selection.configuration_columns`."""
        return {"campaign": self.campaign, "configuration": self.name, "cores": self.cores}


@dataclass(frozen=True, eq=False)
class Instance:
    id: int
    name: str
    label: str  # the name, with the start of its digest where two problems have that name


@dataclass(frozen=True, eq=False)
class Selection:
    """Configurations and instances are by their ids, in the order of submission."""

    connection: Connection
    campaigns: Mapping[str, Record]  # rows of campaign_status
    configurations: Mapping[int, Configuration]  # `auto` has an id for each solver that it stands for
    instances: Mapping[int, Instance]  # two campaigns' names for one problem lead to one object

    @property
    def distinct_instances(self) -> list[Instance]:
        return list(dict.fromkeys(self.instances.values()))

    @property
    def distinct_configurations(self) -> list[Configuration]:
        return list(dict.fromkeys(self.configurations.values()))

    @property
    def configuration_columns(self) -> list[Column]:
        return [
            Column("campaign", shown="always" if len(self.campaigns) > 1 else "never"),
            Column("configuration"),
            *[Column("cores", number="")] * _widths_differ(self.campaigns),
        ]

    @cached_property
    def facts(self) -> dict[Instance, Record]:
        """Rows of instance_facts."""
        rows = self.rows("SELECT * FROM instance_facts WHERE instance_id = ANY(:instances)")
        by_id = {row.instance_id: row for row in rows}
        return {instance: by_id[instance.id] for instance in self.distinct_instances}

    @cached_property
    def results(self) -> dict[Configuration, dict[Instance, Record]]:
        """Rows of instance_results, also where no run is done."""
        results: dict[Configuration, dict[Instance, Record]] = {
            one: {} for one in self.configurations.values()
        }
        named = {(one.campaign, one.name): rows for one, rows in results.items()}
        for row in self.rows("SELECT * FROM instance_results WHERE campaign = ANY(:campaigns)"):
            if row.instance_id in self.instances and (row.campaign, row.configuration) in named:
                named[row.campaign, row.configuration][self.instances[row.instance_id]] = row
        return results

    def rows(self, query: str, **values: Any) -> Sequence[Record]:
        """In `query`, :campaigns is the list of names, and :configurations and :instances those of ids."""
        chosen = {
            "campaigns": list(self.campaigns),
            "configurations": list(self.configurations),
            "instances": list(self.instances),
        }
        return self.connection.execute(text(query), chosen | values).all()


@contextmanager
def select(
    engine: Engine,
    names: Sequence[str],
    configurations: Sequence[str] = (),
    conditions: Sequence[str] = (),
    instances: Sequence[str] = (),
) -> Iterator[Selection]:
    """All that is read through the selection is of one moment, even while its campaigns run."""
    with engine.connect() as connection:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        connection.execute(text(NO_JIT))
        campaigns = {name: stored_campaigns.status(connection, name) for name in names}
        all_configurations = _configurations(connection, campaigns)
        all_instances = _instances(connection, campaigns)
        specs = [part.strip() for spec in instances for part in _parts(spec, all_instances.values())]
        yield Selection(
            connection,
            campaigns,
            _meeting(conditions, _filtered("configuration", all_configurations, configurations, _matches)),
            _filtered("instance", all_instances, specs, _is_instance),
        )


def is_named(item: Configuration | Instance, pattern: str) -> bool:
    return pattern in (item.name, item.label)


def _widths_differ(campaigns: Mapping[str, Record]) -> bool:
    return len({status.cores_per_run for status in campaigns.values()}) > 1


def _configurations(connection: Connection, campaigns: Mapping[str, Record]) -> dict[int, Configuration]:
    configurations: dict[int, Configuration] = {}
    for campaign, status in campaigns.items():
        cores = status.cores_per_run
        for row in connection.execute(text(_CONFIGURATIONS), {"name": campaign}):
            label = f"{campaign}: {row.name}" if len(campaigns) > 1 else row.name
            label += f" ({cores} core{'s' * (cores > 1)})" * _widths_differ(campaigns)
            settings = {"solver": row.solvers[0]} | {
                key: value if isinstance(value, str) else json.dumps(value)
                for key, value in row.parameters[0].items()
                if all(other.get(key) == value for other in row.parameters)
            }
            configuration = Configuration(
                campaign, row.name, label, settings, frozenset(row.requested[0]), cores
            )
            configurations |= dict.fromkeys(row.ids, configuration)
    return configurations


def _instances(connection: Connection, campaigns: Iterable[str]) -> dict[int, Instance]:
    """A problem is one instance whatever each campaign calls it, unless one campaign holds it twice."""
    stored = [connection.execute(text(_INSTANCES), {"name": name}).all() for name in campaigns]
    twice = {
        digest for rows in stored for digest, uses in Counter(row.digest for row in rows).items() if uses > 1
    }
    firsts: dict[object, Record] = {}
    first_of = {
        row.id: firsts.setdefault(row.id if row.digest in twice else row.digest, row)
        for rows in stored
        for row in rows
    }
    uses = Counter(row.name for row in firsts.values())
    instances = {
        row.id: Instance(row.id, row.name, row.name + (f" ({row.digest[:8]})" if uses[row.name] > 1 else ""))
        for row in firsts.values()
    }
    return {number: instances[first.id] for number, first in first_of.items()}


def _meeting(conditions: Sequence[str], given: dict[int, Configuration]) -> dict[int, Configuration]:
    chosen, every = given, given.values()
    for condition in conditions:
        key, equals, values = (part.strip() for part in condition.partition("="))
        if not (key and equals):
            raise InputError(f"--where takes KEY=VALUE or KEY=VALUE,VALUE, not {condition!r}")
        found = {one.settings[key] for one in every if key in one.settings}
        if not found:
            raise unknown_name("parameter", key, {key for one in every for key in one.settings})
        wanted = set()
        for value in map(str.strip, values.split(",")):
            if not (same := {known for known in found if known in (value, f"{value}.0")}):
                raise unknown_name(f"value of {key}", value, found)
            wanted |= same
        chosen = {number: one for number, one in chosen.items() if one.settings.get(key) in wanted}
    if not chosen:
        raise InputError("no configuration meets every --where")
    return chosen


def _filtered(
    kind: str, by_id: dict[int, Any], patterns: Sequence[str], matches: Callable[[Any, str], bool]
) -> dict[int, Any]:
    """Each pattern must choose something. One that is a name is not also taken as a glob."""
    kept: set[object] = set()
    every = by_id.values()
    for pattern in patterns:
        found = [item for item in every if is_named(item, pattern)]
        if not (found := found or [item for item in every if matches(item, pattern)]):
            raise unknown_name(kind, pattern, {item.label for item in every})
        kept.update(found)
    return {number: item for number, item in by_id.items() if item in kept or not patterns}


def _matches(item: Configuration | Instance, pattern: str) -> bool:
    return fnmatch.fnmatchcase(item.name, pattern) or fnmatch.fnmatchcase(item.label, pattern)


def _is_instance(instance: Instance, spec: str) -> bool:
    if (span := _RANGE.fullmatch(spec)) and (name := re.fullmatch(span[1] + "([0-9]+)", instance.name)):
        return int(span[2]) <= int(name[1]) <= int(span[3])
    return _matches(instance, spec)


def _parts(spec: str, instances: Iterable[Instance]) -> list[str]:
    return [spec] if any(is_named(instance, spec) for instance in instances) else spec.split(",")
