"""Checkpoints: a compressed `.npz` archive of arrays with a JSON index. Nothing is pickled."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from solvers.contract.solver import State
from solvers.problems.model import Solution

FORMAT_VERSION = 1


class CheckpointError(Exception):
    """A checkpoint is damaged, of another version, or of another run."""


def encode(state: State) -> bytes:
    arrays: list[np.ndarray] = []

    def plain(value: object) -> object:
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
    def revive(item: dict[str, Any]) -> object:
        if "$array" in item:
            # Reading a whole member verifies its CRC.
            return np.load(io.BytesIO(archive.read(f"{item['$array']}.npy")), allow_pickle=False)
        return Solution(*item["$solution"]) if "$solution" in item else item

    try:
        with zipfile.ZipFile(io.BytesIO(checkpoint)) as archive:
            index = json.loads(archive.read("index.json"), object_hook=revive)
        version, state = index["format"], index["state"]
    except Exception as error:  # zipfile, zlib, json and numpy each have errors of their own
        raise CheckpointError(f"the checkpoint is damaged ({error})") from error
    if version != FORMAT_VERSION:
        raise CheckpointError(f"the checkpoint has format version {version}, not {FORMAT_VERSION}")
    return state
