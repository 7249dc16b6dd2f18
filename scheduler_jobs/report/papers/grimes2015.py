"""Grimes and Hebrard 2015: Table 1, and Figures 2, 4, 5 and 7 to 10."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from scheduler_jobs.analysis.data.failures import failed_in, with_failures
from scheduler_jobs.analysis.data.groups import Groups, groups
from scheduler_jobs.analysis.data.references import CAMPAIGN_BEST, reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.measures.quality import aprd_table
from scheduler_jobs.analysis.measures.weights import Profile, weight_profiles, weights_table
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.report.panels import Line, Panel, panels_figure
from scheduler_jobs.report.papers.published import beside, having, only, published
from scheduler_jobs.report.sections import Listing, Plot
from scheduler_jobs.report.weights import boxes_figure, gini_panel

_PAPER = "grimes2015"
_MOST_APRD = 15  # as in Figure 4
_MOST_CURVES = 6
_VARIATIONS = {
    "lw": "default",
    **{f"lw variables={name.lower()}": name for name in ("Tdom/Bwt", "Tdom/Twt", "Tdom", "Bwt", "Twt")},
    "lw values=promise": "Promise",
    "lw values=lexical": "Lexical",
    "lw nogoods=false": "noNgd",
    "lw dichotomy_share=0.0": "noDs",
    "lw dichotomy_share=0.0001": "Ds3s",
    "lw dichotomy_share=0.01": "Ds300s",
    "lw restarts=none": "noRestart",
    "lw restarts=luby": "Luby",
}
_OPEN_SETS = {"Taillard": r"ta\d+x\d+_\d+os", "Guéret-Prins": r"gp\d.*", "Brucker": r"j\d-per.*"}
_VARIANT_SETS = {"sds1": r"t2-ps\d+", "sds2": r"t2-pss\d+", "jtl1": r"la\d+-lag1", "nw": r"la\d+-lag0"}
_NAMED_IN_FIGURE_9 = ("gp10-06", "j8-per0-2")


def comparison(selection: Selection) -> Iterator[Listing | Plot]:
    table = _deviations(selection)
    ours = {one.name for one in having(selection, solver="lw")}
    rows = []
    for row in table.rows:
        rivals = [
            other for other in table.rows if other["group"] == row["group"] and other["configuration"] in ours
        ]
        passed_over = row in rivals and row is not min(rivals, key=_standing)
        rows.append({**row, "solver": None} if passed_over else row)
    table.rows = rows
    yield beside(selection, table, published(_PAPER, "table1"), "group configuration")

    lines = {}
    for owner, own in selection.results.items():
        seconds = sorted(row.seconds_to_proof for row in own.values() if row.proved == row.runs)
        lines[with_failures(owner.name, failed_in(selection, owner))] = Line(
            range(1, len(seconds) + 1), seconds
        )
    caption = (
        "The mean time on each instance that every run proved, in rising order. In the paper LW has 550 such "
        "instances, 494 within a minute and 380 within a second. CP Optimizer has 287, 251 and 172."
    )
    panel = Panel(lines, "instances", "CPU seconds", logarithmic="y")
    yield Plot("figure2", "Figure 2: time to a proof", panels_figure([panel]), caption)


def components(selection: Selection) -> Iterator[Listing | Plot]:
    table, by_type = _deviations(selection), _types(selection)
    unproved = {
        (label, owner.name): sum(
            own[one].done + own[one].failed - own[one].proved for one in members if one in own
        )
        for label, members in by_type.items()
        for owner, own in selection.results.items()
    }
    table.rows = [{**row, "unproved": unproved[row["group"], row["configuration"]]} for row in table.rows]
    table.columns = [*table.columns, Column("unproved", "runs not proved", number="")]
    caption = (
        f"Deviations of {_MOST_APRD}% and more, and failed runs, are drawn at {_MOST_APRD}%. In the paper, "
        "Tdom is the worst on four of the six types. On job shops it does most harm to go without weights "
        "(Tdom), domains (Bwt, Twt), restarts and guidance, in that order. On no-wait shops, domains matter "
        "more than weights."
    )
    capped = [
        {**row, "y": _MOST_APRD if row["failed"] else row["aprd_mean"] and min(row["aprd_mean"], _MOST_APRD)}
        for row in table.rows
    ]
    panel = _by_variation(selection, capped, "y", "APRD of the mean, %")
    yield Plot("figure4", "Figure 4: deviation by component", panels_figure([panel]), caption)
    caption = "In the paper, Tdom/Bwt is the only variable order that proves all open shops."
    panel = _by_variation(selection, table.rows, "unproved", "runs not proved")
    yield Plot("figure5", "Figure 5: runs without a proof", panels_figure([panel]), caption)
    yield Listing("figures-4-and-5", "Figures 4 and 5, in figures", table, folded=True)


def weights(selection: Selection) -> Iterator[Listing | Plot]:
    by_boolean = only(selection, having(selection, variables="tdom/bwt"))
    open_sets, variants = _sets(selection, _OPEN_SETS), _sets(selection, _VARIANT_SETS)
    profiles, of_booleans = weight_profiles(selection), weight_profiles(by_boolean)
    if setups := _longest(of_booleans, {label: variants[label] for label in variants if "sds" in label}):
        caption = "Under Tdom/Bwt. In the paper's setup-time shop, it rises quickly and then stays high."
        figure = panels_figure([gini_panel(setups, added=False)])
        yield Plot("figure7", "Figure 7: Gini coefficient of the weights", figure, caption)
    if open_sets:
        table = weights_table(by_boolean, open_sets, of_booleans)
        caption = "Under Tdom/Bwt. The table below has the paper's values."
        yield Plot("figure8", "Figure 8: weights on open shops", boxes_figure(table), caption)
        yield beside(by_boolean, table, published(_PAPER, "figure8"), "group runs without_failures")
    if sample := _longest(of_booleans, open_sets):
        caption = (
            "Under Tdom/Bwt. In the paper it falls sharply over the first three restarts on Brucker's "
            "instances (j), and stays higher on Guéret and Prins's (gp)."
        )
        figure = panels_figure([gini_panel(sample, added=True)])
        yield Plot("figure9", "Figure 9: weights from restart to restart", figure, caption)
    if variants:
        table = weights_table(selection, variants, profiles)
        caption = (
            "In the paper, Bwt's are always much higher than Twt's, and Twt's are low on all no-wait shops."
        )
        yield Plot("figure10", "Figure 10: weights on variants of la06 to la15", boxes_figure(table), caption)
        yield Listing("figure10", "Figure 10, in figures", table, folded=True)


def _deviations(selection: Selection) -> Table:
    return aprd_table(selection, reference(selection, CAMPAIGN_BEST), _types(selection))


def _standing(row: Mapping[str, Any]) -> tuple[float, ...]:
    errors = (math.inf if row[key] is None else row[key] for key in ("aprd_best", "aprd_mean"))
    return row["failed"], -row["instances"], *errors, -row["proved_once"]


def _types(selection: Selection) -> Groups:
    types = {facts.problem_type for facts in selection.facts.values()}
    return {label: members for label, members in groups(selection, ["type"]).items() if label in types}


def _by_variation(selection: Selection, rows: Sequence[Mapping[str, Any]], key: str, unit: str) -> Panel:
    order = selection.distinct_configurations
    names = [with_failures(_VARIATIONS.get(one.name, one.name), failed_in(selection, one)) for one in order]
    cells = {(row["group"], row["configuration"]): row[key] for row in rows}
    lines = {
        label: Line(range(len(order)), [cells.get((label, one.name)) for one in order])
        for label in _types(selection)
    }
    return Panel(lines, "", unit, ticks=names, y_range=(0, None))


def _sets(selection: Selection, patterns: Mapping[str, str]) -> Groups:
    found = {
        label: [one for one in selection.distinct_instances if re.fullmatch(pattern, one.name)]
        for label, pattern in patterns.items()
    }
    return {label: members for label, members in found.items() if members}


def _longest(profiles: Sequence[Profile], among: Groups) -> list[Profile]:
    """The runs with the most restarts, after those that the paper names."""
    instances = {instance for members in among.values() for instance in members}
    found = [one for one in profiles if one.instance in instances and len(one.nodes) > 1]
    found.sort(key=lambda one: (one.instance.name not in _NAMED_IN_FIGURE_9, -len(one.nodes)))
    return found[:_MOST_CURVES]
