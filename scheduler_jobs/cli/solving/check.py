"""`makespan check`."""

from pathlib import Path
from typing import Annotated

import typer

from scheduler_jobs.cli.failures import FAILED
from scheduler_jobs.cli.output import shown
from scheduler_jobs.cli.solving.options import ColumnsOption, FormatOption, InstanceArgument, MaxLagOption


def check(
    instance: InstanceArgument,
    schedule: Annotated[
        Path,
        typer.Argument(metavar="SCHEDULE", help="CSV, xlsx or JSON, as `solve` writes, or machine orders."),
    ],
    format: FormatOption = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagOption = None,
) -> None:
    """Check a schedule, and name each violation."""
    from solvers.files.catalogue import load_instance
    from solvers.files.formats.schedules import read_schedule
    from solvers.problems.checker import InvalidSchedule
    from solvers.problems.schedule import check_rows
    from solvers.problems.summary import objective_name

    problem = load_instance(instance, format, max_lag, columns).problem
    try:
        objective = check_rows(problem, *read_schedule(schedule, problem))
        print(f"valid: {objective_name(problem)} {shown(objective)}")
    except InvalidSchedule as error:
        count = len(error.violations)
        print(f"invalid: {count} violation{'s' if count > 1 else ''}", *error.violations, sep="\n")
        raise typer.Exit(FAILED) from None
