"""Takes the data from a host that has fallen silent with its server open.

Silence does not prove death: the host may be suspended or cut off, and write again later. So the new server
gets a copy. PostgreSQL reaches its files through its working folder and its open files, and an old server
that wakes can therefore touch only the original, which is deleted.
"""

import os
import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from scheduler_jobs.database.claims import Claim
from solvers.errors import Failure

SILENCE_SECONDS = 30.0
_LONG_AGO_SECONDS, _GLANCE_SECONDS = 3600, 5.0

Stamps = dict[Path, tuple[int, int]]


class Watch:
    """Looks for signs of life in a claim and in the server's log of writes. Hosts' clocks need not agree."""

    def __init__(self, data: Path) -> None:
        self.seen_alive = False
        self._data = data
        self._signs: tuple[Claim, Stamps] | None = None
        self._since = 0.0

    @property
    def quiet_seconds(self) -> float:
        return time.monotonic() - self._since

    def is_silent(self, claim: Claim) -> bool:
        stamps = _stamps([self._data / "global/pg_control", *self._data.glob("pg_wal/0*")])
        if (claim, stamps) != self._signs:
            self.seen_alive = self._signs is not None
            self._signs, self._since = (claim, stamps), time.monotonic()
        last = max([claim.beat, *(changed for changed, _ in stamps.values())]) / 1e9
        long_ago = not self.seen_alive and time.time() - last > _LONG_AGO_SECONDS
        return self.quiet_seconds > (_GLANCE_SECONDS if long_ago else SILENCE_SECONDS)


def replace_by_copy(data: Path, number: int, is_still_ours: Callable[[], bool]) -> bool:
    """Under claim `number`. False, with nothing changed, if the other host stirs meanwhile."""
    workshop = data.with_name(f"takeover-{number}")
    before = _stamps(_files(data))
    try:
        workshop.mkdir()
        leave_out = shutil.ignore_patterns("postmaster.pid")
        shutil.copytree(data, workshop / "copy", ignore=leave_out, copy_function=_copy_durably)
        for folder, _, _ in os.walk(workshop):
            _flush(folder)
    except OSError as error:
        shutil.rmtree(workshop, ignore_errors=True)
        if _stamps(_files(data)) != before:
            return False
        cause = error.args[0][0][2] if isinstance(error, shutil.Error) else error
        raise Failure(
            f"the host that last had {data} did not stop its server, and the copy that guards against its "
            f"return failed: {cause}. Make room. Or, if that server is surely gone, delete "
            f"{data / 'postmaster.pid'}."
        ) from None
    unchanged = _stamps(_files(data)) == before and is_still_ours()
    if unchanged:
        # Both fail if a later claimant has moved the workshop away.
        data.rename(workshop / "original")
        (workshop / "copy").rename(data)
        _flush(data.parent)
    shutil.rmtree(workshop, ignore_errors=True)
    return unchanged


def undo_unfinished(data: Path, number: int) -> None:
    """Under claim `number`: an earlier claimant may have died half-way, or only have paused."""
    for workshop in list(data.parent.glob("takeover-*")):
        if int(workshop.name.split("-")[-1]) > number:
            continue
        with suppress(FileNotFoundError):
            seized = workshop.rename(f"{workshop}-{number}")
            if not data.exists() and (seized / "original").exists():
                (seized / "original").rename(data)
            shutil.rmtree(seized, ignore_errors=True)


def _files(data: Path) -> list[Path]:
    return [Path(folder, name) for folder, _, names in os.walk(data, followlinks=True) for name in names]


def _stamps(paths: Iterable[Path]) -> Stamps:
    """NFS caches attributes, but not across an `open`."""
    stamps = {}
    for path in paths:
        with suppress(FileNotFoundError), path.open("rb") as file:
            found = os.fstat(file.fileno())
            stamps[path] = (found.st_mtime_ns, found.st_size)
    return stamps


def _copy_durably(source: str, target: str) -> None:
    _flush(shutil.copy(source, target))


def _flush(path: str | Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
