"""Finds, reads, cancels and requeues campaigns."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Engine, Row, text

from scheduler_jobs.store.failures import stored_code_note
from solvers.errors import InputError, unknown_name

Record = Row[Any]
STATES = ("done", "running", "queued", "failed", "cancelled")
_CANCEL_PATIENCE_SECONDS = 30


def find(connection: Connection, name: str) -> Record:
    """The campaign's row."""
    if name.isprintable():
        found = connection.execute(text("SELECT * FROM campaigns WHERE name = :name"), {"name": name}).first()
        if found is not None:
            return found
    if names := connection.scalars(text("SELECT name FROM campaigns")).all():
        raise unknown_name("campaign", name, names)
    raise InputError(f"unknown campaign {name!r}. This database has no campaigns yet.")


def statuses(connection: Connection) -> Sequence[Record]:
    return connection.execute(text("SELECT * FROM campaign_status ORDER BY submitted_at")).all()


def status(connection: Connection, name: str) -> Record:
    find(connection, name)
    return connection.execute(
        text("SELECT * FROM campaign_status WHERE campaign = :name"), {"name": name}
    ).one()


def headline(status: Record) -> str:
    others = [f"{count:,} {state}" for state in STATES[1:] if (count := getattr(status, state))]
    counts = ", ".join([f"{status.done:,} of {status.runs:,} runs done", *others])
    return f"{status.campaign}: {status.state} ({counts})"


def brief(error: str) -> str:
    """An error without its traceback."""
    return error.strip().partition("\n")[0]


def summary(connection: Connection, name: str) -> Sequence[Record]:
    query = """
        SELECT instance, problem_type, solver, configuration, runs, done, optimal, infeasible, unknown,
            best, mean, worst, best_known, nullif(best_gap, 'Infinity') AS best_gap,
            nullif(mean_gap, 'Infinity') AS mean_gap, nullif(worst_gap, 'Infinity') AS worst_gap, failed
        FROM campaign_summary WHERE campaign = :name
        ORDER BY min(first_run_id) OVER (PARTITION BY instance_id), first_run_id
    """
    return connection.execute(text(query), {"name": name}).all()


def runs_in_state(connection: Connection, name: str, state: str, limit: int) -> Sequence[Record]:
    query = """
        SELECT instance, configuration, seed, objective, lower_bound, gap, cpu_seconds, work, attempts, error
        FROM run_results WHERE campaign = :name AND state = :state ORDER BY run_id LIMIT :limit
    """
    return connection.execute(text(query), {"name": name, "state": state, "limit": limit}).all()


def cancel(engine: Engine, name: str) -> int:
    """Cancels the unfinished runs, which keep their checkpoints, and tells the coordinator to stop."""
    with engine.begin() as connection:
        values = {"id": find(connection, name).id}
        connection.execute(text("UPDATE campaigns SET cancel_requested = true WHERE id = :id"), values)
        unfinished = "campaign_id = :id AND state IN ('queued', 'running')"
        return connection.execute(
            text(f"UPDATE runs SET state = 'cancelled' WHERE {unfinished}"), values
        ).rowcount


def stop(engine: Engine, name: str) -> int:
    """As `cancel`, and then waits for the coordinator to save its runs and let go."""
    cancelled = cancel(engine, name)
    deadline = time.monotonic() + _CANCEL_PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with engine.connect() as connection:
            if status(connection, name).coordinator is None:
                break
        time.sleep(0.2)
    return cancelled


def requeue(engine: Engine, name: str, failed_too: bool) -> int:
    """Queues the cancelled runs again. Their number comes back."""
    with engine.begin() as connection:
        values = {"id": find(connection, name).id, "failed_too": failed_too}
        chosen = "campaign_id = :id AND (state = 'cancelled' OR state = 'failed' AND :failed_too)"
        if not connection.scalar(text(f"SELECT EXISTS (SELECT FROM runs WHERE {chosen})"), values):
            return 0  # without waiting for a lock that a frozen coordinator may hold
        if failed_too and (note := stored_code_note(connection, name)):
            logging.getLogger("makespan").warning("%s", note)
        wake = (
            "UPDATE campaigns SET cancel_requested = false, queue_version = queue_version + 1 WHERE id = :id"
        )
        connection.execute(text(wake), values)
        queue = f"UPDATE runs SET state = 'queued', failures = 0, error = NULL WHERE {chosen}"
        return connection.execute(text(queue), values).rowcount
