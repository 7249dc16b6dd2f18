"""NumPy's `.npy`. Only the header goes through NumPy's reader, so no pickle is ever loaded."""

import io
import math

import numpy as np

from solvers.errors import InputError
from solvers.files.formats import arrays
from solvers.files.formats.shop import Member
from solvers.files.formats.text import MAX_VALUES
from solvers.problems.model import MAX_HORIZON

NAME = "numpy"


def recognises(data: bytes) -> bool:
    return data.startswith(np.lib.format.MAGIC_PREFIX)


def read(data: bytes, format: str | None) -> list[Member]:
    array = _array(data)
    if not (np.abs(array.astype(np.float64)) <= MAX_HORIZON).all() or (array != np.round(array)).any():
        raise InputError("the array must hold whole numbers up to 2^53")
    try:
        return arrays.from_nested(array.astype(np.int64).tolist(), format)
    except arrays.NoShop as error:
        raise InputError(
            f"no format fits an array of the shape {array.shape}: {error}. The shapes that are read are "
            "(2, jobs, machines) and (jobs, machines, 2), or those of several instances"
        ) from None


def _array(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    except Exception as error:  # a damaged header raises errors of every kind, from the tokenizer's on
        raise InputError(f"this is not a .npy file that can be read ({str(error)[:200]})") from None
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded. Save plain numbers")
    if dtype.kind not in "iuf":
        raise InputError(f"the array must hold numbers, not {dtype.name}")
    count = math.prod(shape)
    if not 1 <= len(shape) <= 4 or min(shape) < 1 or count > MAX_VALUES:
        raise InputError(f"no format fits an array of the shape {shape}. The limit is {MAX_VALUES:,} values")
    if len(data) - file.tell() != count * dtype.itemsize:
        raise InputError(f"the file's length is not that of an array of the shape {shape}")
    return np.frombuffer(data, dtype, count, file.tell()).reshape(shape, order="F" if by_column else "C")
