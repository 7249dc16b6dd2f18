"""The plots. Make and save them inside `style()`."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from scheduler_jobs.analysis.data.failures import with_failures
from scheduler_jobs.analysis.data.references import Reference
from scheduler_jobs.analysis.data.selection import Configuration, Instance
from scheduler_jobs.analysis.measures.curves import Curve
from scheduler_jobs.analysis.measures.targets import Profile
from scheduler_jobs.analysis.tables.table import counted
from solvers.files.drawing.canvas import plain_style
from solvers.files.drawing.gantt import INK, RULE

WIDTH = 9.0
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#6f4e9c",
    "#8c564b",
    "#7f9a1f",
    "#222222",
)
_GREY = "#c3c9d1"
_RED = "#c62828"
_MOST_BANDS = 4
_MOST_ROWS, _MOST_COLUMNS = 100, 60  # that have room for their names
_MOST_FIGURES = 12  # in a row of the map, if they are written out
_LONGEST_NAME = 64
_STYLE = {
    "font.size": 9,
    "svg.fonttype": "none",
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#7b8794",
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
}


def style() -> AbstractContextManager[None]:
    return plain_style(_STYLE)


def figure_file(figure: Figure, kind: str) -> bytes:
    """The content of a pdf, svg or png file."""
    content = io.BytesIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    figure.savefig(content, format=kind, dpi=200, metadata=unsigned)
    return content.getvalue()


def ranking_figure(rows: Sequence[Mapping[str, Any]], reference: Reference) -> Figure:
    """`rows` have a label, a source if published, failed, mre, mbre and mwre. The best come first."""
    ours = [row for row in rows if not row.get("source")]
    shown = ours[:_MOST_ROWS] + [row for row in rows if row.get("source")]
    figure = Figure(figsize=(WIDTH, 1.0 + 0.19 * len(shown) + (0.3 if len(shown) < 8 else 0)))
    axes = figure.subplots()
    places = np.arange(len(shown))
    best, mean, worst = (
        np.array([row[key] for row in shown], dtype=float) for key in ("mbre", "mre", "mwre")
    )
    colours = ["#7b8794" if row.get("source") else _COLOURS[0] for row in shown]
    axes.hlines(places, best, np.fmax(worst, mean), colours, linewidth=3, alpha=0.35)
    axes.scatter(mean, places, 22, colours, zorder=3)
    axes.set_yticks(places, [_short(row["label"]) for row in shown])
    for place, row in enumerate(shown):
        if row["failed"]:
            words = counted(row["failed"], "failed run")
            axes.text(
                1, place, words, color=_RED, ha="right", va="center", transform=axes.get_yaxis_transform()
            )
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(_error_label(reference))
    if len(ours) > _MOST_ROWS:
        axes.set_title(f"the best {_MOST_ROWS} of {len(ours):,}", fontsize=9)
    return figure


def error_map(
    errors: Mapping[Configuration, Mapping[Instance, float]],
    instances: Sequence[Instance],
    reference: Reference,
) -> Figure:
    """The mean error of each configuration on each instance. It is infinite where a run failed."""
    grid = np.array([[own.get(instance, np.nan) for instance in instances] for own in errors.values()])
    figure = Figure(figsize=(WIDTH, 1.5 + 0.17 * min(len(grid), _MOST_ROWS)))
    axes = figure.subplots()
    failed, grid = np.isinf(grid), _finite(grid)
    least, most = np.nanmin(grid, initial=0), np.nanmax(grid, initial=0)
    norm = PowerNorm(0.6, least, most if most > least else least + 1)
    image = axes.imshow(grid, cmap="YlGnBu", norm=norm, aspect="auto", interpolation="none")
    if failed.any():
        red = ListedColormap([_RED])
        axes.imshow(np.where(failed, 1, np.nan), cmap=red, aspect="auto", interpolation="none")
    _name_ticks(axes.yaxis, [_short(one.label) for one in errors], _MOST_ROWS)
    _name_ticks(axes.xaxis, [_short(one.label, 16) for one in instances], _MOST_COLUMNS)
    axes.tick_params(length=0, labelsize=7.5)
    if len(instances) > _MOST_FIGURES or max(len(one.label) for one in instances) > 6:
        axes.tick_params(axis="x", labelrotation=90)
    if len(instances) <= _MOST_FIGURES and len(grid) <= _MOST_ROWS:
        for row, column in np.argwhere(~np.isnan(grid)):
            colour = "white" if norm(grid[row, column]) > 0.55 else INK
            axes.text(
                column, row, f"{grid[row, column]:.2f}", size=7.5, color=colour, ha="center", va="center"
            )
        for row, column in np.argwhere(failed):
            axes.text(column, row, "failed", size=7.5, color="white", ha="center", va="center")
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(
        image, location="top", aspect=45, shrink=0.8, pad=0.2 / figure.get_figheight(), fraction=0.5
    )
    bar.set_label(_error_label(reference))
    return figure


def curve_figure(
    curves: Mapping[Configuration, Curve], reference: Reference, band: tuple[float, float], logarithmic: bool
) -> Figure:
    """The MRE against time, with a band between two quantiles. The best configurations come first."""
    figure, axes = _line_figure([with_failures(one.label, curve.failed) for one, curve in curves.items()])
    lines = []
    for place, curve in enumerate(curves.values()):
        ink, mean = pen(place), _finite(curve.mean)
        # Beside the others' means, the median of a configuration with failed runs would flatter it.
        median = np.where(np.isnan(mean) & (not curve.failed), _finite(curve.quantile(0.5)), np.nan)
        axes.plot(curve.times, mean, "-", curve.times, median, ":", **ink)
        axes.update_datalim(np.column_stack([curve.times] * 2), updatey=False)  # even with no line to draw
        lines += [mean, median]
        if len(curves) <= _MOST_BANDS or place == 0:
            low, high = (_finite(curve.quantile(share)) for share in band)
            axes.fill_between(curve.times, low, high, color=ink["color"], alpha=0.14, linewidth=0)
    if logarithmic:
        axes.set_xscale("log")
        plain_numbers(axes.xaxis)
    _fit_errors(axes, lines)
    axes.margins(x=0)
    axes.set(xlabel="CPU seconds", ylabel=_error_label(reference))
    return figure


def profile_figure(profile: Profile, order: Sequence[Configuration]) -> Figure:
    shown = [configuration for configuration in order if configuration in profile.ratios]
    figure, axes = _line_figure([with_failures(one.label, profile.failed[one]) for one in shown])
    widest = max(
        (ratio for own in profile.ratios.values() for ratio in own if math.isfinite(ratio)), default=1
    )
    end = widest**1.05 if widest > 1 else 2 if profile.measure == "time" else 1.01
    for place, configuration in enumerate(shown):
        ratios = np.sort(profile.ratios[configuration])
        corners = np.unique([1, *ratios[np.isfinite(ratios)], end])
        axes.step(
            corners, np.searchsorted(ratios, corners, side="right") / len(ratios), where="post", **pen(place)
        )
    if end > 4:
        axes.set_xscale("log")
        plain_numbers(axes.xaxis, finer=end < 100)
    else:
        axes.ticklabel_format(axis="x", useOffset=False)
    axes.set(xlim=(1, end), ylim=(-0.02, 1.02), ylabel="share of the instances")
    axes.set_xlabel(f"factor of the least {profile.subject}")
    return figure


def _line_figure(labels: Sequence[str]) -> tuple[Figure, Axes]:
    """With its legend, which names as many configurations as there are colours."""
    names = [textwrap.fill(label, _LONGEST_NAME) for label in labels[: len(_COLOURS)]]
    if others := len(labels) - len(names):
        names.append(f"{others:,} more")
    columns = 4 if max(map(len, names), default=0) < 26 else 2
    lines = sum(name.count("\n") + 1 for name in names)
    figure = Figure(figsize=(WIDTH, 3.8 + 0.19 * math.ceil(lines / columns)))
    if names:
        handles = [Line2D([], [], **pen(place)) for place in range(len(names))]
        figure.legend(handles, names, loc="outside lower center", ncols=columns)
    return figure, figure.subplots()


def pen(place: int) -> dict[str, Any]:
    if place < len(_COLOURS):
        return {"color": _COLOURS[place], "linewidth": 1.5, "zorder": 3 + 1 / (1 + place)}
    return {"color": _GREY, "linewidth": 0.7, "zorder": 2}


def _fit_errors(axes: Axes, lines: Sequence[Any]) -> None:
    """First schedules can be a hundred times as far off as the last. The scale then turns logarithmic."""
    values = np.concatenate([[], *lines])
    values = values[~np.isnan(values)]
    if len(values) and values.max() > 12 * (low := max(values.min(), 0.1)):
        linear = 10.0 ** math.floor(math.log10(low))
        axes.set_yscale("symlog", linthresh=linear, linscale=0.3)
        ticks = [step * linear * 10**power for power in range(12) for step in (1, 2, 5)]
        limits = axes.dataLim.intervaly.copy()
        axes.set_yticks([0, *ticks[:: 1 if values.max() < 1000 * linear else 3]])
        axes.set_ylim(limits[0] - 0.2 * linear, 1.2 * limits[1])
        plain_numbers(axes.yaxis)


def plain_numbers(axis: Axis, finer: bool = False) -> None:
    if finer:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _name_ticks(axis: Axis, names: Sequence[str], most: int) -> None:
    places = range(0, len(names), math.ceil(len(names) / most))
    axis.set_ticks(places, [names[place] for place in places])


def _short(name: str, longest: int = _LONGEST_NAME) -> str:
    return name if len(name) <= longest else f"{name[: longest // 3]}…{name[longest // 3 - longest :]}"


def _finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.nan)


def _error_label(reference: Reference) -> str:
    return f"% above {reference.description}"
