"""Beck, Feng and Watson 2011: Tables 2, 4, 5, 7, 8, 10 and A.1, Figures 4 and 5, and their tests."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, finite
from scheduler_jobs.analysis.data.groups import groups
from scheduler_jobs.analysis.data.references import Reference, reference
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Selection
from scheduler_jobs.analysis.measures.curves import Curve, curves, spaced_times
from scheduler_jobs.analysis.measures.optimality import optimality_table
from scheduler_jobs.analysis.measures.quality import instance_table, measured, quality_table
from scheduler_jobs.analysis.pools.starts import start_curves, starts_table
from scheduler_jobs.analysis.statistics.anova import anova_table
from scheduler_jobs.analysis.statistics.paired import comparison_table
from scheduler_jobs.analysis.statistics.tukey import tukey_table
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.report import figures
from scheduler_jobs.report.panels import add_level
from scheduler_jobs.report.papers.published import beside, having, only, published
from scheduler_jobs.report.sections import Listing, Plot
from scheduler_jobs.report.starts import starts_figure
from scheduler_jobs.specification.configurations import BIN_PARAMETER

_PAPER = "beck2011"
_ANOVA_ALPHA, _TUKEY_ALPHA = 0.001, 0.005
_CURVE_POINTS = 100
_IMPROVING = f"""
    SELECT configuration_id, avg(found)::double precision AS found FROM runs r, LATERAL (
        SELECT count(*) FILTER (WHERE fell AND component IN ('sgs', 'rr', 'chron')) AS found FROM (
            SELECT component, objective < lag(objective) OVER (ORDER BY event) AS fell
            FROM improvements WHERE run_id = r.id
        ) steps
    ) counts WHERE {SELECTED} AND r.state = 'done' GROUP BY 1
"""


def hybridisation(selection: Selection) -> Iterator[Listing | Plot]:
    yield beside(selection, _errors(selection), published(_PAPER, "table2"), "configuration instances")
    yield from _tests(selection, "exp1")
    yield from best_hybrids(selection)


def best_hybrids(selection: Selection) -> Iterator[Listing | Plot]:
    """The paper's best two configurations: Figure 4, and section 9."""
    once = having(selection, solver="hybrid", pool_size="8", switch="one")
    both = once + having(selection, solver="hybrid", pool_size="8", switch="many", growth="double")
    yield from _figure_4(selection, both)
    if once:
        first = only(selection, once)
        by_size = groups(first, ["size"])
        errors = quality_table(first, _lower(first), by_size, published=False)
        yield beside(first, errors, published(_PAPER, "table7"), "group configuration instances")
        records = optimality_table(first, reference(first, "upper-2008"), by_size)
        records.title, records.notes = "Instances by their best run, against the upper bound of 2008", []
        yield beside(first, records, published(_PAPER, "table8"), "group configuration instances")
    if both:
        two, theirs = only(selection, both), published(_PAPER, "table10")
        proofs = optimality_table(two, _lower(two), groups(two, ["instance"]))
        names = {*(name for name, _ in theirs.rows)}
        proved = {row["group"] for row in proofs.rows if row["proved"] or row["failed"]}
        shown = (names | proved) & {instance.label for instance in two.distinct_instances}
        rows = [row for row in proofs.rows if row["group"] in shown]
        table = Table("Runs that proved the optimum", proofs.columns, rows)
        yield beside(two, table, theirs, "group configuration runs", folded=True)
        table = instance_table(two, _lower(two), published=False)
        yield beside(two, table, published(_PAPER, "tableA1"), "instance configuration done", folded=True)


def guidance(selection: Selection) -> Iterator[Listing | Plot]:
    pairs = {
        (guided, other): {"switch": switch, "tree": tree}
        for switch in ("one", "many")
        for tree in ("chron", "rr")
        for guided in having(selection, solver="hybrid", switch=switch, tree="sgs")
        for other in having(selection, solver="hybrid", switch=switch, tree=tree)
    }
    wins = comparison_table(selection, _lower(selection), list(pairs), _ANOVA_ALPHA)
    wins.rows = [{**row, **cells} for row, cells in zip(wins.rows, pairs.values(), strict=True)]
    wins.notes = [note for note in wins.notes if "verdict" not in note]
    yield beside(selection, wins, published(_PAPER, "table4"), "first second difference")

    errors = _errors(selection)
    found = {
        selection.configurations[row.configuration_id].name: row.found for row in selection.rows(_IMPROVING)
    }
    errors.rows = [
        {**row, "improving": None if row["failed"] else found.get(row["configuration"])}
        for row in errors.rows
    ]
    errors.columns = [*errors.columns, Column("improving", "improving solutions", number=".2f")]
    yield beside(selection, errors, published(_PAPER, "table5"), "configuration instances")
    yield from _tests(selection, "exp2")


