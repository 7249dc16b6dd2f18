"""Writes that wait for the database. A later state of a run replaces an earlier one; only events pile up."""

import json
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection

from scheduler_jobs.store import legs, solutions
from scheduler_jobs.store.certificates import store_certificates
from scheduler_jobs.store.checkpoints import replace_checkpoints
from scheduler_jobs.store.records import Attempt, Checkpoint, Totals
from scheduler_jobs.store.rows import Row, insert, overwrite, send, unpacked
from solvers.contract.events import Event
from solvers.problems.decimals import Value

_EVENT_TABLES = ("improvements", "pool_changes", "measurements")
_BYTES_A_ROW = 600  # of a dict and its values, roughly

# A run that was cancelled meanwhile stays so, unless it has its result.
_UPDATE_RUNS = f"""
    UPDATE runs r SET
        state = CASE WHEN r.state = 'cancelled' AND n.state <> 'done' THEN r.state ELSE n.state END,
        status = n.status, objective = n.objective, lower_bound = n.lower_bound, solution_id = n.solution_id,
        cpu_seconds = n.cpu_seconds, work = n.work, attempts = n.attempts,
        failures = n.failures, error = n.error
    FROM {unpacked("runs")} n WHERE r.id = n.id
"""
# An attempt that ended keeps its best schedule for good, so the improvement that found it may refer to it.
_LINK_FINAL_SCHEDULES = f"""
    UPDATE improvements e SET solution_id = n.solution_id FROM {unpacked("attempts")} n
    WHERE e.run_id = n.run_id AND e.solution_id IS NULL
        AND e.event = (
            SELECT min(event) FROM improvements WHERE run_id = n.run_id AND objective = n.objective
        )
"""


class Written(NamedTuple):
    checkpoint_bytes: int
    checkpoint_seconds: float
    dead_bytes: dict[str, int]  # by table, of what was deleted


@dataclass
class _RunWrites:
    """All that waits of one run. It goes in one transaction, or a checkpoint could outrun its events."""

    size: int = 0
    solutions: dict[str, Row] = field(default_factory=dict)
    passing: dict[str, Row] = field(default_factory=dict)  # solutions that no event refers to
    discards: bool = False  # whether the best schedules that this replaces are deleted
    events: list[tuple[str, Row]] = field(default_factory=list)  # each with its table
    rewind: int | None = None
    sets_checkpoint: bool = False
    checkpoint: Checkpoint | None = None
    clock: bytes | None = None
    certificate: Row | None = None
    ends_leg: bool = False
    forgets_legs: bool = False
    run: Row | None = None
    attempts: dict[int, Row] = field(default_factory=dict)


