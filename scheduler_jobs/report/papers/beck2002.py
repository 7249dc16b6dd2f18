"""Beck and Refalo 2002, Tables 1 to 4."""

from collections.abc import Iterator

from scheduler_jobs.analysis.data.groups import groups
from scheduler_jobs.analysis.data.references import CAMPAIGN_BEST, reference
from scheduler_jobs.analysis.data.selection import Instance, Selection
from scheduler_jobs.analysis.measures.optimality import counts_table
from scheduler_jobs.analysis.measures.quality import instance_table
from scheduler_jobs.analysis.tables.table import Column
from scheduler_jobs.report.papers.published import beside, published
from scheduler_jobs.report.sections import Listing


def random_shops(selection: Selection) -> Iterator[Listing]:
    by_looseness: dict[str, list[Instance]] = {}
    for instance in selection.distinct_instances:
        tenths = instance.name.rpartition("_")[2]
        by_looseness.setdefault(f"1.{tenths}" if len(tenths) == 1 else "other", []).append(instance)
    for name, grouped in {"table1": by_looseness, "table2": groups(selection, ["size"])}.items():
        table = counts_table(selection, grouped)
        yield beside(selection, table, published("beck2002", name), "group configuration instances")


def morton_pentico(selection: Selection) -> Iterator[Listing]:
    table = instance_table(selection, reference(selection, CAMPAIGN_BEST), published=False)
    proved = {
        (owner.name, instance.label): row.proved > 0 if row.done else None
        for owner, own in selection.results.items()
        for instance, row in own.items()
    }
    table.rows = [{**row, "proved": proved[row["configuration"], row["instance"]]} for row in table.rows]
    table.columns = [*table.columns, Column("proved")]
    table.notes = [note for note in table.notes if "reference" not in note]
    for name, title in {"table3": "Normalised costs", "table4": "CPU seconds to a run's best"}.items():
        table.title = title
        yield beside(selection, table, published("beck2002", name), "instance configuration")
