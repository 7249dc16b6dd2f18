"""Opens the files that backups and exports are read from and written to."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

from solvers.errors import Failure, InputError


def opened(path: Path) -> BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """The file takes its place once it is complete and on disk, so that a failure leaves what was there."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    is_stream = path.exists() and (not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/")))
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only")
    final = Path(os.path.realpath(path))
    try:
        folder = None if is_stream else tempfile.TemporaryDirectory(dir=final.parent, prefix=".makespan-")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    try:
        if folder is None:
            with path.open("wb") as stream:
                yield stream
            return
        with folder, Path(folder.name, final.name).open("wb") as draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
            if final.exists():
                shutil.copymode(final, draft.name)
            os.replace(draft.name, final)
    except OSError as error:
        raise Failure(f"{path} cannot be written: {error.strerror}") from None
