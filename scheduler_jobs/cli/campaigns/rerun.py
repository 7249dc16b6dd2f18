"""The command that repeats a stored run."""

from typing import Annotated

import typer
from typer import Option

from scheduler_jobs.cli.campaigns.archive import announce_code
from scheduler_jobs.cli.campaigns.commands import Name
from scheduler_jobs.cli.failures import FAILED

_UNLESS_ALONE = "Needed unless there is only one."


def rerun(
    name: Name,
    instance: Annotated[str | None, Option(metavar="I", help=_UNLESS_ALONE)] = None,
    configuration: Annotated[str | None, Option(metavar="C", help=f"As in `status`. {_UNLESS_ALONE}")] = None,
    seed: Annotated[int | None, Option(metavar="N", help=_UNLESS_ALONE)] = None,
) -> None:
    """Repeat one stored run here, and say whether it matches. Exit 1 if it does not."""
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.rerun import stored, verdict

    with open_database() as database:
        run = stored.read_run(database.engine, name, instance, configuration, seed)
        announce_code(database.engine, name)
    outcome = verdict.rerun(run)
    print(outcome.text)
    if not outcome.matches:
        raise typer.Exit(FAILED)
