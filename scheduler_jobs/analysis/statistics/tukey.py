"""Tukey's honestly significant difference between the levels of each factor."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, interpolate, stats

from scheduler_jobs.analysis.data.failures import PAIR_COLUMNS, failed_runs, failure_verdict
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.statistics.design import Design, TooLittleData, design
from scheduler_jobs.analysis.statistics.factors import SOLVER, Factor
from scheduler_jobs.analysis.tables.table import Column, Table, listed

_LEAST_P = 1e-10  # the integral behind it is no more exact
_MOST_INTEGRALS = 60
_COLUMNS = [
    Column("factor"),
    Column("first"),
    Column("second"),
    REFERENCE_COLUMN,
    *PAIR_COLUMNS,
    Column("first_mre", "first MRE", number=".3f"),
    Column("second_mre", "second MRE", number=".3f"),
    Column("difference", number=".3f"),
    Column("low", "from", number=".3f"),
    Column("high", "to", number=".3f"),
    Column("p", number=".3g"),
    Column("verdict"),
]

Settings = dict[object, list[int]]  # the places of one level's configurations, by the other factors' levels


def tukey_table(
    selection: Selection,
    reference: Reference,
    names: Sequence[str] = (),
    pooled: bool = False,
    alpha: float = 0.05,
) -> Table:
    title = f"Tukey's HSD on the error relative to {reference}"
    try:
        data = design(selection, reference, names, pooled)
    except TooLittleData as lack:
        return Table(title, _COLUMNS, [], list(lack.args), lack.hints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", integrate.IntegrationWarning)  # far in the tail, below _LEAST_P
        rows = [
            row | _failures(selection, factor, row)
            for factor in data.shown
            for row in _compared(data, factor, alpha)
        ]
    notes = [f"Intervals hold together, within a factor, at the level {alpha:g}.", *data.notes]
    if partly := dict.fromkeys(row["factor"] for row in rows if row["matched"] == "partly"):
        notes.append(f"Compared only at the settings that both levels were run with: {listed(partly)}.")
    if never := dict.fromkeys(row["factor"] for row in rows if row["matched"] == "never"):
        notes.append(
            f"Some levels share no setting, so other factors are part of their difference: {listed(never)}."
        )
    return Table(title, _COLUMNS, [row | {"reference": reference.name} for row in rows], notes)


def _compared(data: Design, factor: Factor, alpha: float) -> list[dict[str, Any]]:
    others = [
        one for one in data.factors if one is not factor and not (factor.name == SOLVER and one.is_nested)
    ]
    settings: dict[str | None, Settings] = defaultdict(lambda: defaultdict(list))
    for place, configuration in enumerate(data.configurations):
        settings[factor.level[configuration]][tuple(one.level[configuration] for one in others)].append(place)
    rows: list[dict[str, Any]] = [
        {"factor": factor.name, "first": first, "second": second}
        | _contrast(data, settings[first], settings[second])
        for first, second in itertools.combinations(factor.levels, 2)
    ]
    distribution = stats.studentized_range(len(factor.levels), data.residual.freedom)
    critical = float(distribution.isf(alpha))
    ranges = np.array([abs(row["difference"]) / row["unit"] for row in rows])
    for row, p in zip(rows, _tails(distribution, ranges).tolist(), strict=True):
        difference, margin = row["difference"], critical * row["unit"]
        better = "first is better" if difference < 0 else "second is better"
        verdict = better if abs(difference) >= margin else "no difference shown"
        row.update(low=difference - margin, high=difference + margin, p=p, verdict=verdict)
    return rows


def _failures(selection: Selection, factor: Factor, row: dict[str, Any]) -> dict[str, Any]:
    """The cells that failed runs change. A level that has any has no MRE, and is never called the better."""
    results = {
        side: [
            cell
            for one, level in factor.level.items()
            if level == row[side]
            for cell in selection.results[one].values()
        ]
        for side in ("first", "second")
    }
    cells: dict[str, Any] = {f"{side}_failed": failed_runs(own) for side, own in results.items()}
    if failing := [side for side in results if cells[f"{side}_failed"]]:
        cells |= dict.fromkeys(["difference", "low", "high", "p", *(f"{side}_mre" for side in failing)])
        cells["verdict"] = failure_verdict(*results.values()) or "not comparable"
    return cells


def _contrast(data: Design, first: Settings, second: Settings) -> dict[str, Any]:
    """In a fully crossed grid, these are the two levels' plain means."""
    shared = first.keys() & second.keys()
    means, variance = [], 0.0
    for level in (first, second):
        cells = [places for setting, places in level.items() if setting in shared or not shared]
        means.append(float(np.mean([data.means[places].mean() for places in cells])))
        variance += (
            sum(np.sum(1 / data.counts[places]) / len(places) ** 2 for places in cells) / len(cells) ** 2
        )
    return {
        "first_mre": means[0],
        "second_mre": means[1],
        "difference": means[0] - means[1],
        "unit": math.sqrt(data.residual.variance * variance / 2),
        "matched": "fully" if first.keys() == second.keys() else "partly" if shared else "never",
    }


def _tails(distribution: Any, ranges: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each is a double integral. Of very many, some are computed and the rest are interpolated."""
    nodes = np.unique(ranges)
    if len(nodes) <= _MOST_INTEGRALS:
        return np.clip(distribution.sf(ranges), _LEAST_P, 1)
    nodes = np.expm1(np.linspace(np.log1p(nodes[0]), np.log1p(nodes[-1]), _MOST_INTEGRALS))
    logarithms = np.log(np.clip(distribution.sf(nodes), _LEAST_P, 1))
    return np.minimum(1, np.exp(interpolate.pchip_interpolate(nodes, logarithms, ranges)))
