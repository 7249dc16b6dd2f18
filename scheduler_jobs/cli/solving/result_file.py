"""The files behind `--output` and its like."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from solvers.errors import Failure, InputError

_TABLES = {".csv", ".tsv", ".xlsx"}
_OTHER_WORKBOOKS = {".xls", ".xlsm", ".ods"}


def require_writable(path: Path, instance: str = "", option: str = "--output", tables: bool = False) -> None:
    """Refuses a bad place before the search, and changes nothing there."""
    if os.path.isdir(path):
        raise InputError(f"{option} {path} is a folder")
    if tables and path.suffix.lower() in _OTHER_WORKBOOKS:
        raise InputError(f"{option} cannot write {path.suffix}. Name the file {path.stem}.xlsx")
    if not tables and path.suffix.lower() in _TABLES | _OTHER_WORKBOOKS:
        raise InputError(f"{option} writes JSON, not {path.suffix}. Name the file {path.stem}.json")
    if os.path.isfile(path):
        if any(
            os.path.isfile(file) and path.samefile(file) for file in (instance, instance.rpartition(":")[0])
        ):
            raise InputError(f"{option} {path} would overwrite the instance")
        if not os.access(path, os.W_OK):
            raise InputError(f"{option} {path} is read-only")
    try:
        if not _is_stream(path):
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
    except OSError as error:
        raise InputError(f"{option} {path} cannot be written: {error.strerror}") from None


def write_whole(path: Path, content: str | bytes | Iterable[bytes], option: str = "--output") -> None:
    """Replaces the file in one step, so that a failure leaves what was there."""
    data = content.encode() if isinstance(content, str) else content

    def write(place: Path) -> None:
        with place.open("wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)

    try:
        if _is_stream(path):
            write(path)
            return
        final = Path(os.path.realpath(path))
        with tempfile.TemporaryDirectory(dir=final.parent, prefix=".makespan-") as folder:
            draft = Path(folder, final.name)
            write(draft)
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        raise Failure(f"{option} {path} cannot be written: {error.strerror}") from None


def write_new_files(folder: Path, texts: dict[Path, str]) -> None:
    """Writes nothing if any of the files is there with other content."""
    try:
        for path, text in texts.items():
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError(f"{path} exists, with other content. Nothing was written")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {folder} cannot be written: {error.strerror}") from None
    for path, text in texts.items():
        require_writable(path, "")
        write_whole(path, text)


def _is_stream(path: Path) -> bool:
    """Whether `path` is a device or a pipe, which must be written to and never replaced."""
    return path.exists() and (not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/")))
