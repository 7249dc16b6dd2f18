"""Error against time by the quality of the starting pool: Beck, Feng and Watson 2011, Figure 5."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scheduler_jobs.analysis.data.coverage import uneven_notes
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, finite
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.measures.curves import Curve, curves, spaced_times
from scheduler_jobs.analysis.measures.quality import measured
from scheduler_jobs.analysis.tables.table import Column, Table, listed
from scheduler_jobs.specification.bins import Bin, parse_bins
from scheduler_jobs.specification.configurations import BIN_PARAMETER
from solvers.errors import InputError


class Line(NamedTuple):
    bin: Bin
    configuration: str  # its label, without the bin


def start_curves(selection: Selection, reference: Reference, points: int) -> dict[Line, Curve]:
    """From time 0, when a run has the best of its pool. The best bin comes first."""
    lines = {
        one: Line(parse_bins([name])[0], one.label.replace(f" {BIN_PARAMETER}={name}", "", 1))
        for one in selection.distinct_configurations
        if (name := one.settings.get(BIN_PARAMETER))
    }
    if not lines:
        raise InputError(
            f"there are no starting pools in {listed(selection.campaigns)}. "
            "They come from a [start] table or from `submit --start-from`."
        )
    found = curves(selection, reference, [0.0, *spaced_times(selection, points)])
    return {lines[one]: found[one] for one in sorted(lines, key=lambda one: lines[one].bin) if one in found}


def starts_table(selection: Selection, reference: Reference, by_line: Mapping[Line, Curve]) -> Table:
    keys = {time: f"mre_at_{time:.10g}" for curve in by_line.values() for time in curve.times.tolist()}
    rows: list[dict[str, Any]] = [
        {"bin": line.bin.name, "configuration": line.configuration, "reference": reference.name}
        | {"runs": len(curve.errors), "failed": curve.failed}
        | {keys[time]: finite(mre) for time, mre in np.column_stack([curve.times, curve.mean]).tolist()}
        for line, curve in by_line.items()
    ]
    columns = [
        Column("bin"),
        Column("configuration"),
        REFERENCE_COLUMN,
        Column("runs", number=""),
        FAILED_COLUMN,
        *(Column(keys[time], f"{time:.4g} s", number=".3f") for time in sorted(keys)),
    ]
    notes = [*uneven_notes(measured(selection, reference)), *reference.notes()]
    if cold := [one.label for one in selection.distinct_configurations if BIN_PARAMETER not in one.settings]:
        notes.append(f"Left out, with no starting pools: {listed(cold)}.")
    return Table(
        f"MRE against CPU time by the bin of the starting pool, relative to {reference}", columns, rows, notes
    )
