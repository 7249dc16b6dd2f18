"""A checked campaign."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scheduler_jobs import experiments
from scheduler_jobs.specification.configurations import Configuration, Grid, expand_grids, with_assignments
from scheduler_jobs.specification.file import named_grids, read_campaign_file, require_name
from scheduler_jobs.specification.public import with_public_files
from scheduler_jobs.specification.scale import Scale
from scheduler_jobs.specification.start import Start, read_start
from scheduler_jobs.specification.stored import Lookup, inherit
from solvers.contract.limits import Limits, parse_seconds
from solvers.errors import MAX_CORES, InputError, require_whole
from solvers.files.catalogue import Instance, expand_instances
from solvers.running.plugins.plugin import require_limits
from solvers.running.registry import AUTO, require_able, require_handles

DEFAULT_RUNS = 10
MAX_RUNS = 10_000_000


@dataclass(frozen=True)
class Campaign:
    """Runs each configuration on each instance with the seeds from 1 to `runs`."""

    name: str
    instances: Sequence[Instance]
    configurations: Sequence[Configuration]
    runs: int
    limits: Limits
    # These two do not bear on results. None leaves them as they are, or at their defaults.
    checkpoint_interval: float | None = None
    hang_timeout: float | None = None
    start: Start | None = None  # each configuration then has one of its bins
    earlier: Sequence[Configuration] = ()  # what a stored campaign of this experiment may have instead
    continues: str | None = None  # the campaign whose runs these go on from
    taken: tuple[str, ...] = ()  # the dimensions that are that campaign's, or else this one's as it is stored
    replaces: bool = False  # whether stored configurations with other code take that of these
    cores_per_run: int = 1  # each has the whole of `limits`
    certificates: bool = False

    @property
    def run_count(self) -> int:
        return len(self.instances) * len(self.configurations) * self.runs


def specify(
    file: Path | None,
    flags: Mapping[str, Any],
    assignments: Sequence[str] = (),
    lookup: Lookup = lambda *_: None,
) -> Campaign:
    """The campaign of `file`. Each of `flags` that is not None overrides the file's key of that name.

    A file has no keys for `scale`, `start_from`, `instance_folders`, `skip_missing` and `replace`.
    What both leave out may come from a stored campaign, through `lookup`.
    """
    given = {key: value for key, value in flags.items() if value is not None}
    if "solvers" in given:
        given["solvers"] = [grid for entry in given["solvers"] for grid in _grids(entry)]
    values = (read_campaign_file(file) if file else {}) | given

    scale = Scale.parse(values["scale"]) if "scale" in values else Scale()
    name = values.get("name", file and file.stem)
    if name is not None:
        name = require_name("campaign", scale.name(require_name("campaign", name)))
    if "continue_from" in values and "continue_from" not in given:
        values["continue_from"] = scale.name(require_name("campaign", values["continue_from"]))
    inherited = inherit(name, values, assignments, scale, lookup)
    values |= inherited.values

    runs = values.get("runs", DEFAULT_RUNS)
    require_whole("number of runs", runs, 1)
    unknown = f". No campaign {name!r} is stored that could supply" if "name" in given else None
    if "time_limit" not in values and "work_limit" not in values:
        raise InputError(
            "a campaign needs a time limit or a work limit, such as --time-limit 1h"
            + (f"{unknown} one." if unknown else "")
        )
    limits = Limits(_seconds(values, "time_limit"), values.get("work_limit"), values.get("target"))
    cores, certificates = values.get("cores_per_run", 1), values.get("certificates", False)
    require_whole("number of cores per run", cores, 1, MAX_CORES)
    if not isinstance(certificates, bool):
        raise InputError(f"certificates must be true or false, not {certificates!r}")
    if "instances" not in values and not inherited.of("instances"):
        raise InputError(
            "a campaign needs instances, such as --instances ta11-ta20"
            + (f"{unknown} them." if unknown else "")
        )
    start = read_start(values.get("start"), values.get("start_from"), scale) or inherited.start
    if stored := inherited.of("instances"):
        instances = list(stored.instances())
    else:
        instances = _instances(values, file.parent if file and "instances" not in given else Path())
    first = instances[0].problem
    if stored := inherited.of("solvers"):
        configurations = list(stored.configurations)
    else:
        grids = with_assignments(values.get("solvers", [Grid(AUTO)]), assignments, first)
        configurations = expand_grids(grids, first)
    if not (stored and inherited.of("instances")) or certificates:  # or else no pairing is new
        _require_pairings(instances, configurations, cores, certificates)
    for plugin in filter(None, (configuration.plugin for configuration in configurations)):
        require_limits(plugin, limits)

    name = name or scale.name(
        _name_from_content(instances, configurations, limits, start, cores, certificates)
    )
    if not stored:
        configurations = [scale.configuration(configuration) for configuration in configurations]
        configurations = start.crossed_with(configurations) if start else configurations
    earlier: list[Configuration] = []
    if file and "solvers" not in given and (design := experiments.earlier_design(file)):
        grids = with_assignments(read_campaign_file(design)["solvers"], assignments, first)
        earlier = [scale.configuration(configuration) for configuration in expand_grids(grids, first)]
    campaign = Campaign(
        name,
        scale.sample(instances),
        configurations,
        scale.seeds(runs),
        scale.limits(limits),
        _seconds(values, "checkpoint_interval"),
        _seconds(values, "hang_timeout"),
        start,
        earlier=start.crossed_with(earlier) if start else earlier,
        continues=values.get("continue_from"),
        taken=inherited.taken,
        replaces=given.get("replace", False),
        cores_per_run=cores,
        certificates=certificates,
    )
    if campaign.run_count > MAX_RUNS:
        raise InputError(f"the campaign has {campaign.run_count:,} runs; the limit is {MAX_RUNS:,}")
    return campaign


def _grids(entry: str | Grid) -> list[Grid]:
    return [entry] if isinstance(entry, Grid) else named_grids(entry)


def _instances(values: Mapping[str, Any], base: Path) -> list[Instance]:
    entries, format = values["instances"], values.get("format")
    folders, skip_missing = values.get("instance_folders", ()), values.get("skip_missing", False)
    if folders or skip_missing or base == experiments.FOLDER:
        entries = with_public_files(entries, base, format, folders, skip_missing)
    return expand_instances(entries, base, format, values.get("max_lag"), values.get("columns"))


def _seconds(values: Mapping[str, Any], key: str) -> float | None:
    if key not in values:
        return None
    return _about(key.replace("_", " "), parse_seconds, values[key])


def _require_pairings(
    instances: Sequence[Instance], configurations: Sequence[Configuration], cores: int, certificates: bool
) -> None:
    solvers = sorted({one.plugin or one.requested_solver for one in configurations}, key=str)
    automatic = [configuration for configuration in configurations if configuration.requested_solver == AUTO]
    for instance in instances:
        for solver in solvers:
            _about(instance.name, require_handles, solver, instance.problem)
            _about(instance.name, require_able, solver, instance.problem, cores, certificates)
        for configuration in automatic:
            _about(instance.name, configuration.on, instance.problem)


def _about(subject: str, function: Callable[..., Any], *arguments: object) -> Any:
    try:
        return function(*arguments)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def _name_from_content(
    instances: Sequence[Instance],
    configurations: Sequence[Configuration],
    limits: Limits,
    start: Start | None,
    cores: int,
    certificates: bool,
) -> str:
    """The same command then names the same campaign, and adds nothing to it."""
    content = [
        sorted((instance.name, instance.problem.digest) for instance in instances),
        sorted(configuration.name for configuration in configurations),
        dataclasses.astuple(limits),
        *(start.campaigns if start else ()),
        *sorted({one.plugin.fingerprint() for one in configurations if one.plugin}),
        *([cores, certificates] if cores > 1 or certificates else ()),
    ]
    return f"campaign-{hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:8]}"
