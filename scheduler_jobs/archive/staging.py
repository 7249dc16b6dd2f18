"""Loads the rows of an export into temporary tables, `incoming_TABLE`, which have today's columns."""

import uuid

import psycopg2.errors
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.archive.container import BadExport, Reader, damaged, travelling_columns
from scheduler_jobs.archive.layout import Layout, listed
from scheduler_jobs.database import schema
from solvers.errors import Failure


def stage(connection: Connection, reader: Reader, layout: Layout) -> None:
    tables = travelling_columns(layout)
    for table, columns in tables.items():
        temporary_table(connection, f"incoming_{table}", f"(LIKE {table})")
        for column in {*layout.tables[table].columns} - {*columns}:
            connection.exec_driver_sql(f"ALTER TABLE incoming_{table} DROP {column}")
    if reader.manifest.revision == schema.revisions()[-1]:
        _load(connection, reader, layout, "incoming_")
    else:
        _load_through_migrations(connection, reader, tables)
    connection.exec_driver_sql(f"ANALYZE {', '.join(f'incoming_{table}' for table in tables)}")


def temporary_table(connection: Connection, name: str, columns: str) -> None:
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE {name} {columns} ON COMMIT DROP")


def _load(connection: Connection, reader: Reader, layout: Layout, prefix: str = "") -> None:
    """A name from the file gets into SQL only if it is one of ours."""
    tables, given = travelling_columns(layout), reader.manifest.tables
    if given.keys() != tables.keys():
        raise damaged(f"its tables are not those of revision {reader.manifest.revision}")
    for table, columns in tables.items():
        if sorted(given[table]) != sorted(columns):
            odd = sorted({*given[table]} ^ {*columns})
            raise BadExport(f"has other columns in {table} than this database: {odd}")
        reader.copy(connection, f"rows/{table}", f"{prefix}{table} ({listed(given[table])})")


def _load_through_migrations(connection: Connection, reader: Reader, tables: dict[str, list[str]]) -> None:
    """Builds the schema of the file's revision apart, and upgrades it as it would any old database."""
    path, scratch = connection.scalar(text("SHOW search_path")), f"import_{uuid.uuid4().hex}"
    try:
        connection.exec_driver_sql(f"CREATE SCHEMA {scratch}; SET LOCAL search_path = {scratch}")
    except DBAPIError as error:
        if not isinstance(error.orig, psycopg2.errors.InsufficientPrivilege):
            raise
        raise Failure(
            "to import a file of an older makespan, your role needs the CREATE privilege on the database. "
            "Or import it into the embedded database, and export it again from there."
        ) from None
    schema.migrate(connection, reader.manifest.revision)
    old = Layout(connection)
    for link in old.links:
        # The schedules and the other campaigns are not there. The name stays, for a migration to drop.
        if link.constraint and not link.cascades:
            replace = f"DROP CONSTRAINT {link.constraint}, ADD CONSTRAINT {link.constraint} CHECK (true)"
            connection.exec_driver_sql(f"ALTER TABLE {link.table} {replace}")
    _load(connection, reader, old)
    for table in old.tables.values():
        if table.serial:  # for a migration that adds rows
            sequence = f"pg_get_serial_sequence('{table.name}', '{table.serial}')"
            connection.exec_driver_sql(f"SELECT setval({sequence}, max({table.serial})) FROM {table.name}")
    schema.migrate(connection)
    for name, columns in tables.items():
        chosen = listed(columns)
        connection.exec_driver_sql(f"INSERT INTO incoming_{name} ({chosen}) SELECT {chosen} FROM {name}")
    connection.exec_driver_sql(f"DROP SCHEMA {scratch} CASCADE")
    connection.execute(text("SELECT set_config('search_path', :path, true)"), {"path": path})