def learning(selection: Selection) -> Iterator[Listing | Plot]:
    anova = anova_table(selection, _lower(selection), pooled=True, alpha=_ANOVA_ALPHA)
    yield beside(selection, anova, published(_PAPER, "exp3-anova"), "term df f p")
    yield beside(selection, _errors(selection), published(_PAPER, "exp3-errors"), "configuration instances")


def starting_pools(selection: Selection) -> Iterator[Listing | Plot]:
    if not any(BIN_PARAMETER in one.settings for one in selection.distinct_configurations):
        return
    lower = _lower(selection)
    lines = start_curves(selection, lower, _CURVE_POINTS)
    if lines:
        caption = (
            "In the paper, SGS leads throughout from the bins 0515, 2535 and 4555. From 6575 and 8595 it "
            "leads for a few of the 100 s, and then i-STS overtakes it."
        )
        yield Plot("figure5", "Figure 5: error by the starting pool", starts_figure(lines, lower), caption)
    by_bin: dict[str, dict[str, Curve]] = {}
    for line, curve in lines.items():
        by_bin.setdefault(line.bin.name, {})[line.configuration.rpartition(": ")[2]] = curve
    rows = [_race(name, own["ists"], own["sgs"]) for name, own in by_bin.items() if {"ists", "sgs"} <= {*own}]
    columns = [
        Column("bin"),
        FAILED_COLUMN,
        Column("start", "MRE at the start", number=".3f"),
        Column("ists", "i-STS at the end", number=".3f"),
        Column("sgs", "SGS at the end", number=".3f"),
        Column("sgs_leads", "SGS leads, % of the time", number=".0f"),
        Column("ahead", "ahead at the end"),
    ]
    readings = starts_table(selection, lower, start_curves(selection, lower, 10))
    table = Table(f"Errors relative to {lower}", columns, rows, list(readings.notes))
    yield beside(selection, table, published(_PAPER, "figure5"), "bin start ists sgs sgs_leads")
    yield Listing("figure5-readings", "Figure 5, at each tenth of the time", readings, folded=True)


def _race(name: str, tabu: Curve, guided: Curve) -> dict[str, Any]:
    ists, sgs = tabu.mean, guided.mean
    row = {"bin": name, "failed": tabu.failed + guided.failed, "start": finite(min(ists[0], sgs[0]))}
    return row | {
        "ists": finite(ists[-1]),
        "sgs": finite(sgs[-1]),
        "sgs_leads": None if row["failed"] or len(ists) < 2 else 100 * float(np.mean(sgs[1:] < ists[1:])),
        "ahead": "sgs" if sgs[-1] < ists[-1] else "ists" if ists[-1] < sgs[-1] else "neither",
    }


def _figure_4(selection: Selection, hybrids: list[Configuration]) -> Iterator[Plot]:
    pure = [
        one
        for one in having(selection, pool_size="8")
        if one.settings["solver"] != "hybrid" and one.settings.get("switch", "one") == "one"
    ]
    shown, lower = only(selection, hybrids + pure), _lower(selection)
    if not (found := curves(shown, lower, spaced_times(shown, _CURVE_POINTS))):
        return
    figure = figures.curve_figure(found, lower, (0.1, 0.9), logarithmic=False)
    means = published(_PAPER, "tableA1").rows
    theirs = [
        error
        for instance in {instance for own in measured(shown, lower).values() for instance in own}
        if (error := lower.error(instance, means.get((instance.name, "one"), {}).get("mean"))) is not None
    ]
    if theirs:
        add_level(figure.axes[0], fmean(theirs), "the paper's best hybrid after its hour, on these instances")
    caption = (
        "The pure algorithms and the hybrids, with a pool of eight. A band holds the middle 80% of runs."
    )
    yield Plot("figure4", "Figure 4: error against time", figure, caption)


def _tests(selection: Selection, experiment: str) -> Iterator[Listing]:
    """By the paper's method, which does not pair by instance. The section Statistics does."""
    anova = anova_table(selection, _lower(selection), pooled=True, alpha=_ANOVA_ALPHA)
    yield beside(selection, anova, published(_PAPER, f"{experiment}-anova"), "term df f p")
    tukey = tukey_table(selection, _lower(selection), pooled=True, alpha=_TUKEY_ALPHA)
    keep = "factor first second first_mre second_mre low high p"
    yield beside(selection, tukey, published(_PAPER, f"{experiment}-tukey"), keep)


def _errors(selection: Selection) -> Table:
    return quality_table(selection, _lower(selection), groups(selection), published=False)


def _lower(selection: Selection) -> Reference:
    return reference(selection, "lower-2008")
