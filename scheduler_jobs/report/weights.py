"""Plots of the Gini coefficients of LW's weights. Make them inside `figures.style()`."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scheduler_jobs.analysis.data.failures import with_failures
from scheduler_jobs.analysis.measures.weights import Profile
from scheduler_jobs.analysis.tables.table import Table
from scheduler_jobs.report.figures import WIDTH, pen
from scheduler_jobs.report.panels import Line, Panel, draw_panel

_RANGE = (0, 1.02)
_OF_INCREMENTS = "Gini coefficient of the increments"
_MOST_CURVES = 10


def gini_panel(profiles: Sequence[Profile], added: bool) -> Panel:
    """That of the increments by restart, or that of the whole weights by the share of a run's nodes."""
    alike = len({(one.configuration, one.seed) for one in profiles}) < 2
    lines = {
        one.instance.label + ("" if alike else f", {one.configuration.label}, seed {one.seed}"): (
            Line(range(1, len(one.added) + 1), [value or None for value in one.added])  # 0: no weight yet
            if added
            else Line([nodes / (one.nodes[-1] or 1) for nodes in one.nodes], one.gini)
        )
        for one in profiles
    }
    if added:
        return Panel(lines, "restarts", _OF_INCREMENTS, y_range=_RANGE)
    return Panel(lines, "share of the run's nodes", "Gini coefficient of the weights", y_range=_RANGE)


def boxes_figure(table: Table) -> Figure:
    """A box for each row of `weights_table`."""
    figure = Figure(figsize=(WIDTH, 0.8 + 0.3 * max(2, len(table.rows))))
    _draw_boxes(figure.subplots(), table)
    return figure


def weights_figure(table: Table, profiles: Sequence[Profile]) -> Figure:
    """The boxes, above the curves of the runs with the most restarts."""
    heights = [0.4 + 0.3 * max(2, len(table.rows)), 3.5]
    figure = Figure(figsize=(WIDTH, 1.5 + sum(heights)))
    grid = figure.add_gridspec(2, 1, height_ratios=[heights[0], heights[1] + 1])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_boxes(above.subplots(), table)
    longest = sorted(profiles, key=lambda one: -len(one.nodes))[:_MOST_CURVES]
    left, right = below.subplots(1, 2)
    draw_panel(left, panel := gini_panel(longest, added=False))
    draw_panel(right, gini_panel(longest, added=True))
    below.legend(left.lines, list(panel.lines), loc="outside lower center", ncols=2)
    return figure


def _draw_boxes(axes: Axes, table: Table) -> None:
    names = list(dict.fromkeys(row["label"] for row in table.rows))
    for place, row in enumerate(table.rows):
        if row.get("median") is not None:
            colour, low = pen(names.index(row["label"]))["color"], row["lower_quartile"]
            axes.hlines(place, row["least"], row["greatest"], colour, linewidth=1.2)
            axes.barh(
                place, row["upper_quartile"] - low, 0.6, low, color="white", edgecolor=colour, zorder=2.5
            )
            axes.vlines(row["median"], place - 0.3, place + 0.3, colour, linewidth=2.5, zorder=3)
    labels = [
        with_failures(f"{row['group']}: {row['label']}" if len(names) > 1 else row["group"], row["failed"])
        for row in table.rows
    ]
    axes.set_yticks(range(len(labels)), labels)
    axes.grid(axis="y", visible=False)
    axes.set(
        xlim=_RANGE,
        ylim=(max(1, len(labels)) - 0.4, -0.6),
        xlabel=f"{_OF_INCREMENTS}, at a run's last record",
    )