class Batch:
    def __init__(self) -> None:
        self.size = 0  # in bytes
        self._environments: dict[str, Row] = {}
        self._writes: dict[int, _RunWrites] = defaultdict(_RunWrites)  # by run, the longest waiting first

    def __bool__(self) -> bool:
        return bool(self._writes)

    def __contains__(self, run_id: int) -> bool:
        return run_id in self._writes

    @property
    def ended_runs(self) -> set[int]:
        return {row["id"] for row in self._run_rows() if row["state"] in ("done", "failed")}

    def take(self, most_bytes: float) -> "Batch":
        """Splits off the runs that have waited longest: those that fit, or else the first."""
        part = Batch()
        part._environments, self._environments = self._environments, {}
        for run_id, writes in list(self._writes.items()):
            if part and part.size + writes.size > most_bytes:
                break
            part._writes[run_id] = self._writes.pop(run_id)
            part.size += writes.size
        self.size -= part.size
        return part

    def add_environment(self, host: str, cpu: str, versions: Mapping[str, str]) -> str:
        row = {"host": host, "cpu": cpu, "versions": dict(versions)}
        identity = environment_id(host, cpu, versions)
        self._environments[identity] = {"id": identity, **row}
        return identity

    def add_solution(self, run_id: int, row: Row, passing: bool = False) -> None:
        """The schedule must have passed the checker. A passing one is kept only while it is a best one."""
        writes = self._writes[run_id]
        group = writes.passing if passing else writes.solutions
        if row["id"] not in group:
            group[row["id"]] = row
            self._grow(writes, _solution_bytes(row))

    def discard_beaten(self, run_id: int) -> None:
        """Has the run's passing schedules go, stored or not, unless an attempt or a checkpoint holds them."""
        writes = self._writes[run_id]
        writes.discards = True
        held = {row["solution_id"] for row in writes.attempts.values()}
        held.add(writes.checkpoint and writes.checkpoint.totals.solution_id)
        for identity in writes.passing.keys() - held:
            self._grow(writes, -_solution_bytes(writes.passing.pop(identity)))

    def add_event(self, table: str, run_id: int, event: Event, **columns: Any) -> None:
        columns.update(
            run_id=run_id,
            event=event.number,
            work=event.work,
            cpu_seconds=event.cpu_seconds,
            component=_storable(event.component),
        )
        writes = self._writes[run_id]
        writes.events.append((table, columns))
        self._grow(writes, _BYTES_A_ROW)

    def rewind(self, run_id: int, events: int) -> None:
        """Drops all but the run's first `events` events: a restored run may take another path from there."""
        writes = self._writes[run_id]
        writes.events = [(table, row) for table, row in writes.events if row["event"] < events]
        writes.rewind = events if writes.rewind is None else min(events, writes.rewind)

    def set_clock(self, run_id: int, record: bytes) -> None:
        writes = self._writes[run_id]
        self._grow(writes, len(record) - len(writes.clock or b""))
        writes.clock = record

    def set_certificate(self, run_id: int, data: bytes, bound: Value | None, refusal: str | None) -> None:
        writes = self._writes[run_id]
        writes.certificate = {"run_id": run_id, "lower_bound": bound, "refusal": refusal, "data": data}
        self._grow(writes, len(data))

    def end_leg(self, run_id: int) -> None:
        """At all that is stored of the run once this is written. Until then, the next leg must not start."""
        self._writes[run_id].ends_leg = True

    def forget_legs(self, run_id: int) -> None:
        self._writes[run_id].forgets_legs = True

    def set_checkpoint(self, run_id: int, checkpoint: Checkpoint | None) -> None:
        writes = self._writes[run_id]
        self._grow(writes, _checkpoint_bytes(checkpoint) - _checkpoint_bytes(writes.checkpoint))
        writes.sets_checkpoint, writes.checkpoint = True, checkpoint

    def sets_checkpoint(self, run_id: int) -> bool:
        return run_id in self._writes and self._writes[run_id].sets_checkpoint

    def checkpoint(self, run_id: int) -> Checkpoint | None:
        """Of a run for which this `sets_checkpoint`."""
        return self._writes[run_id].checkpoint

    def set_run(self, run_id: int, state: str, totals: Totals, attempt: Attempt, failures: int) -> None:
        error = attempt.error and _storable(attempt.error)
        writes = self._writes[run_id]
        if attempt.number not in writes.attempts:
            self._grow(writes, 2 * _BYTES_A_ROW)
        self._grow(writes, 2 * len(error or "") + len(attempt.output or ""))
        writes.run = {
            **_figures(totals),
            "id": run_id,
            "state": state,
            "status": totals.status,
            "lower_bound": totals.lower_bound,
            "attempts": attempt.number,
            "failures": failures,
            "error": f"{attempt.outcome}: {error}" if state == "failed" else None,
        }
        writes.attempts[attempt.number] = {
            **_figures(attempt.start if attempt.restoring else totals),
            "run_id": run_id,
            "number": attempt.number,
            "environment_id": attempt.environment_id,
            "started_at": attempt.started_at,
            "last_seen_at": datetime.now(UTC),
            "outcome": attempt.outcome,
            "error": error,
            "output": attempt.output and _storable(attempt.output),
            "start_work": attempt.start.work,
            "start_cpu_seconds": attempt.start.cpu_seconds,
        }

    def write(self, connection: Connection) -> Written:
        everything = self._writes.values()
        discarding = {run_id for run_id, writes in self._writes.items() if writes.discards}
        earlier_best = solutions.best_solutions(connection, discarding)
        # Coordinators share this table. One order of rows keeps them from deadlocking.
        environments = (self._environments[key] for key in sorted(self._environments))
        insert(connection, "environments", environments, "DO NOTHING")
        found = {
            key: row for writes in everything for key, row in (writes.solutions | writes.passing).items()
        }
        solutions.store_solutions(connection, found)
        self._write_events(connection)

        began = time.monotonic()
        checkpoints = {
            key: writes.checkpoint for key, writes in self._writes.items() if writes.sets_checkpoint
        }
        dead = {"checkpoints": replace_checkpoints(connection, checkpoints)}
        seconds = time.monotonic() - began

        changing = ("last_seen_at", "outcome", "error", "work", "cpu_seconds", "objective", "solution_id")
        attempts = [row for writes in everything for row in writes.attempts.values()]
        insert(connection, "attempts", attempts, overwrite("run_id, number", (*changing, "output")))
        send(connection, _UPDATE_RUNS, self._run_rows())
        self._write_legs(connection)
        store_certificates(connection, [writes.certificate for writes in everything if writes.certificate])
        ended = (row for row in attempts if row["run_id"] in discarding and row["outcome"])
        send(connection, _LINK_FINAL_SCHEDULES, ended)
        dead["packed_solutions"] = solutions.discard_unused(connection, earlier_best)
        return Written(sum(map(_checkpoint_bytes, checkpoints.values())), seconds, dead)

    def _write_events(self, connection: Connection) -> None:
        rewinds = [
            {"run_id": run_id, "event": writes.rewind}
            for run_id, writes in self._writes.items()
            if writes.rewind is not None
        ]
        for table in _EVENT_TABLES:
            later = f"USING {unpacked(table)} n WHERE e.run_id = n.run_id AND e.event >= n.event"
            send(connection, f"DELETE FROM {table} e {later}", rewinds)
            rows = [row for writes in self._writes.values() for kind, row in writes.events if kind == table]
            insert(connection, table, rows)

    def _write_legs(self, connection: Connection) -> None:
        each = self._writes.items()
        legs.forget_legs(connection, [run_id for run_id, writes in each if writes.forgets_legs])
        legs.set_clocks(connection, {run_id: writes.clock for run_id, writes in each if writes.clock})
        legs.end_legs(connection, [run_id for run_id, writes in each if writes.ends_leg], legs.BAD_CHECKPOINT)

    def _run_rows(self) -> list[Row]:
        return [writes.run for writes in self._writes.values() if writes.run is not None]

    def _grow(self, writes: _RunWrites, size: int) -> None:
        writes.size += size
        self.size += size


def _figures(totals: Totals) -> Row:
    return {name: getattr(totals, name) for name in ("work", "cpu_seconds", "objective", "solution_id")}


def _solution_bytes(row: Row) -> int:
    return _BYTES_A_ROW + len(row["packed_starts"]) + len(row["packed_machines"] or b"")


def _checkpoint_bytes(checkpoint: Checkpoint | None) -> int:
    return len(checkpoint.data) if checkpoint else 0


def _storable(message: str) -> str:
    """PostgreSQL's text holds neither NUL nor lone surrogates."""
    return message.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def environment_id(host: str, cpu: str, versions: Mapping[str, str]) -> str:
    content = json.dumps({"host": host, "cpu": cpu, "versions": dict(versions)}, sort_keys=True)
    return solutions.content_hash(content.encode()).hex()
