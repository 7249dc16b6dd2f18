"""What nobody may overlook: failed runs, contradictions, and new best known schedules."""

import shlex
from collections.abc import Sequence

from sqlalchemy import Connection, text

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_on
from scheduler_jobs.analysis.data.selection import NO_JIT, SELECTED, Selection
from scheduler_jobs.analysis.tables.table import Column, Table, counted, listed
from scheduler_jobs.store.campaigns import brief

_SELECTED_RUN = f"run_id IN (SELECT id FROM runs r WHERE {SELECTED})"
_CONTRADICTIONS = """
    SELECT instance, count(DISTINCT run_id) AS runs FROM contradictions
    WHERE campaign = ANY(:campaigns) GROUP BY 1 ORDER BY 1
"""
_RECORDS = """
    SELECT instance, min(objective) AS objective, min(best_known) AS best_known FROM new_best_known
    WHERE campaign = ANY(:campaigns) GROUP BY instance_id, instance ORDER BY instance
"""


def announcements(connection: Connection, campaigns: Sequence[str]) -> list[str]:
    """About the whole of these campaigns, whatever part of them a table shows."""
    values, names = {"campaigns": list(campaigns)}, shlex.join(campaigns)
    messages = []
    connection.execute(text(NO_JIT))
    if rows := connection.execute(text(_CONTRADICTIONS), values).all():
        messages.append(
            f"CONTRADICTION: {counted(sum(row.runs for row in rows), 'run')} on "
            f"{listed(row.instance for row in rows)} cannot be reconciled with a published bound or with "
            f"another run. A proof or a bound is wrong. See: makespan analyze contradictions {names}"
        )
    if rows := connection.execute(text(_RECORDS), values).all():
        records = listed(f"{row.instance} {row.objective:f} (was {row.best_known:f})" for row in rows)
        messages.append(
            f"NEW BEST KNOWN: {records}. To export: makespan analyze best {names} --new --export DIR"
        )
    return messages


def contradiction_table(selection: Selection) -> Table:
    rows = selection.rows(f"SELECT * FROM contradictions WHERE {_SELECTED_RUN} ORDER BY instance, run_id")
    columns = [
        *_run_columns(selection),
        Column("status"),
        Column("objective", number=""),
        Column("lower_bound", number=""),
        Column("contradiction"),
        Column("contradicted", "which is", number=""),
        FAILED_COLUMN,
    ]
    if rows:
        note = "Every stored schedule has passed the checker. The other run may be in any campaign."
    else:
        note = "No result contradicts a published bound or another run."
    title = "Results that contradict a published bound or another run"
    cells = [
        row._asdict() | {"failed": failed_on(selection, selection.instances[row.instance_id])} for row in rows
    ]
    return Table(title, columns, cells, [note])


def failure_table(selection: Selection) -> Table:
    query = f"SELECT * FROM run_results WHERE state = 'failed' AND {_SELECTED_RUN} ORDER BY run_id"
    rows = [row._asdict() | {"cause": brief(row.error or "")} for row in selection.rows(query)]
    columns = [
        *_run_columns(selection),
        Column("attempts", number=""),
        Column("cause"),
        Column("error", shown="never"),
    ]
    return Table("Failed runs", columns, rows)


def _run_columns(selection: Selection) -> list[Column]:
    return [Column("instance"), *selection.configuration_columns, Column("seed", number="")]
