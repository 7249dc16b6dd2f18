"""Saves a whole database, and puts it back whole or not at all."""

import contextlib
import gzip
import logging
import os
import subprocess
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import psycopg2
from psycopg2.extensions import make_dsn, parse_dsn
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.archive import dump
from scheduler_jobs.archive.dump import BadDump
from scheduler_jobs.archive.files import opened, written_whole
from scheduler_jobs.archive.layout import BUILT_IN, made_by_migrations, own_tables
from scheduler_jobs.database import schema
from scheduler_jobs.database.connection import Database, describe
from scheduler_jobs.database.server import program
from solvers.errors import Failure, InputError

_BYTES_AT_ONCE = 1 << 20
# These need roles or rights that another server may not have, and no result depends on them.
_OPTIONAL = ("ACL", "DEFAULT ACL", "SCHEMA", "COMMENT")

_MOVES = """
    SELECT format('ALTER %s %s SET SCHEMA %I', o.type, o.identity, current_schema())
    FROM pg_depend d, pg_identify_object(d.classid, d.objid, 0) o
    WHERE d.refclassid = 'pg_namespace'::regclass AND o.type IN ('table', 'view', 'function')
        AND d.refobjid IN
            (SELECT relnamespace FROM pg_class WHERE relname = 'alembic_version' AND oid <> ALL (:old))
"""

_log = logging.getLogger("makespan")


def back_up(database: Database, path: Path) -> None:
    """pg_dump's text of one moment, with a checksum, and compressed unless the name ends in .sql."""
    options, environment = parse_dsn(database.url), dict(os.environ)
    if database.embedded is not None:
        environment = {name: value for name, value in environment.items() if not name.startswith("PG")}
    if "password" in options:  # every user can read a command line
        environment["PGPASSWORD"] = options.pop("password")
    command = [str(program("pg_dump")), "--no-owner", "--no-password", "--encoding=UTF8", make_dsn(**options)]
    with contextlib.ExitStack() as stack:
        file: BinaryIO | gzip.GzipFile = stack.enter_context(written_whole(path))
        if path.suffix.lower() != ".sql":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file))
        errors = stack.enter_context(tempfile.TemporaryFile())
        process = stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=environment)
        )
        assert process.stdout is not None
        file.write(dump.HEADER)
        checksum = 0
        while lines := process.stdout.readlines(_BYTES_AT_ONCE):
            data = b"".join(lines)
            checksum = zlib.crc32(data.replace(b"\r\n", b"\n"), checksum)  # as it will be read
            file.write(data)
        if process.wait():
            errors.seek(0)
            raise Failure(f"no backup was written. {errors.read().decode(errors='replace').strip()}")
        file.write(dump.TRAILER % checksum)


def restore(engine: Engine, path: Path) -> int:
    """Replaces an empty database by the backup, and upgrades it. The number of campaigns comes back."""
    with opened(path) as file, engine.connect() as connection:
        try:
            with connection.begin():
                schema.lock_upgrades(connection)
                _clear(connection)
                _load(connection, dump.steps(file))
                return connection.execute(text("SELECT count(*) FROM campaigns")).scalar_one()
        except BadDump as error:
            raise InputError(f"{path} {error}. Nothing was changed.") from None
        except (psycopg2.Error, DBAPIError) as error:
            lost = isinstance(getattr(error, "orig", error), psycopg2.OperationalError)
            kind = Failure if lost else InputError
            raise kind(f"{path} cannot be restored: {describe(error)}. Nothing was changed.") from None
        finally:
            connection.invalidate()  # a dump changes its session's settings


def _clear(connection: Connection) -> None:
    """Drops the empty schema that opening the database has made. What a user made stays."""
    tables = own_tables(connection)
    _require_empty(connection, tables)  # without waiting for a coordinator's locks
    connection.exec_driver_sql(f"LOCK {', '.join(tables)}")
    _require_empty(connection, tables)
    try:
        for kind, names in made_by_migrations().items():
            connection.exec_driver_sql(f"DROP {kind} IF EXISTS {', '.join(names)}")
    except DBAPIError as error:
        if not isinstance(error.orig, psycopg2.errors.DependentObjectsStillExist):
            raise
        raise _occupied(f"objects of your own ({error.orig.diag.message_detail})") from None


def _require_empty(connection: Connection, tables: Iterable[str]) -> None:
    for table in tables:
        if table not in BUILT_IN and connection.scalar(text(f"SELECT EXISTS (TABLE {table})")):
            raise _occupied("campaigns" if connection.scalar(text("TABLE campaigns LIMIT 1")) else table)


def _occupied(what: str) -> InputError:
    return InputError(
        f"the database is not empty: it has {what}. Nothing was changed. Restore into a new MAKESPAN_HOME, "
        "or an empty database in MAKESPAN_DATABASE_URL. To merge campaigns, use `export` and `import`."
    )


def _load(connection: Connection, steps: Iterable[dump.Step]) -> None:
    others = connection.scalars(text("SELECT oid FROM pg_class WHERE relname = 'alembic_version'")).all()
    cursor: Any = connection.connection.cursor()
    for step in steps:
        _take(cursor, step)
    cursor.execute("RESET ALL")
    if schema.current_revision(connection) is None:  # the old server kept it in a schema of another name
        for move in connection.scalars(text(_MOVES), {"old": others}).all():
            cursor.execute(move)
    if schema.current_revision(connection) is None:
        raise BadDump("is not a dump of a makespan database with its data")
    try:
        schema.migrate(connection)
    except Failure:
        raise BadDump("comes from a newer makespan, or from another program. Upgrade makespan") from None
    tables = own_tables(connection)
    if missing := sorted({*made_by_migrations()["TABLE"]} - {*tables}):
        raise BadDump(f"is a dump of only a part of a database: it lacks {', '.join(missing)}")
    cursor.execute(f"ANALYZE {', '.join(tables)}")


def _take(cursor: Any, step: dump.Step) -> None:
    if step.rows is not None:
        try:
            cursor.copy_expert(step.sql, step.rows, _BYTES_AT_ONCE)
        except psycopg2.Error as error:
            raise step.rows.error or error from None
    elif step.kind in _OPTIONAL:
        try:
            cursor.execute(b"SAVEPOINT optional;\n" + step.sql + b"\nRELEASE optional")
        except (
            psycopg2.errors.UndefinedObject,
            psycopg2.errors.InsufficientPrivilege,
            psycopg2.errors.DuplicateSchema,
        ) as error:
            cursor.execute("ROLLBACK TO optional; RELEASE optional")
            if "ACL" in step.kind:
                _log.warning("A privilege in the backup was left out: %s", describe(error))
    else:
        cursor.execute(step.sql)
