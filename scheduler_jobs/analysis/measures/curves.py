"""Error against CPU time."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler_jobs.analysis.data.coverage import uneven_notes
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Selection
from scheduler_jobs.analysis.measures.quality import measured
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.store.campaigns import Record

QUANTILES = (0.1, 0.5, 0.9)
_LOG_SPAN = 1000  # the last time over the first

Floats = NDArray[np.float64]

# A step is the number of the first time that is not before the improvement.
_STEPS = f"""
    SELECT r.configuration_id, r.instance_id, r.state, r.objective, p.steps, p.objectives
    FROM runs r, LATERAL (
        SELECT array_agg(step) AS steps, array_agg(best::double precision) AS objectives FROM (
            SELECT width_bucket(cpu_seconds, CAST(:edges AS double precision[])) AS step,
                min(objective) AS best
            FROM improvements WHERE run_id = r.id AND objective IS NOT NULL GROUP BY 1
        ) s
    ) p
    WHERE {SELECTED} AND r.state IN ('done', 'failed')
"""


@dataclass(frozen=True)
class Curve:
    """The done and the failed runs of one configuration, at the times up to its limit."""

    times: Floats
    errors: Floats  # by run and time; infinite while the run has no schedule, and always if it failed
    weights: Floats  # by run, so that each instance counts once
    failed: int

    @property
    def mean(self) -> Floats:
        """The MRE. It is infinite until every run has a schedule."""
        return np.average(self.errors, axis=0, weights=self.weights)

    def quantile(self, share: float) -> Floats:
        """The least error that this share of the runs has reached."""
        rank = math.ceil(round(share * len(self.errors), 9))  # 0.55 * 100 is a little over 55
        return np.sort(self.errors, axis=0)[max(0, rank - 1)]


def horizons(selection: Selection) -> dict[str, float]:
    """By campaign, the time at which its runs are over."""
    longest: dict[str, float] = dict.fromkeys(selection.campaigns, 0.0)
    for configuration, rows in selection.results.items():
        seconds = [row.longest_seconds for row in rows.values() if row.done]
        longest[configuration.campaign] = max([longest[configuration.campaign], *seconds])
    return {
        name: status.time_limit * status.cores_per_run
        if status.work_limit is None
        else min(longest[name], (status.time_limit or np.inf) * status.cores_per_run)
        for name, status in selection.campaigns.items()
    }


def spaced_times(selection: Selection, points: int, logarithmic: bool = False) -> list[float]:
    """Evenly up to the longest limit, and each campaign's own limit."""
    ends = {end for end in horizons(selection).values() if end > 0}
    if not ends:
        return []
    steps = np.arange(1, points)
    shares = float(_LOG_SPAN) ** (-steps / max(1, points - 1)) if logarithmic else steps / points
    return sorted(ends | {float(f"{time:.12g}") for time in shares * max(ends)})


def curves(selection: Selection, reference: Reference, times: Sequence[float]) -> dict[Configuration, Curve]:
    """A run that ends early keeps its result. At its campaign's limit, a run has its final result."""
    moments = np.unique(np.array(times, dtype=np.float64))
    runs: dict[Configuration, list[Record]] = {one: [] for one in selection.configurations.values()}
    for run in selection.rows(_STEPS, edges=np.nextafter(moments, np.inf).tolist()) if len(moments) else ():
        if run.state == "failed" or reference.usable(selection.instances[run.instance_id]):
            runs[selection.configurations[run.configuration_id]].append(run)
    ends = horizons(selection)
    return {
        configuration: _curve(selection, reference, own, moments, ends[configuration.campaign])
        for configuration, own in runs.items()
        if own
    }


def curve_table(
    selection: Selection,
    reference: Reference,
    by_configuration: Mapping[Configuration, Curve],
    quantiles: Sequence[float] = QUANTILES,
) -> Table:
    keys = {f"q{100 * share:g}": share for share in sorted(quantiles)}
    rows: list[dict[str, Any]] = []
    for configuration, curve in by_configuration.items():
        lines = {"mre": curve.mean} | {key: curve.quantile(share) for key, share in keys.items()}
        shared = {**configuration.cells, "reference": reference.name, "runs": len(curve.errors)}
        shared["failed"] = curve.failed
        lacking = (np.isinf(curve.errors).sum(axis=0) - curve.failed).tolist()
        for step, time in enumerate(curve.times.tolist()):
            errors = {key: float(line[step]) for key, line in lines.items() if np.isfinite(line[step])}
            rows.append({**shared, "cpu_seconds": time, "no_schedule": lacking[step], **errors})
    columns = [
        *selection.configuration_columns,
        REFERENCE_COLUMN,
        Column("cpu_seconds", "CPU s", number=".5g"),
        Column("runs", number=""),
        FAILED_COLUMN,
        Column("no_schedule", "with no schedule", number="", shown="if filled"),
        Column("mre", "MRE", number=".3f"),
        *(Column(key, number=".3f") for key in keys),
    ]
    notes = [*uneven_notes(measured(selection, reference)), *reference.notes()]
    if any(row["no_schedule"] for row in rows):
        notes.append("A run with no schedule yet ranks last in the quantiles, and leaves the MRE undefined.")
    return Table(f"Error in percent against CPU time, relative to {reference}", columns, rows, notes)


def _curve(
    selection: Selection, reference: Reference, runs: Sequence[Record], times: Floats, end: float
) -> Curve:
    objectives = np.full(
        (len(runs), len(times) + 1), np.inf
    )  # the last column takes what comes after all times
    for line, run in zip(objectives, runs, strict=True):
        if run.state == "failed":
            continue
        if run.steps:
            line[run.steps] = run.objectives
        if run.objective is not None:
            line[np.searchsorted(times, end)] = run.objective
    instances = [selection.instances[run.instance_id] for run in runs]
    # Only a failed run is here without a reference, and any will do for it.
    values = np.array([[reference.values[instance] or 1] for instance in instances], dtype=np.float64)
    shown = np.searchsorted(times, end, side="right")
    best = np.minimum.accumulate(objectives, axis=1)[:, :shown]
    counts = Counter(instances)
    weights = np.array([1 / counts[one] for one in instances])
    failed = sum(run.state == "failed" for run in runs)
    return Curve(times[:shown], 100 * (best - values) / values, weights, failed)
