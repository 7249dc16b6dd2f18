"""Moves bulky rows by binary COPY.

That costs a sixth of what text does. The server also counts a COPY as running from its first byte, whereas it
counts the upload of a statement as idle time, for which it ends a coordinator's session.
"""

import functools
import io
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

import psycopg2
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.store.rows import Row

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
_LENGTH = struct.Struct(">i")
_NULL = _LENGTH.pack(-1)
_PIECE_BYTES = 2**20  # each piece waits for the interpreter's lock, so they must be few


@functools.lru_cache(maxsize=4096, typed=True)
def _whole_numeric(value: int) -> bytes:
    return numeric(value)


def numeric(value: int | Decimal) -> bytes:
    """Digits to the base 10,000, after their count, the weight of the first, the sign and the scale."""
    whole, _, fraction = format(Decimal(value).copy_abs(), "f").partition(".")
    spelt = "0" * (-len(whole) % 4) + whole + fraction + "0" * (-len(fraction) % 4)
    digits = [int(spelt[first : first + 4]) for first in range(0, len(spelt), 4)]
    sign = 0x4000 if value < 0 else 0
    return struct.pack(f">4h{len(digits)}h", len(digits), (len(whole) - 1) // 4, sign, len(fraction), *digits)


# By the number of the type in PostgreSQL's catalogue.
_ENCODERS: dict[object, Callable[[Any], bytes]] = {
    17: bytes,
    20: struct.Struct(">q").pack,
    23: struct.Struct(">i").pack,
    25: str.encode,
    701: struct.Struct(">d").pack,
    1700: lambda value: _whole_numeric(value) if isinstance(value, int) else numeric(value),
    2950: lambda uuid: bytes.fromhex(uuid.replace("-", "")),
}


def copy_in(connection: Connection, table: str, rows: Sequence[Row]) -> None:
    """All `rows` have the same keys, in the same order."""
    if not rows:
        return
    columns = ", ".join(rows[0])
    nothing = connection.exec_driver_sql(f"SELECT {columns} FROM {table} LIMIT 0")
    described: Any = nothing.cursor.description
    encoders = [_ENCODERS[column[1]] for column in described]
    nothing.close()
    copy_encoded(connection, f"{table} ({columns})", _encoded(rows, encoders))


def copy_encoded(connection: Connection, destination: str, parts: Iterable[bytes]) -> None:
    """`parts` add up to rows in the server's binary form."""
    source = _Source(chain([COPY_HEADER], parts, [COPY_TRAILER]))
    _copy(connection, f"COPY {destination} FROM STDIN (FORMAT binary)", source)


def copy_out(connection: Connection, query: str) -> Iterator[list[bytes | None]]:
    """The rows of `query`, each value in the server's binary form."""
    file = io.BytesIO()
    _copy(connection, f"COPY ({query}) TO STDOUT (FORMAT binary)", file)
    file.seek(len(COPY_HEADER))
    while (count := file.read(2)) != COPY_TRAILER:
        lengths = (_LENGTH.unpack(file.read(4))[0] for _ in range(int.from_bytes(count)))
        yield [None if length < 0 else file.read(length) for length in lengths]


def _encoded(rows: Sequence[Row], encoders: Sequence[Callable[[Any], bytes]]) -> Iterator[bytes]:
    count = len(encoders).to_bytes(2)
    for row in rows:
        yield count
        for encode, value in zip(encoders, row.values(), strict=True):
            if value is None:
                yield _NULL
            else:
                data = encode(value)
                yield _LENGTH.pack(len(data))
                yield data


class _Source:
    """A file for the driver to read, which never holds more than a piece."""

    def __init__(self, parts: Iterable[bytes]) -> None:
        self._parts = iter(parts)

    def read(self, _: int) -> bytes:
        piece, size = [], 0
        for part in self._parts:
            piece.append(part)
            if (size := size + len(part)) >= _PIECE_BYTES:
                break
        return b"".join(piece)


def _copy(connection: Connection, statement: str, file: _Source | io.BytesIO) -> None:
    """SQLAlchemy has no COPY, so the driver's errors are given its form here."""
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor:
            cursor.copy_expert(statement, file)
    except psycopg2.Error as error:
        if lost := bool(driver.closed):
            connection.invalidate()
        raise DBAPIError.instance(
            statement, None, error, psycopg2.Error, connection_invalidated=lost
        ) from error
