"""`makespan analyze`."""

import typer

from scheduler_jobs.cli.analysis import pools, statistics, summaries, times, weights
from scheduler_jobs.cli.analysis.command import analysis

app = typer.Typer(
    help="Turn campaigns into tables: quality, optimality, time and statistics.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

# Commands, in the order that --help lists them.
app.command()(analysis(summaries.quality))
app.command()(analysis(summaries.instances))
app.command()(analysis(summaries.aprd))
app.command()(analysis(summaries.optimality))
app.command()(analysis(summaries.counts))
app.command()(analysis(summaries.best))
app.command()(analysis(summaries.contradictions))
app.command()(analysis(times.curve))
app.command()(analysis(times.time_to_target))
app.command()(analysis(times.profile))
app.command()(analysis(pools.bins))
app.command()(analysis(pools.starts))
app.command()(analysis(weights.weights))
app.command()(analysis(statistics.compare))
app.command()(analysis(statistics.anova))
app.command()(analysis(statistics.tukey))
