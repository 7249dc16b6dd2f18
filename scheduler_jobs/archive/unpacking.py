"""Checks the schedules of an export and stores them.

A thread checks the next ones while the server writes.
"""

import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import psycopg2.errors
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.archive.blocks import Block
from scheduler_jobs.archive.container import damaged
from scheduler_jobs.archive.staging import temporary_table
from scheduler_jobs.store.copying import copy_encoded, numeric
from scheduler_jobs.store.solutions import solution_ids, unpack_many
from solvers.problems.checker import InvalidSchedule
from solvers.problems.many import objectives_of
from solvers.problems.model import Problem

_THREADS = 1
_BYTES_A_COPY = 1 << 23
_BYTES_AHEAD = 1 << 24
_STORED = "packed_solutions (id, instance_id, objective, packed_starts, packed_machines)"
_LENGTH = struct.Struct(">i").pack
_ID = slice(6, 22)  # within a row


@dataclass(frozen=True)
class Target:
    """An instance as this database has it."""

    id: int
    name: str
    problem: Problem


@dataclass(frozen=True)
class _Checked:
    """The rows of a binary COPY."""

    stored: list[bytes]
    noted: bytes  # for `incoming_schedules`


def store_schedules(connection: Connection, blocks: Iterable[Block], target: Callable[[int], Target]) -> None:
    """Also lists them in `incoming_schedules`, under the file's own ids of their instances."""
    temporary_table(connection, "incoming_schedules", "(id uuid, instance_id bigint, objective numeric)")
    stored: list[bytes] = []
    noted: list[bytes] = []
    size, may_repeat = 0, False
    with ThreadPoolExecutor(_THREADS) as threads:
        jobs = ((threads.submit(_check, block, target(block.instance_id)), block) for block in blocks)
        for checked in _kept_ahead(jobs):
            stored += checked.stored
            noted.append(checked.noted)
            if (size := size + sum(map(len, checked.stored))) >= _BYTES_A_COPY:
                may_repeat = _store(connection, stored, noted, may_repeat)
                stored, noted, size = [], [], 0
    _store(connection, stored, noted, may_repeat)
    connection.exec_driver_sql("ANALYZE incoming_schedules")


def _kept_ahead(jobs: Iterable[tuple[Future[_Checked], Block]]) -> Iterator[_Checked]:
    waiting: deque[tuple[Future[_Checked], int]] = deque()
    ahead = 0
    for job, block in jobs:
        waiting.append((job, size := sum(map(len, block.starts)) + 100 * len(block.starts)))
        ahead += size
        while ahead > _BYTES_AHEAD:
            first, size = waiting.popleft()
            ahead -= size
            yield first.result()
    yield from (job.result() for job, _ in waiting)


def _check(block: Block, target: Target) -> _Checked:
    problem = target.problem
    try:
        if (block.machines is None) != (not problem.alternatives):
            raise ValueError("it must have machines if, and only if, the instance has a choice of them")
        starts = unpack_many(block.starts, problem.size)
        machines = None if block.machines is None else unpack_many(block.machines, problem.size)
        objectives = objectives_of(problem, starts, machines)
    except (InvalidSchedule, ValueError) as error:
        raise damaged(f"a schedule of {target.name!r} fails the check ({error})") from None
    ids = solution_ids(problem.digest + target.name, starts, machines)
    values = {objective: _field(numeric(problem.value(objective))) for objective in set(objectives)}
    here, there = _field(target.id.to_bytes(4)), _field(block.instance_id.to_bytes(8, signed=True))
    choices = [_LENGTH(-1)] * len(ids) if block.machines is None else map(_field, block.machines)
    stored = [
        b"".join((b"\0\5\0\0\0\x10", key, here, values[objective], _LENGTH(len(packed)), packed, choice))
        for key, objective, packed, choice in zip(ids, objectives, block.starts, choices, strict=True)
    ]
    noted = (b"\0\3\0\0\0\x10" + key + there + values[one] for key, one in zip(ids, objectives, strict=True))
    return _Checked(stored, b"".join(noted))


def _field(value: bytes) -> bytes:
    return _LENGTH(len(value)) + value


def _store(connection: Connection, stored: list[bytes], noted: list[bytes], may_repeat: bool) -> bool:
    """Looks for the schedules that are here already only once it has met one. It tells whether it has."""
    copy_encoded(connection, "incoming_schedules", noted)
    while True:
        if may_repeat:
            rows = {row[_ID].hex(): row for row in stored}
            # The lock keeps a coordinator from discarding them.
            present = "SELECT id FROM packed_solutions WHERE id = ANY (CAST(:ids AS uuid[])) FOR KEY SHARE"
            for key in connection.scalars(text(present), {"ids": "{" + ",".join(rows) + "}"}):
                del rows[key.hex]
            stored = list(rows.values())
        try:
            with connection.begin_nested():
                copy_encoded(connection, _STORED, sorted(stored))  # in the order in which coordinators write
            return may_repeat
        except DBAPIError as error:
            if not isinstance(error.orig, psycopg2.errors.UniqueViolation | psycopg2.errors.DeadlockDetected):
                raise
            may_repeat = True
