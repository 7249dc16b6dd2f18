"""The commands that export, import, rename and delete campaigns."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scheduler_jobs.cli.output import say
from solvers.errors import Failure, InputError

if TYPE_CHECKING:
    from sqlalchemy import Engine

Name = Annotated[str, Argument(metavar="NAME", help="The campaign.")]


def export(
    name: Name, output: Annotated[Path, Option(metavar="FILE", help="Such as NAME.makespan.")]
) -> None:
    """Write all of a campaign to one file, for `import`."""
    from scheduler_jobs.archive import exporting
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.store.campaigns import headline

    with open_database() as database:
        status = exporting.export(database.engine, name, output)
    say(f"Wrote {output}. {headline(status)}")


def import_campaign(
    file: Annotated[Path, Argument(metavar="FILE", help="What `export` wrote.")],
    name: Annotated[str | None, Option(metavar="N", help="Instead of the name that it has.")] = None,
) -> None:
    """Add an exported campaign to this database. It runs no code."""
    from scheduler_jobs.archive import importing
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.store import campaigns
    from scheduler_jobs.store.imported import code_warning

    with open_database() as database:
        name = importing.import_campaign(database.engine, file, name)
        with database.engine.connect() as connection:
            status = campaigns.status(connection, name)
        warning = code_warning(database.engine, name)
    say(f"Imported {campaigns.headline(status)}")
    if warning:
        say(warning)
    if status.queued + status.cancelled:
        say(f"To carry on: makespan resume {shlex.quote(name)}")


def rename(
    old: Annotated[str, Argument(metavar="OLD", help="The campaign.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name.")],
) -> None:
    """Give a campaign another name."""
    from scheduler_jobs.archive import tidying
    from scheduler_jobs.database.connection import open_database

    with open_database() as database:
        tidying.rename(database.engine, old, new)
    say(f"Renamed {old!r} to {new!r}.")


def delete(
    name: Name,
    configuration: Annotated[str | None, Option(metavar="C", help="Only this configuration.")] = None,
    yes: Annotated[bool, Option("--yes", help="Do not ask.")] = False,
) -> None:
    """Delete a campaign, or one configuration, with the schedules that nothing else uses."""
    from scheduler_jobs.analysis.tables.table import counted
    from scheduler_jobs.archive import tidying
    from scheduler_jobs.database.connection import open_database

    def subject(deletion: tidying.Deletion) -> str:
        what = f"campaign {name!r}"
        if deletion.configuration is not None:
            what = f"configuration {configuration!r} of {what}"
        elif configuration is not None:
            what += f", which has no configuration but {configuration!r}"
        return f"{what} ({counted(deletion.runs, 'run')}, {deletion.cpu_seconds / 3600:.2f} CPU hours)"

    def confirm(deletion: tidying.Deletion) -> None:
        answer = yes or ask(f"Delete {subject(deletion)}? This cannot be undone.")
        if answer is None:
            raise InputError("there was no answer, so nothing was deleted. To delete unasked, add --yes.")
        if not answer:
            raise Failure("nothing was deleted.")

    with open_database() as database:
        deletion, schedules = tidying.delete(database.engine, name, configuration, confirm)
    say(f"Deleted {subject(deletion)}, and {counted(schedules, 'schedule')}.")


def announce_code(engine: "Engine", name: str) -> None:
    """Before an imported campaign's code runs. At a terminal it asks, until the campaign has run here."""
    from scheduler_jobs.store.campaigns import find
    from scheduler_jobs.store.imported import code_warning

    if warning := code_warning(engine, name):
        say(warning)
        with engine.connect() as connection:
            is_new = find(connection, name).holder is None
        if is_new and sys.stdin and sys.stdin.isatty() and not ask("Run it?"):
            raise Failure("nothing was run.")


def ask(question: str) -> bool | None:
    """None if standard input has ended."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        say("")
    return answer.strip().lower() in ("y", "yes") if answer else None
