"""Streeter and Smith 2006: Figures 2 and 4, and Tables 1 and 2."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from statistics import fmean, stdev
from typing import Any

from scipy import stats

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_in, with_failures
from scheduler_jobs.analysis.data.groups import Groups, groups
from scheduler_jobs.analysis.data.references import OPTIMUM, reference
from scheduler_jobs.analysis.data.selection import Configuration, Selection
from scheduler_jobs.analysis.measures.targets import Arrival, Arrivals, arrivals, target_table
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.report.panels import Line, Panel, panels_figure
from scheduler_jobs.report.papers.published import beside, having, only, published
from scheduler_jobs.report.sections import Listing, Plot

_PAPER = "streeter2006"
_EXACT, _NEAR = Decimal(1), Decimal("1.05")
_NINE_IN_TEN, _MEDIAN = Decimal("0.9"), Decimal("0.5")
_INTERVALS = "Bars are 95% intervals. A point is missing where too few runs arrived."


def random_shops(selection: Selection) -> Iterator[Listing | Plot]:
    sizes = {selection.facts[one].size for one in selection.distinct_instances}
    by_size = {label: members for label, members in groups(selection, ["size"]).items() if label in sizes}
    rivals = having(selection, solver="ijar") + having(selection, guidance="none", search="dfs")
    if rivals:
        yield from _figure_2(only(selection, rivals), by_size)
    if trees := having(selection, solver="brucker"):
        yield from _figure_4(only(selection, trees), by_size)


def or_library(selection: Selection) -> Iterator[Listing]:
    optimum = reference(selection, OPTIMUM)
    reached = arrivals(selection, optimum, _EXACT)
    rows = [
        {"instance": instance.label, **owner.cells, "failed": selection.results[owner][instance].failed}
        | {"algorithm": _algorithm(owner), **_mean_time(own[instance])}
        for instance in selection.distinct_instances
        for owner, own in reached.items()
        if instance in own
    ]
    totals = [_total(owner, rows) for owner, own in reached.items() if own]
    columns = [
        Column("instance"),
        Column("configuration"),
        *(Column(key, number="") for key in ("runs", "reached")),
        FAILED_COLUMN,
        Column("seconds", "mean CPU s", number=".3f"),
        Column("margin", "±", number=".3f"),
        Column("more_than", number=".3f", shown="if filled"),
    ]
    notes = ["Where a run has not reached the optimum, the mean is only known to be more than that given."]
    table = Table("CPU time to an optimum", columns, totals + rows, notes + optimum.notes(zero_too=False))
    yield beside(
        selection, table, published(_PAPER, "table2"), "instance configuration runs reached more_than"
    )


def _mean_time(runs: Sequence[Arrival]) -> dict[str, Any]:
    seconds = [run.seconds for run in runs]
    row: dict[str, Any] = {"runs": len(runs), "reached": sum(run.reached for run in runs)}
    if not all(map(math.isfinite, seconds)):  # one has failed
        return row
    if row["reached"] < len(runs):
        return row | {"more_than": fmean(seconds)}
    if len(runs) > 1:
        row["margin"] = float(stats.t.isf(0.025, len(runs) - 1)) * stdev(seconds) / math.sqrt(len(runs))
    return row | {"seconds": fmean(seconds)}


def _algorithm(owner: Configuration) -> str:
    return owner.settings.get("guidance", owner.settings["solver"])


def _total(owner: Configuration, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    own = [row for row in rows if row["configuration"] == owner.name]
    total: dict[str, Any] = {key: sum(row[key] for row in own) for key in ("runs", "reached", "failed")}
    if not total["failed"]:
        seconds = sum(row.get("seconds", row.get("more_than")) for row in own)
        total["seconds" if total["reached"] == total["runs"] else "more_than"] = seconds
    return {"instance": "total", **owner.cells, "algorithm": _algorithm(owner), **total}


def _figure_2(selection: Selection, by_size: Groups) -> Iterator[Listing | Plot]:
    optimum = reference(selection, OPTIMUM)
    by_rho = {rho: arrivals(selection, optimum, rho) for rho in (_EXACT, _NEAR)}
    times = target_table(selection, optimum, by_size, by_rho, _NINE_IN_TEN)
    panels = [
        _by_size(selection, [row for row in times.rows if row["rho"] == rho], "CPU seconds", title)
        for rho, title in ((_EXACT, "(A) to an optimum"), (_NEAR, "(B) to within 5% of it"))
    ]
    caption = (
        f"The time by which nine runs in ten arrive. {_INTERVALS} Times are read every few milliseconds."
    )
    yield Plot("figure2", "Figure 2: I-JAR against Brucker", panels_figure(panels), caption)

    solvers = {one.name: one.settings["solver"] for one in selection.distinct_configurations}
    cells: dict[tuple[Decimal, str], dict[str, Any]] = {}
    for row in times.rows:
        cell = cells.setdefault((row["rho"], row["group"]), {**row, "failed": 0})
        cell[solvers[row["configuration"]]] = row["cpu_seconds"]
        cell["failed"] += row["failed"]
    for (rho, _), cell in cells.items():
        if cell.get("ijar") and cell.get("brucker"):
            cell["factor"] = (cell["ijar"] / cell["brucker"]) ** (1 if rho == _EXACT else -1)
    columns = [
        Column("rho", number=""),
        Column("group", "size"),
        FAILED_COLUMN,
        Column("ijar", "I-JAR s", number=".4g"),
        Column("brucker", "Brucker s", number=".4g"),
        Column("factor", number=".3g"),
    ]
    table = Table(times.title, columns, list(cells.values()), optimum.notes(zero_too=False))
    yield beside(selection, table, published(_PAPER, "figure2"), "rho group ijar brucker")


def _figure_4(selection: Selection, by_size: Groups) -> Iterator[Listing | Plot]:
    optimum = reference(selection, OPTIMUM)
    reached = arrivals(selection, optimum, _EXACT)
    in_nodes: Arrivals = {
        owner: {
            instance: [run._replace(seconds=run.work) if math.isfinite(run.seconds) else run for run in runs]
            for instance, runs in own.items()
        }
        for owner, own in reached.items()
    }
    medians = target_table(selection, optimum, by_size, {_EXACT: in_nodes}, _MEDIAN)
    theirs = published(_PAPER, "table1")
    panel = _by_size(selection, medians.rows, "nodes")
    for one, label in zip(selection.distinct_configurations, panel.lines, strict=True):
        if row := theirs.rows.get(("13x13", one.settings["guidance"], one.settings["search"])):
            panel.published[label] = (13, float(row["work"]))
    caption = f"The median number of nodes to an optimum. {_INTERVALS} Rings are the paper's, at 13 × 13."
    yield Plot("figure4", "Figure 4: nodes to an optimum", panels_figure([panel]), caption)
    rows = [row for row in medians.rows if row["group"] == list(by_size)[-1]]
    table = Table("The median number of nodes to an optimum, on the largest size", medians.columns, rows)
    table.notes += [note for note in medians.notes if "time" not in note and "interval" not in note]
    yield beside(selection, table, theirs, "group configuration runs reached")


def _by_size(selection: Selection, rows: Sequence[Mapping[str, Any]], unit: str, title: str = "") -> Panel:
    """`rows` are those of `target_table`."""
    lines = {}
    for one in selection.distinct_configurations:
        own = [row for row in rows if row["configuration"] == one.name]
        values = ([row[key] for row in own] for key in ("cpu_seconds", "low", "high"))
        jobs = [int(row["group"].partition("x")[0]) for row in own]
        lines[with_failures(one.name, failed_in(selection, one))] = Line(jobs, *values)
    return Panel(lines, "jobs, and machines", unit, title, logarithmic="y")
