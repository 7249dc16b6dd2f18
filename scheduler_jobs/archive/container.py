"""The file that `export` writes: a ZIP archive, whose checksums and closing index show any damage.

manifest.json    the format's version, the schema's revision, and the columns of each table
rows/TABLE       the campaign's rows at that revision, as the data of PostgreSQL's binary COPY
outside/TABLE    likewise, the id and the signature of each row of another campaign that they refer to
schedules        see `blocks`

The rows need no version of their own, since an import takes them through the migrations. Anything else that
changes here takes a new `FORMAT_VERSION`, and the old ones must still be read.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, BinaryIO

from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection

from scheduler_jobs.archive.layout import SOLUTIONS, Layout
from scheduler_jobs.database.schema import revisions
from solvers.errors import InputError

FORMAT = "makespan campaign"
FORMAT_VERSION = 1
SCHEDULES = "schedules"
BYTES_AT_ONCE = 1 << 20

# These concern the coordinators of one database, and stay there.
LOCAL_COLUMNS = {
    "campaigns": {
        "queue_version",
        "cancel_requested",
        "batches",
        "holder",
        "stopping",
        "pool_opened",
        "dashboard_url",
        "lease_until",
        "imported_at",
        "max_cores",
    },
}

# What tells a row in any database that has its campaign, under any name. They must never change.
_MOMENT = "to_char(c.submitted_at AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISSUS')"
SIGNATURES = {
    "campaigns": f"SELECT c.id::bigint, {_MOMENT} AS signature FROM campaigns c",
    "runs": f"""
        SELECT r.id, concat_ws(chr(9), {_MOMENT}, i.digest, i.name, f.name, r.seed) AS signature
        FROM runs r JOIN campaigns c ON c.id = r.campaign_id JOIN instances i ON i.id = r.instance_id
        JOIN configurations f ON f.id = r.configuration_id
    """,
}

_MANIFEST = "manifest.json"
_LARGEST_MANIFEST = 1 << 20
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


class BadExport(InputError):
    """The message follows the file's name."""


def damaged(cause: object) -> BadExport:
    return BadExport(f"is damaged: {cause}")


class Manifest(BaseModel):
    format: str = FORMAT
    version: int = FORMAT_VERSION
    revision: str
    tables: dict[str, list[str]]
    outside: list[str]


def travelling_columns(layout: Layout) -> dict[str, list[str]]:
    """By table, each after those that it refers to."""
    return {
        table: [name for name in layout.tables[table].columns if name not in LOCAL_COLUMNS.get(table, ())]
        for table in (*layout.shared, *layout.owned)
        if table != SOLUTIONS
    }


class Writer:
    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(file, "w", compresslevel=1)

    def add_manifest(self, manifest: Manifest) -> None:
        with self.member(_MANIFEST) as member:
            member.write(manifest.model_dump_json(indent=1).encode())

    @contextmanager
    def member(self, name: str, compress: bool = True) -> Iterator[IO[bytes]]:
        self._zip.compression = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        raw: Any = self._zip.open(name, "w", force_zip64=True)
        with io.BufferedWriter(raw, BYTES_AT_ONCE) as member:  # the driver writes row by row
            yield member

    def close(self) -> None:
        self._zip.close()


class Member:
    """Reading it to its end checks it."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.error: BaseException | None = None  # the driver puts one of its own in its place
        try:
            if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile(f"{name} has an unknown compression")
            self._file = archive.open(name)
        except KeyError:
            raise damaged(f"it lacks {name}") from None
        except _ZIP_ERRORS as error:
            raise damaged(error) from None

    def read(self, size: int) -> bytes:
        try:
            return self._file.read(size)
        except BaseException as error:
            self.error = damaged(str(error) or "it ends early") if isinstance(error, _ZIP_ERRORS) else error
            raise self.error from None

    readline = read


class Reader:
    def __init__(self, file: io.BufferedReader) -> None:
        start = file.peek(2)[:2]
        if start in (b"\x1f\x8b", b"--"):
            raise BadExport("is not an export. If it is a backup, use `makespan db restore`")
        if start != b"PK":
            raise BadExport("is not a file that `makespan export` wrote")
        if not file.seekable():
            raise BadExport("is a pipe. Save it as a file first")
        try:
            self._zip = zipfile.ZipFile(file)
        except _ZIP_ERRORS:
            raise BadExport("is cut off or damaged: the index at its end cannot be read") from None
        self.manifest = self._read_manifest()

    def member(self, name: str) -> Member:
        return Member(self._zip, name)

    def copy(self, connection: Connection, name: str, destination: str) -> None:
        """Sends a member to the server, as data alone."""
        member, cursor = self.member(name), connection.connection.cursor()
        try:
            cursor.copy_expert(f"COPY {destination} FROM STDIN (FORMAT binary)", member, BYTES_AT_ONCE)
        except Exception:
            while member.error is None and member.read(BYTES_AT_ONCE):  # the checksum names the cause better
                pass
            if member.error is not None:
                raise member.error from None
            raise

    def _read_manifest(self) -> Manifest:
        foreign = BadExport("is not a file that `makespan export` wrote, or is damaged")
        if _MANIFEST not in self._zip.namelist():
            raise foreign
        content = self.member(_MANIFEST).read(_LARGEST_MANIFEST)
        try:
            data = json.loads(content)
        except (ValueError, RecursionError):
            raise foreign from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise foreign
        if data.get("version") != FORMAT_VERSION or data.get("revision") not in revisions():
            raise BadExport(
                f"comes from a newer makespan: it has format {data.get('version')!r} and revision "
                f"{data.get('revision')!r}, and this one reads up to {FORMAT_VERSION} and {revisions()[-1]}. "
                "Upgrade makespan"
            )
        try:
            return Manifest.model_validate(data)
        except ValidationError:
            raise foreign from None
