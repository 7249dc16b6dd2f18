"""The commands `sql` and `db`."""

import csv
import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from scheduler_jobs.cli.output import print_json, print_table, say, shown
from solvers.errors import InputError

db = typer.Typer(
    help="Reach, back up, restore or stop the database.", no_args_is_help=True, rich_markup_mode=None
)


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def sql(
    query: Annotated[str, Argument(metavar="QUERY", help="SQL, or - to read it from standard input.")],
    format: Annotated[Format, Option(help="How to print the rows.")] = Format.TABLE,
    write: Annotated[bool, Option("--write", help="Let the query change the database.")] = False,
) -> None:
    """Query the results. Start from the views run_results, run_progress and elite_snapshots."""
    from scheduler_jobs.cli.campaigns.results import plain
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.database.query import run_query

    query = _read_standard_input() if query == "-" else query
    if not query.strip():
        raise InputError("the query is empty")
    with open_database() as database:
        answer = run_query(database.engine, query, write)
    if not answer.columns:
        say(answer.message)
    if format == Format.JSON:
        keys = _distinct(answer.columns)
        print_json([dict(zip(keys, plain(row), strict=True)) for row in answer.rows])
    elif answer.columns:
        cells = ([_cell(value) for value in plain(row)] for row in answer.rows)
        if format == Format.CSV:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(answer.columns)
            writer.writerows(cells)
        else:
            print_table(answer.columns, cells, right=answer.numeric_columns)


@db.command()
def url() -> None:
    """Print the URL for psql. The embedded server then stays up until `db stop`."""
    from scheduler_jobs.database.connection import open_database

    with open_database() as database:
        if database.embedded is not None:
            database.embedded.keep_running()
        print(database.url)


@db.command("bin")
def programs() -> None:
    """Print the folder of the embedded server's own psql, pg_dump and pg_restore."""
    from scheduler_jobs.database.server import program

    print(program("psql").parent)


@db.command()
def stop() -> None:
    """Stop the embedded server. Any other server is left alone."""
    from scheduler_jobs.database.embedded import Embedded

    if Embedded().stop():
        say("The embedded server is stopped.")
    else:
        say("Commands are using the embedded server. It stops with the last of them.")


@db.command()
def upgrade() -> None:
    """Bring the schema up to date. Every command that uses the database does this too."""
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.database.schema import revisions

    with open_database():
        say(f"The database is at revision {revisions()[-1]}, the newest.")


@db.command()
def backup(
    file: Annotated[Path, Argument(metavar="FILE", help="Compressed, unless it ends in .sql.")],
) -> None:
    """Save the whole database to one file. Campaigns may be running."""
    from scheduler_jobs.archive.backup import back_up
    from scheduler_jobs.database.connection import open_database

    with open_database() as database:
        back_up(database, file)
    say(f"Wrote {file}.")


@db.command()
def restore(file: Annotated[Path, Argument(metavar="FILE", help="From `db backup` or pg_dump.")]) -> None:
    """Put a backup of yours into an empty database, whole or not at all."""
    from scheduler_jobs.analysis.tables.table import counted
    from scheduler_jobs.archive import backup
    from scheduler_jobs.database.connection import open_database

    with open_database() as database:
        say(f"Restored {counted(backup.restore(database.engine, file), 'campaign')}.")


def _read_standard_input() -> str:
    try:
        query = sys.stdin.buffer.read().decode("utf-8-sig") if sys.stdin else ""
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} of the query is not UTF-8 text") from None
    if "\0" in query:  # the driver would silently drop all that follows
        raise InputError("the query is not UTF-8 text: it holds a NUL byte")
    return query


def _cell(value: Any) -> str:
    from solvers.files.formats.text import json_text

    return json_text(value, ensure_ascii=False) if isinstance(value, list | dict | bool) else shown(value)


def _distinct(columns: Sequence[str]) -> list[str]:
    """A JSON object would keep only one of two columns with the same name."""
    keys: list[str] = []
    for column in columns:
        key, number = column, 1
        while key in keys or (number > 1 and key in columns):
            number += 1
            key = f"{column}_{number}"
        keys.append(key)
    return keys
