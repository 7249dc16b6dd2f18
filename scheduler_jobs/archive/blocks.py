"""Schedules in an export: one block after another, each of schedules of one instance.

A block is `_HEADER`, the length of each item in four bytes, and the items. An item is what `solutions.pack`
makes: first come the starts of each schedule and then, where they are chosen, the machines of each. There are
no ids and no objectives, which an import works out for itself.
"""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import IO

import numpy as np

from scheduler_jobs.archive.container import damaged
from scheduler_jobs.store.copying import COPY_HEADER, COPY_TRAILER
from scheduler_jobs.store.solutions import pack_plainly

_HEADER = struct.Struct("<qI?")  # the instance's id, the number of schedules, and whether machines follow
_BLOCK_BYTES = 1 << 17  # what is unpacked at once should fit a processor's cache
_MOST_SCHEDULES = 10_000
_MOST_BYTES = 1 << 25  # more than a full block and the largest schedule
_WAITING_BYTES = 1 << 25

# A row of `Packer.COLUMNS` in a binary COPY, up to its starts: instance, whether it is an array, length.
_ROW = struct.Struct(">2x4xi4x?i")
_ARRAY = struct.Struct(">12xi4x")  # the number of elements. Each has its length before it.


@dataclass(frozen=True)
class Block:
    instance_id: int
    starts: list[bytes]
    machines: list[bytes] | None


class Packer:
    """Takes the rows of a binary COPY of `COLUMNS`, in any order, and writes them as blocks."""

    # Earlier releases stored arrays.
    COLUMNS = """
        instance_id, packed_starts IS NULL,
        coalesce(packed_starts, array_send(starts_16), array_send(starts_32), array_send(starts_64)),
        packed_machines
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._blocks: dict[tuple[int, bool], list[tuple[bytes, bytes]]] = defaultdict(list)
        self._sizes: dict[tuple[int, bool], int] = defaultdict(int)
        self._waiting = 0

    def write(self, row: bytes) -> None:
        """The driver calls this once for each row."""
        if (row := row.removeprefix(COPY_HEADER)) == COPY_TRAILER:
            return self._flush_all()
        instance_id, is_array, length = _ROW.unpack_from(row)
        starts, machines = row[_ROW.size : _ROW.size + length], row[_ROW.size + length + 4 :]
        if is_array:
            count = _ARRAY.unpack_from(starts)[0]
            width = (length - _ARRAY.size) // count - 4
            starts = pack_plainly(np.ndarray(count, f">i{width}", starts, _ARRAY.size + 4, 4 + width), width)
        key, size = (instance_id, bool(machines)), len(starts) + len(machines) + 100  # with Python's share
        self._blocks[key].append((starts, machines))
        self._sizes[key] += size
        self._waiting += size
        if self._sizes[key] >= _BLOCK_BYTES:
            self._flush(key)
        elif self._waiting >= _WAITING_BYTES:
            self._flush_all()

    def _flush_all(self) -> None:
        for key in sorted(self._blocks):
            self._flush(key)

    def _flush(self, key: tuple[int, bool]) -> None:
        starts, machines = zip(*self._blocks.pop(key), strict=True)
        self._waiting -= self._sizes.pop(key)
        self._file.write(encode(Block(key[0], list(starts), list(machines) if key[1] else None)))


def encode(block: Block) -> bytes:
    items = block.starts + (block.machines or [])
    header = _HEADER.pack(block.instance_id, len(block.starts), block.machines is not None)
    return b"".join([header, struct.pack(f"<{len(items)}I", *map(len, items)), *items])


def decode(read: Callable[[int], bytes]) -> Iterator[Block]:
    def exactly(size: int, start: bytes = b"") -> bytes:
        if size > _MOST_BYTES or len(data := start + read(size - len(start))) < size:
            raise damaged("a block of schedules is not of the size that it gives")
        return data

    while start := read(1):
        instance_id, count, has_machines = _HEADER.unpack(exactly(_HEADER.size, start))
        if not 0 < count <= _MOST_SCHEDULES:
            raise damaged(f"a block claims {count:,} schedules")
        number = count * (1 + has_machines)
        ends = [0, *accumulate(struct.unpack(f"<{number}I", exactly(4 * number)))]
        data = exactly(ends[-1])
        items = [data[first:last] for first, last in pairwise(ends)]
        yield Block(instance_id, items[:count], items[count:] if has_machines else None)
