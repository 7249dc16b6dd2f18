"""Makes the room of replaced checkpoints and schedules free for the next ones.

Autovacuum looks once a minute and works slowly by design, so it lets the dead far outweigh the living.
"""

import contextlib
import threading
from collections import Counter
from collections.abc import Mapping

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

_LEAST_BYTES = 2**20
_DEAD_SHARE = 0.25  # of the table. A sweep reads its whole index, so it must be worth that.
_LAST_SWEEP_SECONDS = 20
_TOAST_BYTES = "SELECT pg_relation_size(reltoastrelid) FROM pg_class WHERE oid = %s::regclass"


class Sweeper:
    """Works in a thread and on a connection of its own, which it has only while it sweeps."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._dead: Counter[str] = Counter()  # bytes by table
        self._table_bytes: dict[str, int] = {}  # as of its last sweep
        self._thread: threading.Thread | None = None

    def note(self, dead_bytes: Mapping[str, int]) -> None:
        """Once their deletion is committed."""
        self._dead.update(dead_bytes)
        due = [
            table
            for table, dead in self._dead.items()
            if dead >= max(_LEAST_BYTES, _DEAD_SHARE * self._table_bytes.get(table, 0))
        ]
        if due and not (self._thread and self._thread.is_alive()):
            for table in due:
                self._dead[table] = 0
            self._thread = threading.Thread(
                target=self._sweep, args=(due, False), name="sweeper", daemon=True
            )
            self._thread.start()

    def finish(self) -> None:
        """Gives the room of a finished campaign's checkpoints back to the file system."""
        if self._thread is not None:
            self._thread.join(_LAST_SWEEP_SECONDS)
            self._sweep(["checkpoints"], shrink=True)

    def _sweep(self, tables: list[str], shrink: bool) -> None:
        """Shrinking shuts writers out. Whatever fails here is left to autovacuum."""
        with contextlib.suppress(DBAPIError), self._engine.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            try:
                if shrink:
                    connection.exec_driver_sql(f"SET statement_timeout = '{_LAST_SWEEP_SECONDS}s'")
                for table in tables:
                    connection.exec_driver_sql(f"VACUUM (TRUNCATE {shrink}, INDEX_CLEANUP true) {table}")
                    self._table_bytes[table] = connection.exec_driver_sql(_TOAST_BYTES, (table,)).scalar_one()
            finally:
                connection.invalidate()
