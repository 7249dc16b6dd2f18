"""Which shipped experiment a campaign is, how it differs from it, and its paper's parts of the report."""

import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from scheduler_jobs.analysis.data.coverage import limits
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_in
from scheduler_jobs.analysis.data.selection import Configuration, Selection
from scheduler_jobs.analysis.tables.table import Column, Table, counted, listed
from scheduler_jobs.experiments import experiment_file, header
from scheduler_jobs.report.papers import beck2002, beck2011, cheng2013, grimes2015, streeter2006
from scheduler_jobs.report.papers.published import only, published
from scheduler_jobs.report.sections import Listing, Plot
from scheduler_jobs.specification import configurations as grids
from scheduler_jobs.specification.file import read_campaign_file
from scheduler_jobs.specification.scale import Scale
from scheduler_jobs.specification.start import read_start
from solvers.contract.limits import parse_seconds
from solvers.errors import InputError

_DIFFERENT = (
    "This campaign is not the whole experiment as shipped, and the paper's values are of its own whole."
)


class Experiment(NamedTuple):
    parts: Callable[[Selection], Iterator[Listing | Plot]]
    instance_count: int  # of the shipped file
    instances: str = ".*"  # their names, where the configurations alone do not tell the experiment


EXPERIMENTS = {
    "beck2002-exp1": Experiment(beck2002.random_shops, 90, r"\d+10_\d+_[035]"),
    "beck2002-exp2": Experiment(beck2002.morton_pentico, 12, r"l?jb\d+"),
    "beck2011-exp1": Experiment(beck2011.hybridisation, 40),
    "beck2011-exp2": Experiment(beck2011.guidance, 40),
    "beck2011-exp3": Experiment(beck2011.learning, 40),
    "beck2011-exp4": Experiment(beck2011.starting_pools, 10, r"ta(4[1-9]|50)"),
    "beck2011-exp4-pools": Experiment(beck2011.best_hybrids, 10, r"ta(4[1-9]|50)"),
    "cheng2013-table3": Experiment(cheng2013.basic, 43, r"(ft|la)\d+"),
    "cheng2013-table4": Experiment(cheng2013.hard, 17, r"abz[789]|yn\d|swv(0\d|10)"),
    "grimes2015-comparison": Experiment(grimes2015.comparison, 833),
    "grimes2015-components": Experiment(grimes2015.components, 60),
    "grimes2015-weights": Experiment(grimes2015.weights, 106),
    "streeter2006-random": Experiment(streeter2006.random_shops, 7150),
    "streeter2006-table2": Experiment(streeter2006.or_library, 47),
}


def paper_sections(selection: Selection) -> Iterator[tuple[str, Iterator[Listing | Plot]]]:
    """A heading and its parts, for each campaign that is of a shipped experiment."""
    several = len(selection.campaigns) > 1
    for number, campaign in enumerate(selection.campaigns, 1):
        own = _of_campaign(selection, campaign)
        if own.configurations and own.instances and (name := experiment_of(own)):
            prefix = f"paper{number if several else ''}"
            yield f"Paper {number}" if several else "Paper", _parts(own, name, prefix)


def experiment_of(selection: Selection) -> str | None:
    """By the one campaign's name, at any scale, or else by its configurations and instances."""
    [campaign] = selection.campaigns
    solvers = {one.settings["solver"] for one in selection.distinct_configurations}
    if (name := campaign.partition("@")[0]) in EXPERIMENTS:
        return name if solvers & _solvers(name) else None
    names = {one.name for one in selection.distinct_configurations}
    for name, experiment in EXPERIMENTS.items():
        if (
            solvers == _solvers(name)
            and all(re.fullmatch(experiment.instances, one.name) for one in selection.distinct_instances)
            and names == {one.name for one in _shipped(name)}
        ):
            return name
    return None


def _parts(selection: Selection, name: str, prefix: str) -> Iterator[Listing | Plot]:
    design, whole = _design(selection, name)
    yield replace(design, name=f"{prefix}-design")
    for part in EXPERIMENTS[name].parts(selection):
        if isinstance(part, Listing) and not whole:
            part.table.notes.append(_DIFFERENT)
        yield replace(part, name=f"{prefix}-{part.name}")


def _design(selection: Selection, name: str) -> tuple[Listing, bool]:
    """The campaign beside the shipped file and the paper, and whether it is all of the shipped file."""
    file, [status] = experiment_file(name), selection.campaigns.values()
    values, shipped, ours = read_campaign_file(file), _shipped(name), selection.distinct_configurations
    seconds, work = parse_seconds(values["time_limit"]), values.get("work_limit")
    here = {
        "instances": len(selection.facts),
        "configurations": len(ours),
        "runs": max(row.runs for rows in selection.results.values() for row in rows.values()),
        "limit": limits(status),
    }
    full = {
        "instances": EXPERIMENTS[name].instance_count,
        "configurations": len(shipped),
        "runs": values["runs"],
        "limit": f"{seconds:g} CPU s" + (f", {work:,} units of work" if work else ""),
    }
    rows = [
        {"design": status.campaign, **here, "failed": sum(failed_in(selection, one) for one in ours)},
        {"design": "as shipped", **full},
        {"design": "the paper", **published("designs", "designs").rows[name,]},
    ]
    columns = [
        Column("design"),
        Column("instances", number=""),
        Column("configurations", number=""),
        Column("runs", "runs of each", number=""),
        Column("limit"),
        FAILED_COLUMN,
    ]
    subject, *notes = header(file)
    if others := [one.name for one in ours if shipped and not any(_is(one, other) for other in shipped)]:
        count = f"{counted(len(others), 'configuration')} here {'is' if len(others) == 1 else 'are'}"
        notes.insert(
            0,
            f"{count} not as shipped, being of an earlier design or set by hand ({listed(others)}). "
            "What follows is of the shipped file.",
        )
    table = Table(subject.removesuffix("."), columns, rows, notes)
    return Listing("design", f"The design of {name}", table), here == full and not others


def _of_campaign(selection: Selection, campaign: str) -> Selection:
    own = [one for one in selection.distinct_configurations if one.campaign == campaign]
    used = {instance for one in own for instance in selection.results[one]}
    return replace(
        only(selection, own),
        campaigns={campaign: selection.campaigns[campaign]},
        instances={number: one for number, one in selection.instances.items() if one in used},
    )


def _solvers(name: str) -> set[str]:
    """Unlike `_shipped`, this loads no solver."""
    entries = tomllib.loads(experiment_file(name).read_text(encoding="utf-8"))["solvers"]
    return {entry if isinstance(entry, str) else entry["solver"] for entry in entries}


def _shipped(name: str) -> list[grids.Configuration]:
    values = read_campaign_file(experiment_file(name))
    try:
        configurations = grids.expand_grids(values["solvers"])
    except InputError:  # a solver's extra is not installed
        return []
    start = read_start(values.get("start"), None, Scale())
    return start.crossed_with(configurations) if start else configurations


def _is(ours: Configuration, shipped: grids.Configuration) -> bool:
    """Whether they have one name and one request, apart from the lengths that `--scale` shortens."""
    if (ours.name, ours.requested) != (shipped.name, shipped.requested_parameters.keys()):
        return False
    halved = Scale(time=Fraction(1, 2)).configuration(shipped).parameters
    return all(
        ours.settings.get(key) == grids.spell(value) or halved[key] != value
        for key, value in shipped.requested_parameters.items()
    )
