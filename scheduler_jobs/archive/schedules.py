"""Checks the schedules of an export, and stores them.

The check takes as long as the server needs for all other rows, so it runs meanwhile, in a thread. It leaves
the id and the objective of each schedule in a temporary file, and a second reading of the export stores them.
"""

import functools
import json
import os
import struct
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import IO

import numpy as np
import psycopg2.errors
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.archive import blocks
from scheduler_jobs.archive.container import SCHEDULES, Reader, damaged
from scheduler_jobs.archive.staging import temporary_table
from scheduler_jobs.store.copying import copy_encoded, numeric
from scheduler_jobs.store.solutions import solution_ids, unpack_many
from solvers.problems.checker import InvalidSchedule
from solvers.problems.decimals import unscaled
from solvers.problems.many import objectives_of
from solvers.problems.model import Problem

_BYTES_A_COPY = 1 << 23
_PROBLEMS_KEPT = 64
_LARGEST_KEPT = 1 << 17  # of a problem's text
_STORED = "packed_solutions (id, instance_id, objective, packed_starts, packed_machines)"
_LENGTH = struct.Struct(">i").pack
_ID = slice(6, 22)  # within a row of a binary COPY


@dataclass(frozen=True, eq=False)
class Target:
    """An instance as this database has it."""

    id: int
    name: str
    digest: str
    decimals: int  # of its objective
    problem: str  # as JSON, which is many times smaller than a `Problem`


class _Notes:
    """Bytes on their way from the check to the thread that stores, which may be far behind."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._sizes: SimpleQueue[int | Future[None]] = SimpleQueue()
        self._offset = 0

    def put(self, note: bytes) -> None:
        self._file.write(note)
        self._file.flush()
        self._sizes.put(len(note))

    def end(self, check: Future[None]) -> None:
        self._sizes.put(check)

    def get(self) -> bytes:
        """Waits for the next note. Raises what the check raised in its place."""
        if isinstance(size := self._sizes.get(), Future):
            raise size.exception() or damaged("it changed while it was read")
        self._offset += size
        return os.pread(self._file.fileno(), size, self._offset - size)


class Schedules:
    """`targets` is by the file's ids of the instances."""

    def __init__(self, reader: Reader, targets: Mapping[int, Target]) -> None:
        self._reader = reader
        self._targets = targets
        self._may_repeat = False
        self._small = functools.lru_cache(_PROBLEMS_KEPT)(_problem)
        self._large = functools.lru_cache(1)(_problem)

    @contextmanager
    def checked_meanwhile(self, connection: Connection) -> Iterator[None]:
        """At its end they are stored, and listed in `incoming_schedules` under the file's instance ids."""
        stop = threading.Event()
        with tempfile.TemporaryFile() as file, ThreadPoolExecutor(1) as thread:
            notes = _Notes(file)
            thread.submit(self._check, notes, stop).add_done_callback(notes.end)
            try:
                yield
                self._store(connection, notes)
            finally:
                stop.set()

    def _blocks(self) -> Iterator[tuple[blocks.Block, Target]]:
        for block in blocks.decode(self._reader.member(SCHEDULES).read):
            if block.instance_id not in self._targets:
                raise damaged("it has schedules of an instance that it lacks")
            yield block, self._targets[block.instance_id]

    def _check(self, notes: _Notes, stop: threading.Event) -> None:
        for block, target in self._blocks():
            if stop.is_set():
                return
            problem = (self._large if len(target.problem) > _LARGEST_KEPT else self._small)(target)
            try:
                if (block.machines is None) != (not problem.alternatives):
                    raise ValueError("it must have machines just where the instance has a choice of them")
                starts = unpack_many(block.starts, problem.size)
                machines = None if block.machines is None else unpack_many(block.machines, problem.size)
                objectives = np.array(objectives_of(problem, starts, machines), np.int64)
            except (InvalidSchedule, OverflowError, ValueError) as error:
                raise damaged(f"a schedule of {target.name!r} fails the check ({error})") from None
            ids = solution_ids(target.digest + target.name, starts, machines)
            notes.put(b"".join([*ids, objectives.tobytes()]))

    def _store(self, connection: Connection, notes: _Notes) -> None:
        temporary_table(connection, "incoming_schedules", "(id uuid, instance_id bigint, objective numeric)")
        stored: list[bytes] = []
        listed: list[bytes] = []
        size = 0
        for block, target in self._blocks():
            count, note = len(block.starts), notes.get()
            ids = np.frombuffer(note, "V16", count).tolist()
            values = np.frombuffer(note, np.int64, offset=16 * count).tolist()
            objectives = [_objective(units, target.decimals) for units in values]
            here, there = _field(target.id.to_bytes(4)), _field(block.instance_id.to_bytes(8, signed=True))
            choices = [_LENGTH(-1)] * count if block.machines is None else map(_field, block.machines)
            # Each row begins with its number of fields and the length of its id.
            rows = [
                b"".join((b"\0\5\0\0\0\x10", key, here, objective, _LENGTH(len(starts)), starts, choice))
                for key, objective, starts, choice in zip(ids, objectives, block.starts, choices, strict=True)
            ]
            pairs = zip(ids, objectives, strict=True)
            listed.append(b"".join([b"\0\3\0\0\0\x10" + key + there + objective for key, objective in pairs]))
            stored += rows
            if (size := size + sum(map(len, rows))) >= _BYTES_A_COPY:
                self._send(connection, stored, listed)
                stored, listed, size = [], [], 0
        self._send(connection, stored, listed)
        connection.exec_driver_sql("ANALYZE incoming_schedules")

    def _send(self, connection: Connection, stored: list[bytes], listed: list[bytes]) -> None:
        """It looks for those that are here already only once it has met one."""
        copy_encoded(connection, "incoming_schedules", listed)
        stored.sort()  # the order in which coordinators write, against deadlocks
        while True:
            if self._may_repeat:
                rows = {row[_ID].hex(): row for row in stored}
                # The lock keeps a coordinator from discarding them.
                present = (
                    "SELECT id FROM packed_solutions WHERE id = ANY (CAST(:ids AS uuid[])) FOR KEY SHARE"
                )
                for key in connection.scalars(text(present), {"ids": "{" + ",".join(rows) + "}"}):
                    del rows[key.hex]
                stored = list(rows.values())
            try:
                with connection.begin_nested():
                    return copy_encoded(connection, _STORED, [b"".join(stored)])
            except DBAPIError as error:
                if not isinstance(
                    error.orig, psycopg2.errors.UniqueViolation | psycopg2.errors.DeadlockDetected
                ):
                    raise
                self._may_repeat = True


def _problem(target: Target) -> Problem:
    return Problem.from_data(json.loads(target.problem))


@functools.lru_cache(10_000)
def _objective(units: int, decimals: int) -> bytes:
    return _field(numeric(unscaled(units, decimals)))


def _field(value: bytes) -> bytes:
    return _LENGTH(len(value)) + value
