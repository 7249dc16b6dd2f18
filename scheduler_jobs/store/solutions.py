"""How a schedule is named, packed, stored and discarded. In SQL, `unpacked` reads what `pack` writes."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from uuid import UUID

import numpy as np
import psycopg2.errors
from sqlalchemy import Connection, text
from sqlalchemy.exc import IntegrityError

from scheduler_jobs.store.copying import copy_in
from scheduler_jobs.store.rows import Row
from solvers.problems.decimals import Value, scaled
from solvers.problems.many import Matrix
from solvers.problems.model import Integers, Problem, Solution

_STEPS = 0  # the first byte of that form. Any other is the width of little-endian integers.
_CARRY = 255
# Above this size, a best schedule outlasts the next only if the run is twice as old as at the last that did.
MOST_OPERATIONS_ALL_KEPT = 2000
_USERS = ("runs", "attempts", "checkpoints", "legs", "improvements", "pool_changes", "drawn_solutions")
_AMONG = "id = ANY (CAST(:ids AS uuid[]))"


def content_hash(content: bytes) -> bytes:
    """Stored as a uuid, so it must never change."""
    return hashlib.sha256(content).digest()[:16]


def solution_ids(instance_key: str, starts: Matrix, machines: Matrix | None) -> list[bytes]:
    """For a schedule in each row."""
    numbers = np.ascontiguousarray(starts if machines is None else np.hstack([starts, machines]), "<i8")
    key = instance_key.encode() + b"\0"
    return [content_hash(key + row.data) for row in numbers]


def solution_rows(
    instance_key: str, instance_id: int, solutions: Sequence[Solution], value: Callable[[int], Value]
) -> list[Row]:
    """`instance_key` is the instance's digest and then its name. `value` is the problem's."""
    starts = np.stack([solution.starts for solution in solutions])
    chosen = [solution.machines for solution in solutions if solution.machines is not None]
    machines = np.stack(chosen) if chosen else None
    ids, packed_starts = solution_ids(instance_key, starts, machines), pack_many(starts)
    packed_machines = [None] * len(ids) if machines is None else pack_many(machines)
    return [
        {
            "id": ids[number].hex(),
            "instance_id": instance_id,
            "objective": value(solution.objective),
            "packed_starts": packed_starts[number],
            "packed_machines": packed_machines[number],
        }
        for number, solution in enumerate(solutions)
    ]


def pack(numbers: Integers) -> bytes:
    return pack_many(numbers[None])[0]


def pack_many(numbers: Matrix) -> list[bytes]:
    """Each row in the shorter of two forms, for numbers that are not negative.

    One is the narrowest integers that hold them. The other gives a modulus, in four bytes, and then the step
    from each number to the next: a byte 255 for each 255 in it, and a byte for the rest. Starts rise along a
    job by small steps, and the modulus makes the fall to the next job a small step too.
    """
    highest = numbers.max(axis=1).tolist()
    widths = [next(width for width in (1, 2, 4, 8) if most < 256**width) for most in highest]
    packed = {}
    if rows := [row for row, most in enumerate(highest) if 256 <= most < 2**31 - 1]:
        steps, moduli = numbers[rows].astype(np.int32), np.array([highest[row] + 1 for row in rows], np.int32)
        steps[:, 1:] -= steps[:, :-1]
        steps += (steps < 0) * moduli[:, None]
        carries = steps // _CARRY
        lengths = carries.sum(axis=1) + steps.shape[1]
        shorter = lengths + 4 < np.array(widths)[rows] * steps.shape[1]
        steps, carries, lengths = steps[shorter].ravel(), carries[shorter].ravel(), lengths[shorter]
        body = np.full(lengths.sum(), _CARRY, np.uint8)
        body[(carries + 1).cumsum() - 1] = steps - carries * _CARRY
        data, end = body.tobytes(), 0
        for row, length in zip(itertools.compress(rows, shorter), lengths.tolist(), strict=True):
            packed[row] = (
                bytes([_STEPS]) + (highest[row] + 1).to_bytes(4, "little") + data[end : end + length]
            )
            end += length
    return [packed.get(row) or pack_plainly(numbers[row], width) for row, width in enumerate(widths)]


def pack_plainly(numbers: Integers, width: int) -> bytes:
    return bytes([width]) + numbers.astype(f"<u{width}").tobytes()


def unpack(packed: bytes) -> Integers:
    if packed[0] != _STEPS:
        return np.frombuffer(packed, f"<u{packed[0]}", offset=1).astype(np.int64)
    body = np.frombuffer(packed, np.uint8, offset=5)
    return body.cumsum(dtype=np.int64)[body != _CARRY] % int.from_bytes(packed[1:5], "little")


def unpack_many(items: Sequence[bytes], size: int) -> Matrix:
    """A row for each item. Raises `ValueError` unless each has `size` numbers, which SQL reads alike."""
    by_form = defaultdict(list)
    for place, item in enumerate(items):
        by_form[item[:1]].append(place)
    if [*by_form] == [bytes([_STEPS])]:
        return _unpack_steps(items, size)
    numbers = np.empty((len(items), size), np.int64)
    for form, places in by_form.items():
        own, width = [items[place] for place in places], int.from_bytes(form)
        if form == bytes([_STEPS]):
            numbers[places] = _unpack_steps(own, size)
        elif width in (1, 2, 4, 8) and set(map(len, own)) == {1 + width * size}:
            numbers[places] = np.frombuffer(b"".join(item[1:] for item in own), f"<u{width}").reshape(
                -1, size
            )
        else:
            raise ValueError(f"it does not hold {size} numbers")
    return numbers


def _unpack_steps(items: Sequence[bytes], size: int) -> Matrix:
    lengths = np.array([len(item) - 5 for item in items])
    body = np.frombuffer(b"".join([item[5:] for item in items]), np.uint8)
    last_bytes = np.flatnonzero(body != _CARRY)
    whole = len(last_bytes) == len(items) * size and lengths.max() <= 4 * size
    if not whole or not np.array_equal(last_bytes[size - 1 :: size] + 1, lengths.cumsum()):
        raise ValueError(f"it does not hold {size} numbers")
    moduli = np.frombuffer(b"".join([item[1:5] for item in items]), "<i4")
    if moduli.min() <= 0:
        raise ValueError("its modulus is not positive")
    sums = body.cumsum(dtype=np.int32)[last_bytes].reshape(-1, size)  # they may wrap, but no item's own does
    sums[1:] -= sums[:-1, -1:].copy()
    return np.fmod(sums, moduli[:, None], out=sums)


def store_solutions(connection: Connection, rows: Mapping[str, Row]) -> None:
    """Stores those that are new, and keeps others from deleting the rest until the transaction ends."""
    missing = set(rows)
    while missing:
        present = text(f"SELECT id::text FROM packed_solutions WHERE {_AMONG} FOR KEY SHARE")
        found = connection.scalars(present, {"ids": "{" + ",".join(missing) + "}"})
        missing -= {identity.replace("-", "") for identity in found}
        try:
            with connection.begin_nested():
                # Coordinators share the table. One order of rows keeps them from deadlocking.
                copy_in(connection, "packed_solutions", [rows[key] for key in sorted(missing)])
            return
        except IntegrityError as error:
            if not isinstance(error.orig, psycopg2.errors.UniqueViolation):  # another was quicker
                raise


def read_solutions(connection: Connection, problems: Mapping[UUID, Problem]) -> dict[UUID, Solution]:
    """`problems` has the problem of each that is wanted."""
    stored = f"""
        SELECT id, objective, packed_starts, packed_machines,
            coalesce(starts_16::bigint[], starts_32::bigint[], starts_64) AS starts
        FROM packed_solutions WHERE {_AMONG}
    """
    return {
        row.id: Solution(
            scaled(row.objective, problems[row.id].decimals),
            np.array(row.starts, np.int64) if row.packed_starts is None else unpack(bytes(row.packed_starts)),
            None if row.packed_machines is None else unpack(bytes(row.packed_machines)),
        )
        for row in connection.execute(text(stored), {"ids": list(map(str, problems))})
    }


def best_solutions(connection: Connection, run_ids: Collection[int]) -> list[str]:
    """Those that the runs and their checkpoints hold now."""
    if not run_ids:
        return []
    held = """
        SELECT solution_id::text FROM runs WHERE id = ANY (:runs) AND solution_id IS NOT NULL
        UNION SELECT solution_id::text FROM checkpoints WHERE run_id = ANY (:runs) AND solution_id IS NOT NULL
    """
    return list(connection.scalars(text(held), {"runs": list(run_ids)}))


def discard_unused(connection: Connection, ids: Collection[str]) -> int:
    """Deletes those that nothing refers to, and gives their size in bytes."""
    if not ids:
        return 0
    # Two statements, so that the second sees each reference that was made before the lock.
    lock = f"SELECT id::text FROM packed_solutions WHERE {_AMONG} FOR UPDATE SKIP LOCKED"
    locked = list(connection.scalars(text(lock), {"ids": list(ids)}))
    unused = " AND ".join(f"NOT EXISTS (SELECT FROM {table} WHERE solution_id = s.id)" for table in _USERS)
    delete = f"""
        DELETE FROM packed_solutions s WHERE {_AMONG} AND {unused}
        RETURNING coalesce(octet_length(packed_starts), 0)
    """
    return sum(connection.scalars(text(delete), {"ids": locked}))
