"""What all `analyze` commands share: choosing runs, and printing one table in one of four forms."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scheduler_jobs.cli.output import print_table, say

if TYPE_CHECKING:
    from scheduler_jobs.analysis.data.selection import Selection
    from scheduler_jobs.analysis.tables.table import Table


class Form(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


Names = Annotated[list[str], Argument(metavar="NAME", help="A campaign, or several to compare.")]
Configurations = Annotated[
    list[str] | None,
    Option("--configuration", metavar="GLOB", help="Only these configurations. Repeat it for more."),
]
Conditions = Annotated[
    list[str] | None,
    Option(
        "--where", metavar="K=V[,V]", help="Only the configurations with this parameter value, or solver=S."
    ),
]
Instances = Annotated[
    list[str] | None,
    Option("--instances", metavar="SPEC", help="Only these instances: names, globs or ranges."),
]
ReferenceOption = Annotated[
    str | None,
    Option(
        "--reference",
        metavar="R",
        help="best-known, lower-bound, lower-2008, upper-2008, optimum or campaign-best.",
    ),
]
GroupsOption = Annotated[
    list[str] | None,
    Option(
        "--by",
        metavar="GROUP",
        help="Group instances by family, size, type, instance, or what a regular expression's "
        "parentheses capture of their names. Repeat it to combine them.",
    ),
]


def analysis(
    make_table: Callable[..., "Table"], deliver: Callable[["Table", Form], None] | None = None
) -> Callable[..., None]:
    """The command for `make_table(selection, ...)`, whose other parameters are the command's own options.

    It prints the table, unless `deliver` takes it.
    """

    def command(
        names: Names,
        *,
        configurations: Configurations = None,
        conditions: Conditions = None,
        instances: Instances = None,
        format: Annotated[Form, Option(help="How to print the table.")] = Form.TABLE,
        **own: Any,
    ) -> None:
        from scheduler_jobs.analysis.data.coverage import campaign_notes

        with selected(names, configurations, conditions, instances) as selection:
            table = make_table(selection, **own)
            table.notes += campaign_notes(selection)
            (deliver or print_in_form)(table, format)

    first, *shared, _ = inspect.signature(command).parameters.values()
    _, *own_options = inspect.signature(make_table).parameters.values()
    parameters = [first, *(option.replace(kind=option.KEYWORD_ONLY) for option in own_options), *shared]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__name__, command.__doc__ = make_table.__name__, make_table.__doc__
    command.make_table = make_table  # type: ignore[attr-defined]
    return command


@contextmanager
def selected(
    names: list[str],
    configurations: list[str] | None,
    conditions: list[str] | None,
    instances: list[str] | None,
) -> Iterator["Selection"]:
    """Ends by announcing contradictions and new best known schedules, as the last thing said."""
    from scheduler_jobs.analysis.data.selection import select
    from scheduler_jobs.analysis.measures.findings import announcements
    from scheduler_jobs.database.connection import open_database

    with (
        open_database() as database,
        select(database.engine, names, configurations or (), conditions or (), instances or ()) as selection,
    ):
        yield selection
        sys.stdout.flush()
        for message in announcements(selection.connection, list(selection.campaigns)):
            say(message)


def print_in_form(table: "Table", form: Form) -> None:
    """The forms that programs read have their title and notes on standard error."""
    from scheduler_jobs.analysis.tables import forms
    from solvers.files.printing import printable

    title, *notes = map(printable, [table.title, *table.notes, *table.hints])
    if form == Form.TABLE:
        columns, rows = table.for_people()
        print(title, end="\n\n")
        if rows:
            right = [column.title for column in columns if column.number is not None]
            cells = [[*map(printable, row)] for row in rows]
            print_table([printable(column.title) for column in columns], cells, right, fold=False)
            print()
        print(*notes, sep="\n")
    else:
        writers = {Form.CSV: forms.as_csv, Form.JSON: forms.as_json, Form.LATEX: forms.as_latex}
        sys.stdout.write(writers[form](table))
        say("\n".join([title, *notes]))
