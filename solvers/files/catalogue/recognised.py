"""Benchmarks that the catalogue knows only by the checksum of their published file.

Reading such a file shows which content the benchmark has. Importing or fetching it keeps that for later.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from solvers.files.home import makespan_home

MOST_OPERATIONS = 1000  # of any of them
_seen: dict[str, str] = {}  # names, by the start of `Problem.digest`


def recognise(digest: str, name: str) -> None:
    _seen[digest] = name


def recognised_name(digest: str) -> str | None:
    with suppress(OSError, ValueError):
        return _seen.get(digest) or (_folder() / digest).read_text(encoding="utf-8")
    return None


def keep(digests: Iterable[str]) -> None:
    for digest in filter(_seen.__contains__, digests):
        _folder().mkdir(parents=True, exist_ok=True)
        (_folder() / digest).write_text(_seen[digest], encoding="utf-8")


def _folder() -> Path:
    return makespan_home() / "instances" / ".recognised"
