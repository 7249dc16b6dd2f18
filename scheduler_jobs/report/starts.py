"""The plot of error against time by the bin of the starting pool. Make it inside `figures.style()`."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scheduler_jobs.analysis.data.failures import with_failures
from scheduler_jobs.analysis.data.references import Reference
from scheduler_jobs.analysis.measures.curves import Curve
from scheduler_jobs.analysis.pools.starts import Line

_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("", "o", "s", "^", "x")  # tell configurations apart once the dashes are used up


def starts_figure(by_line: Mapping[Line, Curve], reference: Reference) -> Figure:
    """A colour for each bin, and a style of line for each configuration."""
    bins = list(dict.fromkeys(line.bin for line in by_line))
    colours = dict(zip(bins, colormaps["viridis"](np.linspace(0, 0.85, len(bins))), strict=True))
    names = dict.fromkeys(line.configuration for line in by_line)
    pens: dict[str, dict[str, Any]] = {
        name: {"linestyle": dashes, "marker": marker, "markevery": 10, "markersize": 4}
        for name, (marker, dashes) in zip(names, itertools.cycle(itertools.product(_MARKERS, _DASHES)))
    }
    figure = Figure(figsize=(9, 5))
    axes = figure.subplots()
    for line, curve in by_line.items():
        axes.plot(curve.times, curve.mean, color=colours[line.bin], **pens[line.configuration])
    axes.margins(x=0)
    axes.set(xlabel="CPU seconds", ylabel=f"mean % above {reference.description}")
    if by_line:
        handles = [Line2D([], [], color=colours[bin], linewidth=5) for bin in reversed(bins)]
        handles += [Line2D([], [], color="black", **pen) for pen in pens.values()]
        labels = [
            with_failures(
                name, sum(one.failed for line, one in by_line.items() if line.configuration == name)
            )
            for name in pens
        ]
        figure.legend(
            handles, [*(f"bin {bin.name}" for bin in reversed(bins)), *labels], loc="outside right upper"
        )
    return figure
