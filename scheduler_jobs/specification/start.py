"""The `[start]` table of a campaign file: runs start from pools drawn from earlier campaigns."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from scheduler_jobs.specification.bins import PAPER_BINS, Bin, parse_bins
from scheduler_jobs.specification.configurations import BIN_PARAMETER, Configuration
from scheduler_jobs.specification.file import require_name
from scheduler_jobs.specification.scale import Scale
from solvers.errors import InputError, require_whole, unknown_name
from solvers.files.formats.text import quoted

_MOST_MEMBERS = 100_000  # of all the pools of one instance and bin


@dataclass(frozen=True)
class Start:
    campaigns: tuple[str, ...]  # whose elite solutions are ranked together
    bins: tuple[Bin, ...]
    pools: int = 10  # for each instance and bin
    pool_size: int = 8
    seed: int = 1

    def __post_init__(self) -> None:
        require_whole("number of starting pools", self.pools, 1)
        require_whole("size of a starting pool", self.pool_size, 1)
        require_whole("seed of the starting pools", self.seed, 0)
        if self.pools * self.pool_size > _MOST_MEMBERS:
            raise InputError(
                f"{self.pools:,} starting pools of {self.pool_size:,} are over the limit of "
                f"{_MOST_MEMBERS:,} solutions a bin"
            )

    def crossed_with(self, configurations: Iterable[Configuration]) -> list[Configuration]:
        """Each configuration once for each bin."""
        return [
            replace(
                one,
                name=f"{one.name} {BIN_PARAMETER}={bin.name}",
                parameters={**one.parameters, BIN_PARAMETER: bin.name},
                requested_parameters={**one.requested_parameters, BIN_PARAMETER: bin.name},
            )
            for one in configurations
            for bin in self.bins
        ]


def read_start(table: object, campaigns: list[str] | None, scale: Scale) -> Start | None:
    """From a file's `table`, whose campaigns are taken at `scale`. Any `campaigns` replace them as named."""
    if table is None and campaigns is None:
        return None
    table = {} if table is None else table
    if not isinstance(table, dict):
        raise InputError(f'start must be a table, such as {{ campaigns = ["first"] }}, not {quoted(table)}')
    keys = [field.name for field in fields(Start)]
    for key in table:
        if key not in keys:
            error = unknown_name("[start] key", key, keys)
            raise InputError(f"{error} A key of the whole campaign goes above [start].")
    sources = campaigns or map(scale.name, _texts("campaigns", table.get("campaigns", []), '["first"]'))
    names = sorted({require_name("campaign", name) for name in sources})
    bins = _texts("bins", table.get("bins", list(PAPER_BINS)), '["0515", "90-100"]')
    numbers = {key: value for key, value in table.items() if key not in ("campaigns", "bins")}
    return Start(tuple(names), tuple(parse_bins(bins)), **numbers)


def _texts(key: str, value: object, example: str) -> list[str]:
    listed: list[Any] = value if isinstance(value, list) else [value]
    if not listed or not all(isinstance(item, str) for item in listed):
        raise InputError(f"[start] needs {key} as text in quotes, such as {key} = {example}")
    return listed
