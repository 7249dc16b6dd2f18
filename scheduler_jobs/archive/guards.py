"""Keeps deletions, imports and coordinators out of each other's way."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import psycopg2.errors
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

_DELETION_LOCK = int.from_bytes(b"deletion")
_LOCK_MILLISECONDS = 300  # less than the second after which PostgreSQL ends one side of a deadlock


def take_turn(connection: Connection, deleting: bool) -> None:
    """Until the transaction ends. A deletion is alone; imports may run side by side."""
    function = "pg_advisory_xact_lock" if deleting else "pg_advisory_xact_lock_shared"
    connection.execute(text(f"SELECT {function}(:key)"), {"key": _DELETION_LOCK})


def shut_out_writers(connection: Connection, tables: Iterable[str]) -> None:
    """Readers go on. It lets go and tries again sooner than deadlock with a writer that has some of them."""
    while True:
        try:
            with connection.begin_nested():
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = {_LOCK_MILLISECONDS}")
                connection.exec_driver_sql(f"LOCK {', '.join(tables)} IN EXCLUSIVE MODE")
                connection.exec_driver_sql("SET LOCAL lock_timeout = DEFAULT")
            return
        except DBAPIError as error:
            if not isinstance(error.orig, psycopg2.errors.LockNotAvailable):
                raise
            time.sleep(_LOCK_MILLISECONDS / 1000)


@contextmanager
def references_unchecked(connection: Connection) -> Iterator[bool]:
    """For a caller that checks them itself, all at once. The server's check, row by row, takes far longer.

    Only a superuser may skip that check, as the embedded server's user is. It yields whether it is skipped.
    """
    allowed = connection.scalar(text("SHOW is_superuser")) == "on"
    if allowed:
        connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
    yield allowed
    if allowed:
        connection.exec_driver_sql("SET LOCAL session_replication_role = DEFAULT")
