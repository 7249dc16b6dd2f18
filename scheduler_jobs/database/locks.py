"""File locks, which end with their last holder however it dies."""

import fcntl
from pathlib import Path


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
