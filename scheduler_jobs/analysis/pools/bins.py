"""The table of percentile bins."""

from collections.abc import Sequence
from typing import Any

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_on
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.tables.table import Column, Table, listed
from scheduler_jobs.specification.bins import Bin
from solvers.problems.decimals import places_of

# Which of two equal solutions ranks first does not show in this table. Counting by objective is several
# times quicker than ranking each solution, as `percentile_bins` must.
_COUNTS = """
    SELECT objective, count(*) AS solutions FROM (
        SELECT DISTINCT ON (e.solution_id) e.objective
        FROM runs r JOIN pool_changes e ON e.run_id = r.id
        WHERE r.configuration_id = ANY(:configurations) AND r.instance_id = :instance
            AND r.campaign_id IN (SELECT id FROM campaigns WHERE name = ANY(:campaigns))
    ) s GROUP BY 1 ORDER BY 1
"""


def bins_table(selection: Selection, bins: Sequence[Bin]) -> Table:
    rows, without, places = [], [], 1
    for number, instance in selection.instances.items():
        counts = selection.rows(_COUNTS, instance=number)
        objectives = [row.objective for row in counts for _ in range(row.solutions)]
        places = max([places, *(places_of(row.objective) for row in counts)])
        if not objectives:
            without.append(instance.label)
        for bin in bins:
            inside = bin.share_of(objectives)
            row: dict[str, Any] = {"instance": instance.label, "bin": bin.name, **bin._asdict()}
            row |= {
                "solutions": len(inside),
                "ranked": len(objectives),
                "failed": failed_on(selection, instance),
            }
            if inside:
                row |= {"best": inside[0], "mean": float(sum(inside) / len(inside)), "worst": inside[-1]}
            rows.append(row)
    notes = ["Lower percentiles are better solutions. Unfinished runs count with what they have so far."]
    if without:
        notes.append(f"No run has recorded an elite pool on {listed(without)}.")
    columns = (
        Column("instance"),
        Column("bin"),
        Column("low", number="g", shown="never"),
        Column("high", number="g", shown="never"),
        Column("solutions", number=","),
        Column("ranked", "of", number=","),
        Column("best", number=""),
        Column("mean", number=f".{places}f"),
        Column("worst", number=""),
        FAILED_COLUMN,
    )
    return Table("The distinct solutions of all elite pools, in percentile bins", columns, rows, notes)
