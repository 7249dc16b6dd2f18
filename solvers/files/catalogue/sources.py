"""Where the public instances that are not built in can be had."""

import functools
import hashlib
from collections.abc import Iterable
from typing import NamedTuple

from solvers.files.catalogue.benchmarks import bounds_without_digest, short_digest, table_rows
from solvers.files.catalogue.recognised import recognise
from solvers.problems.model import Problem

_CHECKSUM_LENGTH = 16


class Source(NamedTuple):
    family: str
    name: str
    format: str
    path: str  # repository/commit/file, on GitHub or a mirror
    checksum: str  # the start of the file's SHA-256


@functools.cache
def sources() -> dict[str, Source]:
    """By name."""
    families = {row["family"]: row for row in table_rows("families.csv")}
    found = {}
    for row in table_rows("sources.csv"):
        name, family = row["name"], families[row["family"]]
        file = (row["file"] or name) + family["suffix"]
        path = "/".join([family["repository"], family["commit"], family["folder"], file])
        found[name] = Source(row["family"], name, family["format"], path, row["sha256"])
    return found


def recognise_published(data: bytes, problem: Problem) -> None:
    """If `data` is the published file of a benchmark whose digest the catalogue lacks, `problem` is that."""
    if name := _names_by_checksum().get(hashlib.sha256(data).hexdigest()[:_CHECKSUM_LENGTH]):
        recognise(short_digest(problem), name)


@functools.cache
def _names_by_checksum() -> dict[str, str]:
    return {sources()[name].checksum: name for name in bounds_without_digest()}


def fetch_command(names: Iterable[str]) -> str | None:
    """The command that gets those of `names` that can be fetched."""
    families = dict.fromkeys(source.family for name in names if (source := sources().get(name.lower())))
    return f"`makespan instances fetch {' '.join(families)}`" if families else None
