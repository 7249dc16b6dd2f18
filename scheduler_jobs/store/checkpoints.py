"""Writes and reads the checkpoints of runs."""

import dataclasses
from collections.abc import Collection, Mapping

from sqlalchemy import Connection, text

from scheduler_jobs.store.campaigns import Record
from scheduler_jobs.store.copying import copy_in, copy_out
from scheduler_jobs.store.records import Checkpoint, Saved, Totals

_TOTALS = [field.name for field in dataclasses.fields(Totals)]
# Of the table under the name k. The length is known without reading the data.
SAVED_COLUMNS = ", ".join(f"k.{name}" for name in _TOTALS) + ", octet_length(k.data) AS checkpoint_bytes"


def saved_in(row: Record) -> Saved | None:
    """`row` has the `SAVED_COLUMNS`."""
    if row.checkpoint_bytes is None:
        return None
    return Saved(Totals.of(row), row.checkpoint_bytes)


def replace_checkpoints(connection: Connection, checkpoints: Mapping[int, Checkpoint | None]) -> int:
    """By run. Gives the size in bytes of those that were there."""
    if not checkpoints:
        return 0
    delete = "DELETE FROM checkpoints WHERE run_id = ANY (:runs) RETURNING octet_length(data)"
    replaced = sum(connection.scalars(text(delete), {"runs": list(checkpoints)}))
    rows = [
        {"run_id": run_id, "data": checkpoint.data, **vars(checkpoint.totals)}
        for run_id, checkpoint in checkpoints.items()
        if checkpoint is not None
    ]
    copy_in(connection, "checkpoints", rows)
    return replaced


def read_checkpoints(connection: Connection, run_ids: Collection[int]) -> dict[int, Checkpoint]:
    """Of those runs that have one."""
    chosen = f"FROM checkpoints k WHERE run_id IN ({', '.join(str(int(run_id)) for run_id in run_ids)})"
    saved = {
        row.run_id: saved_in(row)
        for row in connection.execute(text(f"SELECT run_id, {SAVED_COLUMNS} {chosen}"))
    }
    found = {}
    for key, data in copy_out(connection, f"SELECT run_id, data {chosen}"):
        assert key is not None and data is not None
        if known := saved.get(run_id := int.from_bytes(key)):
            found[run_id] = Checkpoint(known.totals, data)
    return found
