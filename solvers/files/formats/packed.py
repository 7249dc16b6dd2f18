"""Files that are zipped or gzipped."""

import gzip
import io
import zipfile
from pathlib import PurePath, PurePosixPath
from typing import IO

from solvers.errors import InputError
from solvers.files.formats.text import MAX_FILE_BYTES, quoted

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OF_DOCUMENTS = {"[Content_Types].xml", "mimetype"}  # workbooks are zip archives too
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others without a limit
_SUFFIXES = (".gz", ".zip")
_INNER_SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".xlsx", ".jss", ".fjs", ".dat", ".data", ".flt")
_CHUNK = 2**20


def unpacked(data: bytes) -> bytes:
    """The content of a gzipped file, or of the one file in a zip archive. Anything else stays as it is."""
    try:
        if data.startswith(_GZIP):
            return _read(gzip.GzipFile(fileobj=io.BytesIO(data)))  # type: ignore[arg-type]
        if data.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if _OF_DOCUMENTS.isdisjoint(archive.namelist()):
                return _read(archive.open(_only_file(archive)))
    except InputError:
        raise
    except Exception as error:  # gzip, zipfile and zlib each have errors of their own
        raise InputError(
            f"this is not a text file, nor an archive or a workbook that can be read ({str(error)[:200]})"
        ) from None
    return data


def stem_of(path: PurePath) -> str:
    """The name of the instance in a file: `shop` for `shop.txt`, `shop.zip` and `shop.txt.gz`."""
    inner = PurePath(path.stem)
    packed = path.suffix.lower() in _SUFFIXES and inner.suffix.lower() in _INNER_SUFFIXES
    return inner.stem if packed else path.stem


def _only_file(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        file
        for file in archive.infolist()
        if not file.is_dir() and not PurePosixPath(file.filename).name.startswith(".")  # as a Mac adds
    ]
    if not files:
        raise InputError("the zip archive is empty")
    if len(files) > 1:
        raise InputError(
            f"the zip archive holds {len(files):,} files, such as {quoted(files[0].filename)} and "
            f"{quoted(files[1].filename)}. Unpack it, and name one of them or their folder"
        )
    if files[0].flag_bits & 1:
        raise InputError("the zip archive has a password. Unpack it")
    if files[0].compress_type not in _METHODS:
        raise InputError("the zip archive is compressed by another method than deflate. Unpack it")
    return files[0]


def _read(file: IO[bytes]) -> bytes:
    """The size that an archive states may be false, so the bytes are counted as they come."""
    data = bytearray()
    while chunk := file.read(_CHUNK):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"the file unpacks to over the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return bytes(data)
