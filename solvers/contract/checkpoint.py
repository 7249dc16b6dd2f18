"""Checkpoints: a compressed `.npz` archive of arrays with a JSON index. Nothing is pickled.

Format 2 keeps each field of a long array apart, and in the narrowest integers that hold it.
"""

import io
import json
import zipfile
from typing import Any

import numpy as np

from solvers.contract.solver import State
from solvers.problems.model import Solution

FORMAT_VERSION = 2
_READABLE = (1, 2)
_LEAST_NARROWED_BYTES = 2048  # a member of the archive costs more than a shorter array could save


class CheckpointError(Exception):
    """A checkpoint is damaged, of another version, or of another run."""


def encode(state: State) -> bytes:
    arrays: list[np.ndarray] = []

    def plain(value: object) -> object:
        if isinstance(value, np.ndarray) and (columns := _columns(value)):
            first = len(arrays)
            arrays.extend([value[:0], *columns])  # the first of them keeps the type
            return {"$columns": first}
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"$array": len(arrays) - 1}
        if isinstance(value, Solution):
            machines = [] if value.machines is None else [value.machines]
            return {"$solution": [value.objective, value.starts, *machines]}
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")

    index = json.dumps({"format": FORMAT_VERSION, "state": state}, default=plain)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("index.json", index)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def decode(checkpoint: bytes) -> State:
    def load(number: int) -> np.ndarray:
        # Reading a whole member verifies its CRC.
        return np.load(io.BytesIO(archive.read(f"{number}.npy")), allow_pickle=False)

    def revive(item: dict[str, Any]) -> object:
        if "$array" in item:
            return load(item["$array"])
        if (first := item.get("$columns")) is not None:
            kind, column = load(first).dtype, load(first + 1)
            if kind.names is None:
                return column.astype(kind)
            array = np.zeros(column.shape, kind)
            for number, name in enumerate(kind.names, first + 1):
                array[name] = load(number)
            return array
        return Solution(*item["$solution"]) if "$solution" in item else item

    try:
        with zipfile.ZipFile(io.BytesIO(checkpoint)) as archive:
            index = json.loads(archive.read("index.json"), object_hook=revive)
        version, state = index["format"], index["state"]
    except Exception as error:  # zipfile, zlib, json and numpy each have errors of their own
        raise CheckpointError(f"the checkpoint is damaged ({error})") from error
    if version not in _READABLE:
        raise CheckpointError(f"the checkpoint has format version {version}, not {FORMAT_VERSION}")
    return state


def _columns(array: np.ndarray) -> list[np.ndarray]:
    """Nothing for an array that is best kept as it is."""
    if array.nbytes < _LEAST_NARROWED_BYTES or array.ndim == 0:
        return []
    fields = [array[name] for name in array.dtype.names] if array.dtype.names else [array]
    if any(field.dtype.kind not in "iu" or field.shape != array.shape for field in fields):
        return []
    return [field.astype(_narrowest(field), order="K") for field in fields]


def _narrowest(numbers: np.ndarray) -> np.dtype:
    least, most = int(numbers.min()), int(numbers.max())
    for kind in map(np.dtype, ("i1", "i2", "i4")):
        if kind.itemsize < numbers.itemsize and np.iinfo(kind).min <= least and most <= np.iinfo(kind).max:
            return kind
    return numbers.dtype
