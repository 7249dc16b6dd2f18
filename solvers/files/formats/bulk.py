"""Reads the numbers of many lines at once."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from solvers.files.formats.text import Line

_PLAIN = b"0123456789- \t\n"
_LONGEST = 18  # digits that always fit 64 bits
_WORTH_IT = 4096  # characters


def integer_rows(lines: Sequence[Line]) -> Iterator[list[int]]:
    """`Line.integers` of each. Anything but plain numbers is left to that, which names the fault."""
    data = "\n".join(["", *(line.text for line in lines), ""]).encode()
    if len(data) < _WORTH_IT or data.translate(None, _PLAIN):
        return map(Line.integers, lines)
    letters = np.frombuffer(data, np.uint8)
    in_word = letters > ord(" ")
    edges = np.flatnonzero(in_word[1:] != in_word[:-1])  # before each word, and at its last letter
    signs = np.flatnonzero(letters == ord("-"))
    stray_sign = in_word[signs - 1].any() or (letters[signs + 1] < ord("0")).any()
    if stray_sign or (edges[1::2] - edges[::2]).max() > _LONGEST:
        return map(Line.integers, lines)
    values = np.fromstring(data, dtype=np.int64, sep=" ").tolist()
    offsets = np.searchsorted(edges[::2], np.flatnonzero(letters == ord("\n"))).tolist()
    return (values[first:last] for first, last in pairwise(offsets))
