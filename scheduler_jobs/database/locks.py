"""File locks, which end with their last holder however it dies."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solvers.errors import Failure

_POLL_SECONDS = 0.02


@contextmanager
def turn(path: Path, seconds: float) -> Iterator[None]:
    deadline = time.monotonic() + seconds
    with path.open("a") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise Failure(f"another command has held {path} for {seconds:g} s") from None
            except OSError as error:
                raise Failure(
                    f"the file system of {path.parent} has no file locks ({error.strerror}). "
                    "Set MAKESPAN_HOME to another place, or MAKESPAN_DATABASE_URL to a server."
                ) from None
            time.sleep(_POLL_SECONDS)
        yield


def is_locked(path: Path) -> bool:
    """The look itself locks the file for a moment, so callers take turns."""
    if not path.exists():
        return False
    with path.open("a") as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        return False
