"""Writes many rows in one statement, as a JSON array that the server unpacks by the table's own types."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, text

Row = Mapping[str, Any]
_ROWS_A_STATEMENT = 1000
# The server counts the upload of a statement as idle time, so none may take long on a slow link.
_BYTES_A_STATEMENT = 2**19


def send(
    connection: Connection, statement: str, rows: Iterable[Row], at_once: int = _ROWS_A_STATEMENT
) -> None:
    """Runs `statement`, in which `:rows` stands for the array."""
    listed = list(rows)
    for first in range(0, len(listed), at_once):
        _send(connection, statement, listed[first : first + at_once])


def _send(connection: Connection, statement: str, rows: list[Row]) -> None:
    array = json.dumps(rows, separators=(",", ":"), default=_plain)
    if len(array) <= _BYTES_A_STATEMENT or len(rows) == 1:
        connection.execute(text(statement), {"rows": array})
    else:
        _send(connection, statement, rows[: len(rows) // 2])
        _send(connection, statement, rows[len(rows) // 2 :])


def unpacked(table: str) -> str:
    return f"json_populate_recordset(NULL::{table}, :rows)"


def insert(
    connection: Connection,
    table: str,
    rows: Iterable[Row],
    on_conflict: str = "",
    at_once: int = _ROWS_A_STATEMENT,
) -> None:
    """All `rows` have the same keys."""
    if listed := list(rows):
        columns = ", ".join(listed[0])
        conflict = f"ON CONFLICT {on_conflict}" if on_conflict else ""
        statement = f"INSERT INTO {table} ({columns}) SELECT {columns} FROM {unpacked(table)} {conflict}"
        send(connection, statement, listed, at_once)


def overwrite(key: str, columns: Iterable[str]) -> str:
    """The `on_conflict` that replaces `columns` of the row with the same `key`."""
    return f"({key}) DO UPDATE SET " + ", ".join(f"{column} = excluded.{column}" for column in columns)


def _plain(value: Any) -> object:
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    return value.tolist() if hasattr(value, "tolist") else str(value)  # numpy's; times and decimals
