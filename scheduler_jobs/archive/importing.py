"""Merges an exported campaign into a database that is in use: whole, checked, and in one transaction."""

import json
from pathlib import Path

import psycopg2
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.archive import audit
from scheduler_jobs.archive.container import (
    SIGNATURES,
    BadExport,
    Reader,
    damaged,
    travelling_columns,
)
from scheduler_jobs.archive.files import opened
from scheduler_jobs.archive.guards import references_unchecked, take_turn
from scheduler_jobs.archive.layout import Layout, listed
from scheduler_jobs.archive.schedules import Schedules, Target
from scheduler_jobs.archive.staging import stage, temporary_table
from scheduler_jobs.database.connection import describe
from scheduler_jobs.specification.file import require_name
from scheduler_jobs.store.rows import insert
from scheduler_jobs.store.submission import _instance_row
from solvers.errors import Failure, InputError
from solvers.files.catalogue import Instance
from solvers.problems.model import Problem

_BAD_DATA = ("22", "23", "54")  # SQLSTATE classes: a bad value, a broken constraint, a value too large


def import_campaign(engine: Engine, path: Path, name: str | None = None) -> str:
    """The campaign's name comes back. Nothing in the file is run, as code or as SQL."""
    if name is not None:
        require_name("campaign", name)
    with opened(path) as file, engine.connect() as connection:
        try:
            with connection.begin():
                return _merge(connection, Reader(file), name)
        except BadExport as error:
            raise InputError(f"{path} {error}. Nothing was changed.") from None
        except (psycopg2.Error, DBAPIError) as error:
            if (getattr(getattr(error, "orig", error), "pgcode", None) or "").startswith(_BAD_DATA):
                raise InputError(f"{path} is damaged: {describe(error)}. Nothing was changed.") from None
            raise Failure(f"the database failed: {describe(error)}") from None
        finally:
            connection.invalidate()  # a COPY may be half-way


def _merge(connection: Connection, reader: Reader, name: str | None) -> str:
    take_turn(connection, deleting=False)
    connection.exec_driver_sql("SET LOCAL work_mem = '64MB'; SET LOCAL jit = off")
    layout = Layout(connection)
    stage(connection, reader, layout)
    campaign = audit.the_campaign(connection)
    name = _take_name(connection, name or campaign.name)
    schedules = Schedules(reader, _store_instances(connection))
    with references_unchecked(connection) as in_any_order:
        with schedules.checked_meanwhile(connection):
            audit.audit_rows(connection, layout)
            for table in layout.owned:
                if layout.tables[table].serial:
                    _number(connection, reader, layout, table)
            if in_any_order:
                _store_tables(connection, layout)
        audit.audit_schedules(connection, layout)
        if not in_any_order:
            _store_tables(connection, layout)
    connection.execute(text("UPDATE campaigns SET imported_at = now() WHERE name = :name"), {"name": name})
    connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) instances, {', '.join(layout.owned)}")
    return name


def _take_name(connection: Connection, name: str) -> str:
    if connection.scalar(text("SELECT 1 FROM campaigns WHERE name = :name"), {"name": name}):
        raise InputError(
            f"there is a campaign {name!r} already. Nothing was changed. Import it under another --name."
        )
    # The fence only has to tell whether a coordinator has ever held it.
    rename = "UPDATE incoming_campaigns SET name = :name, fence = CAST(fence <> 0 AS integer)"
    connection.execute(text(rename), {"name": name})
    return name


def _number(connection: Connection, reader: Reader, layout: Layout, table: str) -> None:
    """Makes `numbers_TABLE`, with this database's id for each of the file's. Their order stays."""
    serial = layout.tables[table].serial
    fresh = f"nextval((SELECT pg_get_serial_sequence('{table}', '{serial}')::regclass))"
    temporary_table(connection, f"numbers_{table}", "(old bigint PRIMARY KEY, new bigint NOT NULL)")
    add = f"INSERT INTO numbers_{table} SELECT"
    connection.exec_driver_sql(
        f"{add} old, {fresh} FROM (SELECT {serial} FROM incoming_{table} ORDER BY 1) i (old)"
    )
    if table in reader.manifest.outside and table in SIGNATURES:
        temporary_table(connection, f"outside_{table}", "(old bigint, signature text)")
        reader.copy(connection, f"outside/{table}", f"outside_{table}")
        found = f"outside_{table} JOIN ({SIGNATURES[table]}) s USING (signature)"
        connection.exec_driver_sql(f"ANALYZE outside_{table}; {add} old, min(id) FROM {found} GROUP BY old")
    for link in layout.links:
        if link.target == table and link.constraint is None:
            # A row that is not here gets an id that no row will ever have.
            absent = f"{link.columns[0]} IS NOT NULL EXCEPT SELECT old FROM numbers_{table}"
            gone = f"SELECT {link.columns[0]} FROM incoming_{link.table} WHERE {absent}"
            connection.exec_driver_sql(f"{add} old, {fresh} FROM ({gone}) i (old)")
    connection.exec_driver_sql(f"ANALYZE numbers_{table}")


def _store_instances(connection: Connection) -> dict[int, Target]:
    """Only their names and problems are believed. Published bounds come from our own catalogue."""
    temporary_table(connection, "numbers_instances", "(old bigint PRIMARY KEY, new bigint NOT NULL UNIQUE)")
    connection.exec_driver_sql("CREATE UNIQUE INDEX ON incoming_instances (id)")
    number = (
        "INSERT INTO numbers_instances SELECT :old, id FROM instances WHERE (name, digest) = (:name, :digest)"
        " RETURNING new"
    )
    targets = {}
    for old in connection.scalars(text("SELECT id FROM incoming_instances ORDER BY id")).all():
        row = connection.execute(text("SELECT * FROM incoming_instances WHERE id = :id"), {"id": old}).one()
        try:
            problem = Problem.from_data(row.problem)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise damaged(f"the instance {row.name!r} cannot be read: {error}") from None
        if problem.digest != row.digest:
            raise damaged(f"the instance {row.name!r} does not match its digest")
        insert(connection, "instances", [_instance_row(Instance(row.name, problem))], "DO NOTHING")
        new = connection.scalar(text(number), {"old": old, "name": row.name, "digest": row.digest})
        targets[old] = Target(new, row.name, row.digest, problem.decimals, json.dumps(row.problem))
    connection.exec_driver_sql("ANALYZE numbers_instances")
    return targets


def _store_tables(connection: Connection, layout: Layout) -> None:
    for table, columns in travelling_columns(layout).items():
        if table != "instances":
            _store_rows(connection, layout, table, columns)


def _store_rows(connection: Connection, layout: Layout, table: str, columns: list[str]) -> None:
    """A link to a campaign that is not here becomes null."""
    values, joins = [], []
    for place, column in enumerate(columns):
        value = f"e.{listed([column])}"
        if numbered := layout.numbered_by(table, column):
            joins.append(f"LEFT JOIN numbers_{numbered} n{place} ON n{place}.old = {value}")
            value = f"n{place}.new"
        values.append(value)
    # In the order of the key, which is the quickest for its index, and puts each run's rows together.
    order = f"ORDER BY {key}" if (key := layout.tables[table].key) else ""
    rows = f"SELECT {', '.join(values)} FROM incoming_{table} e {' '.join(joins)}"
    connection.exec_driver_sql(
        f"INSERT INTO {table} ({listed(columns)}) OVERRIDING SYSTEM VALUE "
        f"SELECT * FROM ({rows}) numbered ({listed(columns)}) {order} "
        + ("ON CONFLICT DO NOTHING" if table in layout.shared else "")
    )
