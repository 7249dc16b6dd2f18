"""The `makespan` command. Command modules import heavy things inside their functions, to keep it quick."""

import atexit
import gc
from typing import Annotated

import typer

from scheduler_jobs.cli import cluster
from scheduler_jobs.cli.analysis import app as analyze
from scheduler_jobs.cli.analysis import report
from scheduler_jobs.cli.campaigns import archive, certificate, commands, database, experiments, rerun
from scheduler_jobs.cli.failures import reported_failures
from scheduler_jobs.cli.output import show_log
from scheduler_jobs.cli.solving import check, instances, listings, solve

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    name="makespan",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"makespan {version('makespan')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fast job-shop solvers, and a batch system for long campaigns of them."""


def main() -> None:
    # Imports make many objects and no garbage. Searching them, then and at exit, slows every short command.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    show_log()
    with reported_failures():
        app(prog_name="makespan")


# Commands, in the order that --help lists them.
app.command()(solve.solve)
app.command()(commands.submit)
app.command()(commands.status)
app.command()(commands.resume)
app.command()(commands.cancel)
app.command()(rerun.rerun)
app.command()(certificate.certificate)
app.command(hidden=True)(commands.coordinate)
app.add_typer(analyze, name="analyze")
app.command()(report.report)
app.command()(database.sql)
app.command()(archive.export)
app.command("import")(archive.import_campaign)
app.command()(archive.rename)
app.command()(archive.delete)
app.command()(check.check)
app.add_typer(listings.app, name="solvers")
app.add_typer(instances.app, name="instances")
app.add_typer(experiments.app, name="experiments")
app.add_typer(cluster.app, name="cluster")
app.add_typer(database.db, name="db")
