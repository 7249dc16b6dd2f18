"""Cheng, Peng and Lü 2013, Tables 2 to 4."""

from collections.abc import Iterator
from decimal import Decimal
from statistics import fmean

from scheduler_jobs.analysis.data.groups import Groups
from scheduler_jobs.analysis.data.references import Reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.measures.best_times import SECONDS_TO_BEST, seconds_to_best
from scheduler_jobs.analysis.measures.quality import instance_table, quality_table
from scheduler_jobs.report.papers.published import Published, beside, published
from scheduler_jobs.report.sections import Listing


def basic(selection: Selection) -> Iterator[Listing]:
    yield _by_group(selection, published("cheng2013", "table2"))
    yield _by_instance(selection, published("cheng2013", "table3"))


def hard(selection: Selection) -> Iterator[Listing]:
    yield _by_instance(selection, published("cheng2013", "table4"))
    yield _by_group(selection, published("cheng2013", "table4-groups"))


def _by_instance(selection: Selection, theirs: Published) -> Listing:
    table = instance_table(selection, _lower_bounds(selection), published=False)
    table.title = "The best and the mean makespan, and the mean CPU time to a run's best"
    return beside(selection, table, theirs, "instance configuration done")


def _by_group(selection: Selection, theirs: Published) -> Listing:
    grouped: Groups = {
        label: [one for one in selection.distinct_instances if _is_in(label, one.name)]
        for label, _ in theirs.rows
    }
    table = quality_table(selection, _lower_bounds(selection), grouped, published=False)
    seconds = {owner.name: own for owner, own in seconds_to_best(selection).items()}
    rows = []
    for row in table.rows:
        own = seconds[row["configuration"]]
        times = [own[instance] for instance in grouped[row["group"]] if instance in own]
        rows.append({**row, SECONDS_TO_BEST.key: fmean(times) if times and not row["failed"] else None})
    table.rows, table.columns = rows, [*table.columns, SECONDS_TO_BEST]
    return beside(selection, table, theirs, "group configuration instances")


def _is_in(group: str, name: str) -> bool:
    """A group is a range, such as la01-la05."""
    first, last = group.split("-")
    return len(name) == len(first) and first <= name <= last


def _lower_bounds(selection: Selection) -> Reference:
    bounds = {name: Decimal(row["lower"]) for (name,), row in published("cheng2013", "bounds").rows.items()}
    values = {instance: bounds.get(instance.name) for instance in selection.distinct_instances}
    return Reference("lower-2013", "the paper's lower bound", values)
