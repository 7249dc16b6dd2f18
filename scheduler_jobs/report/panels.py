"""Plain plots of a few lines. Make them inside `figures.style()`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scheduler_jobs.report.figures import WIDTH, pen, plain_numbers
from solvers.files.drawing.gantt import INK

_MOST_MARKERS = 30
_MOST_NAMES = 10
_LEGEND_COLUMNS = 3


class Line(NamedTuple):
    """None stands for a missing value. `low` and `high` are the ends of intervals."""

    x: Sequence[float]
    y: Sequence[float | None]
    low: Sequence[float | None] = ()
    high: Sequence[float | None] = ()


@dataclass(frozen=True)
class Panel:
    lines: Mapping[str, Line]
    x_label: str
    y_label: str
    title: str = ""
    logarithmic: str = ""  # the letters of those axes
    ticks: Sequence[str] = ()  # the names of x = 0, 1, 2, ...
    y_range: tuple[float, float | None] | None = None
    published: dict[str, tuple[float, float]] = field(default_factory=dict)  # a point, by its line's name


def panels_figure(panels: Sequence[Panel]) -> Figure:
    """The panels have the same lines, and so one legend."""
    names = list(panels[0].lines)[:_MOST_NAMES]
    if others := len(panels[0].lines) - len(names):
        names.append(f"{others:,} more")
    figure = Figure(figsize=(WIDTH, 3.8 + 0.19 * math.ceil(len(names) / _LEGEND_COLUMNS)))
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        draw_panel(axes, panel)
    if names:
        handles = [Line2D([], [], **pen(place)) for place in range(len(names))]
        figure.legend(handles, names, loc="outside lower center", ncols=_LEGEND_COLUMNS)
    return figure


def draw_panel(axes: Axes, panel: Panel) -> None:
    for place, (name, line) in enumerate(panel.lines.items()):
        x, y, colour = np.array(line.x), _floats(line.y), pen(place)["color"]
        axes.plot(x, y, marker="o" if len(x) <= _MOST_MARKERS else "", markersize=3.5, **pen(place))
        if line.low:
            ends = np.fmin(_floats(line.low), y), np.fmax(_floats(line.high), y)
            axes.vlines(x, *ends, colour, linewidth=3, alpha=0.35)
        if name in panel.published:
            axes.plot(*panel.published[name], "o", color=colour, fillstyle="none", markersize=8)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.y_range:
        axes.set_ylim(*panel.y_range)
    axes.set_title(panel.title, fontsize=9)
    if all(isinstance(x, int) for line in panel.lines.values() for x in line.x):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for letter, axis, most in (("x", axes.xaxis, axes.dataLim.x1), ("y", axes.yaxis, axes.dataLim.y1)):
        if letter in panel.logarithmic and most > 0:
            axes.set(**{f"{letter}scale": "log"})
            axes.autoscale_view()
            low, high = axis.get_view_interval()
            plain_numbers(axis, finer=high < 1000 * low)
    if panel.ticks:
        axes.set_xticks(range(len(panel.ticks)), panel.ticks, rotation=35, ha="right", rotation_mode="anchor")


def add_level(axes: Axes, value: float, label: str) -> None:
    """A published value, as a dashed line across a plot of ours."""
    low, high = axes.get_ylim()
    axes.axhline(value, color=INK, linestyle="--", linewidth=1)
    axes.annotate(
        label,
        (1, value),
        (-4, 3),
        xycoords=axes.get_yaxis_transform(),
        textcoords="offset points",
        ha="right",
    )
    axes.set_ylim(min(low, 0.9 * value), max(high, 1.1 * value))


def _floats(values: Sequence[float | None]) -> Any:
    return np.array(values, dtype=float)
