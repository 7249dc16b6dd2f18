"""Reads the SQL text that pg_dump writes, so that it can run in a transaction of ours without psql."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain, islice

from solvers.errors import InputError

# `db backup` puts these around pg_dump's text. The checksum is of the lines between them.
HEADER = b"-- A backup of makespan. Restore it with `makespan db restore FILE`.\n"
TRAILER = b"-- CRC-32 of the backup: %08x\n"

_BEGINNING = b"-- PostgreSQL database dump"
_END = b"-- PostgreSQL database dump complete"
_ENTRY = re.compile(rb"-- (?:Data for )?Name: .*; Type: ([A-Z ]+); Schema: .*; Owner: ")
_COPY = re.compile(rb"COPY \S.* FROM stdin;")
# Commands of psql, owners that another server lacks, and a setting that only PostgreSQL 17 and later have.
_SKIPPED = re.compile(rb"\\(un)?restrict \w+$|ALTER [A-Z ]+ .* OWNER TO .*;$|SET transaction_timeout = 0;$")
_BYTES_A_READ = 1 << 20


class BadDump(InputError):
    """The message follows the file's name."""


@dataclass(frozen=True)
class Step:
    kind: str  # pg_dump's name for it, such as TABLE or ACL
    sql: bytes
    rows: "Rows | None" = None  # of a COPY, to be read before the next step


class Rows:
    """The data of one COPY, as the file that the driver takes."""

    def __init__(self, lines: Iterator[bytes]) -> None:
        self.error: BaseException | None = None  # the driver puts one of its own in its place
        self._lines = iter(lines.__next__, b"\\.\n")

    def read(self, size: int) -> bytes:
        data = bytearray()
        try:
            for line in self._lines:
                data += line
                if len(data) >= size:
                    break
        except BaseException as error:
            self.error = error
            raise
        return bytes(data)

    readline = read


def steps(file: BufferedReader) -> Iterator[Step]:
    """Raises `BadDump`, at the latest after the last step, unless the dump is whole."""
    lines = _whole(_lines(file))
    kind, sql = "", list[bytes]()
    for line in lines:
        entry, copy = _ENTRY.match(line), kind == "TABLE DATA" and _COPY.match(line)
        if entry or copy:
            yield from _statements(kind, sql)
            sql = []
        if entry:
            kind = entry[1].decode()
        elif copy:
            yield Step(kind, line, Rows(lines))
        elif not _SKIPPED.match(line):
            sql.append(line)
    yield from _statements(kind, sql)


def _statements(kind: str, lines: list[bytes]) -> Iterator[Step]:
    if any(line.strip() and not line.startswith(b"--") for line in lines):
        yield Step(kind, b"".join(lines))


def _whole(lines: Iterator[bytes]) -> Iterator[bytes]:
    opening = list(islice(lines, 10))
    if _BEGINNING not in map(bytes.rstrip, opening):
        raise BadDump("is not a backup: it was written neither by `makespan db backup` nor by pg_dump")
    signed = opening[0] == HEADER
    ended, checksum, matched = False, 0, False
    for line in chain(opening[signed:], lines):
        if b"\0" in line:  # the driver would silently drop all that follows
            raise BadDump("is damaged: it holds a NUL byte")
        ended = ended or line.startswith(_END)
        if ended and line.rstrip() == (TRAILER % checksum).rstrip():
            matched = True
        elif not ended and not line.endswith(b"\n"):
            break
        checksum = zlib.crc32(line, checksum)
        yield line
    if not ended:
        raise BadDump("is cut off: it lacks the line with which every dump ends")
    if signed and not matched:
        raise BadDump("is damaged: it does not match its checksum")


def _lines(file: BufferedReader) -> Iterator[bytes]:
    """Undoes compression, and what Windows does to text: byte order marks, UTF-16 and line ends."""
    try:
        if file.peek(2).startswith(b"\x1f\x8b"):
            file = io.BufferedReader(gzip.GzipFile(fileobj=file), _BYTES_A_READ)
        start = file.peek(5)
        if start.startswith(b"PGDMP"):
            raise BadDump("is in pg_dump's custom format. `pg_restore --file backup.sql FILE` makes it text")
        if start.startswith(b"PK"):
            raise BadDump("is not a backup. If `makespan export` wrote it, use `makespan import`")
        lines: Iterable[bytes] = file
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            lines = map(str.encode, io.TextIOWrapper(file, "utf-16", newline="\n"))
        elif start.startswith(codecs.BOM_UTF8):
            file.read(len(codecs.BOM_UTF8))
        for line in lines:
            yield line[:-2] + b"\n" if line.endswith(b"\r\n") else line
    except (EOFError, OSError, UnicodeError, zlib.error) as error:
        raise BadDump(f"is damaged or cut off: {error}") from None
