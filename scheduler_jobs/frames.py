"""The views and the tables of `analyze`, as data frames."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sqlalchemy import text
from sqlalchemy.exc import DataError

from scheduler_jobs.archive.layout import SOLUTIONS, Layout, listed
from scheduler_jobs.database.connection import describe, open_database
from scheduler_jobs.store import campaigns
from solvers.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas

    from scheduler_jobs.analysis.tables.table import Table

_VIEWS = """
    SELECT c.relname, array_agg(a.attname::text ORDER BY a.attnum)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE n.nspname = current_schema() AND c.relkind = 'v' GROUP BY 1
"""
# Rows are sorted by those of these columns that their view has.
_ORDER = (
    *("campaign", "instance_id", "first_run_id", "pool", "rank", "configuration", "rival"),
    *("algorithm", "reference", "grouped_by", "instance_group", "rho", "bin", "snapshot", "slot", "event"),
    *("attempt", "solution_id", "id", "job", "operation"),
)


def results(
    name: str | None = None, view: str = "run_results", *, where: Mapping[str, object] | None = None
) -> "pandas.DataFrame":
    """A campaign's rows of an SQL view as they stand now, or with no `name` all its rows.

    `where` keeps the rows that have a value, or one of a list, in each of some columns. Numbers with decimal
    places become floats.
    """
    with open_database() as database, database.engine.connect() as connection:
        views = {row[0]: row[1] for row in connection.execute(text(_VIEWS))}
        if view not in views:
            raise unknown_name("view", view, views)
        columns, conditions, values = views[view], ["true"], dict[str, object]()
        if name is not None:
            values |= {"name": name, "id": campaigns.find(connection, name).id}
            own = "campaign" in columns
            conditions.append("campaign = :name" if own else _used(Layout(connection), view, columns))
        for place, (column, wanted) in enumerate((where or {}).items()):
            if column not in columns:
                raise unknown_name(f"column of {view}", column, columns)
            conditions.append(f"{listed([column])} IN :value{place}" if _several(wanted) else "false")
            values[f"value{place}"] = tuple(map(str, _several(wanted)))  # text takes the column's type
        order = [column for column in _ORDER if column in columns]
        if "seed" in columns and "run_id" in columns:  # runs stay in the order of their submission
            order.insert(0, "run_id")
        query = f"SELECT * FROM {listed([view])} WHERE {' AND '.join(conditions)}"
        try:
            answer = connection.execute(text(f"{query} ORDER BY {listed(order)}" if order else query), values)
        except DataError as error:
            raise InputError(describe(error)) from None
        return _frame(answer, columns)


def analyze(table: str, *names: str, **options: Any) -> "pandas.DataFrame":
    """A table of `makespan analyze` for the campaigns `names`. The `options` are the command's flags.

    The frame's `attrs` hold its `title`, and the `notes` that a reader must know.
    """
    import typer

    from scheduler_jobs.cli.analysis import app as tables
    from scheduler_jobs.cli.analysis.command import analysis

    commands: list[Any] = [command.callback for command in tables.registered_commands]
    makers = {command.__name__.replace("_", "-"): command.make_table for command in commands}
    if (maker := makers.get(table.replace("_", "-"))) is None:
        raise unknown_name("table", table, makers)
    if not (campaign_names := [str(one) for name in names for one in _several(name)]):
        raise InputError("name a campaign to analyze")
    # The command's own parser reads the options, so that the two cannot differ.
    made: list[Table] = []
    app = typer.Typer(add_completion=False)
    app.command()(analysis(maker, lambda table, _: made.append(table)))
    command = typer.main.get_command(app)
    arguments = [*_flags(command.params, options), "--", *campaign_names]
    try:
        context = command.make_context(table, arguments)
    except typer.BadParameter as error:
        raise InputError(error.format_message()) from None
    with context:
        command.invoke(context)
    keys = [column.key for column in made[0].columns]
    frame = _frame(([row.get(key) for key in keys] for row in made[0].rows), keys)
    frame.attrs.update(title=made[0].title, notes=[*made[0].notes])
    return frame


def _used(layout: Layout, view: str, columns: Sequence[str]) -> str:
    """For a view that has no column `campaign`: the rows of the campaign's schedules or instances."""
    if view == "solutions":
        return layout.of_campaign(SOLUTIONS)
    for column, table in (("solution_id", SOLUTIONS), ("instance_id", "instances")):
        if column in columns:
            return f"{column} IN (SELECT id FROM {table} WHERE {layout.of_campaign(table)})"
    raise InputError(f"the view {view} does not tell campaigns apart. Ask for it with no name.")


def _flags(parameters: Iterable[Any], options: Mapping[str, Any]) -> Iterator[str]:
    known = {
        flag[2:].replace("-", "_"): parameter
        for parameter in parameters
        if (flag := parameter.opts[0]).startswith("--") and flag != "--format"
    }
    for key, value in options.items():
        if (parameter := known.get(key)) is None:
            raise unknown_name("option", key, known)
        if value is None:
            continue
        if parameter.is_flag:
            yield from (parameter.opts if value else parameter.secondary_opts)[:1]
        elif isinstance(value, Mapping):
            yield from (f"{parameter.opts[0]}={name}={_joined(one)}" for name, one in value.items())
        else:
            each = _several(value) if parameter.multiple else [value]
            yield from (f"{parameter.opts[0]}={_joined(one)}" for one in each)


def _joined(value: object) -> str:
    return ",".join(map(str, _several(value)))


def _several(value: object) -> list[object]:
    return (
        list(value) if isinstance(value, Iterable) and not isinstance(value, str | os.PathLike) else [value]
    )


def _frame(rows: Iterable[Iterable[object]], columns: Sequence[str]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame([list(map(_plain, row)) for row in rows], columns=list(columns))


def _plain(value: object) -> object:
    """A time of 4.0 stays a float: `check` would take the integer for 4 units of the last decimal place."""
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value
