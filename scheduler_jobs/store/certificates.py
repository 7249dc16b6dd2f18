"""Writes and reads the certificates of runs."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from scheduler_jobs.store.copying import copy_in, copy_out
from scheduler_jobs.store.rows import Row

ROOM_BYTES = 256 * 2**20  # for the steps of a run's proof, which each of its checkpoints holds


def store_certificates(connection: Connection, rows: Sequence[Row]) -> None:
    """A run that was continued keeps its earlier certificate, if that proves more."""
    for row in rows:
        values = {"run": row["run_id"], "bound": row["lower_bound"]}
        weaker = "run_id = :run AND coalesce(lower_bound, -1) <= coalesce(CAST(:bound AS numeric), -1)"
        connection.execute(text(f"DELETE FROM certificates WHERE {weaker}"), values)
        if not connection.scalar(text("SELECT count(*) FROM certificates WHERE run_id = :run"), values):
            copy_in(connection, "certificates", [row])


def read_certificate(connection: Connection, run_id: int) -> bytes | None:
    """As gzip."""
    rows = list(copy_out(connection, f"SELECT data FROM certificates WHERE run_id = {int(run_id)}"))
    return rows[0][0] if rows else None
