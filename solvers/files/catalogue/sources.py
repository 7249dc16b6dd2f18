"""Where the public instances that are not built in can be had."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

from solvers.files.catalogue.benchmarks import table_rows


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
        path = "/".join([family["repository"], family["commit"], family["folder"], name + family["suffix"]])
        found[name] = Source(row["family"], name, family["format"], path, row["sha256"])
    return found


def fetch_command(names: Iterable[str]) -> str | None:
    """The command that gets those of `names` that can be fetched."""
    families = dict.fromkeys(source.family for name in names if (source := sources().get(name.lower())))
    return f"`makespan instances fetch {' '.join(families)}`" if families else None
