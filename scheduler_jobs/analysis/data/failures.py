"""A failed run is the worst outcome: its objective and its times are infinite, whatever it had found.

No finite stand-in would do, since the run that failed may have been on its way to a worse result than any.
"""

import math
from collections.abc import Iterable

from scheduler_jobs.analysis.data.selection import Configuration, Instance, Selection
from scheduler_jobs.analysis.tables.table import Column
from scheduler_jobs.store.campaigns import Record

FAILED_COLUMN = Column("failed", "failed runs", number="", shown="if filled")
PAIR_COLUMNS = [Column(f"{side}_failed", number="", shown="if filled") for side in ("first", "second")]


def failed_runs(results: Iterable[Record]) -> int:
    """In these rows of instance_results."""
    return sum(row.failed for row in results)


def failed_in(selection: Selection, configuration: Configuration) -> int:
    return failed_runs(selection.results[configuration].values())


def failed_on(selection: Selection, instance: Instance) -> int:
    return failed_runs(own[instance] for own in selection.results.values() if instance in own)


def with_failures(label: str, failed: int) -> str:
    """A name in a plot."""
    return f"{label} ({failed:,} failed)" if failed else label


def finite(value: float | None) -> float | None:
    """Tables show an infinite figure as absent."""
    return value if value is not None and math.isfinite(value) else None


def failure_verdict(first: Iterable[Record], second: Iterable[Record]) -> str | None:
    """Which side lost the larger share of its runs, if either did."""
    ours, theirs = (
        failed_runs(rows) / (sum(row.runs for row in rows) or 1) for rows in (list(first), list(second))
    )
    return None if ours == theirs else f"{'first' if ours > theirs else 'second'} failed more often"
