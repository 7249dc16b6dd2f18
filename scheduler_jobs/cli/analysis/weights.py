"""`makespan analyze weights`."""

from typing import TYPE_CHECKING

from scheduler_jobs.cli.analysis.command import GroupsOption
from scheduler_jobs.cli.analysis.times import PlotOption, save_plot
from solvers.errors import InputError

if TYPE_CHECKING:
    from scheduler_jobs.analysis.data.selection import Selection
    from scheduler_jobs.analysis.tables.table import Table


def weights(selection: "Selection", by: GroupsOption = None, plot: PlotOption = None) -> "Table":
    """How evenly lw's failures weigh on its variables."""
    from scheduler_jobs.analysis.data.groups import groups
    from scheduler_jobs.analysis.measures.weights import weight_profiles, weights_table

    profiles = weight_profiles(selection)
    table = weights_table(selection, groups(selection, by), profiles)
    if not table.rows:
        raise InputError("none of the chosen runs records weights. Those of the solver lw do.")
    if plot is not None:
        from scheduler_jobs.report.weights import weights_figure

        save_plot(plot, lambda: weights_figure(table, profiles))
    return table
