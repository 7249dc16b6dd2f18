"""Writes a certificate, with only the steps that it needs. docs/certificates.md has the format."""

import zlib
from collections.abc import Iterator

import numpy as np

from solvers.engines.booleans.network import Network
from solvers.engines.certificates.journal import Journal
from solvers.engines.certificates.kernels import Slots, keep_needed, spell
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.engine import NUMBER_BITS, side_bits
from solvers.engines.learning.symmetry import fixed_orders
from solvers.problems.bounds.one_machine import bottleneck
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.model import Problem

_BYTES_A_WORD = 48


def certificate(
    problem: Problem, network: Network | None = None, journal: Journal | None = None
) -> Iterator[bytes]:
    """Of the journal's conclusion, or else of the bound that needs no search."""
    simple, (bound, pages) = simple_bound(problem), journal.conclusion if journal else (0, [])
    yield f"makespan certificate 1\ninstance {problem.digest}\nbound {max(bound, simple)}\n".encode()
    if bound <= simple:
        yield (
            " ".join(
                ["f", *(f"w {r} {a} {max(0, simple - 1 - tail)}" for r, a, tail in _full_windows(problem))]
            ).encode()
            + b"\n"
        )
    else:
        assert network is not None and journal is not None
        names = _names(network)
        for literal in fixed_orders(network):
            yield f"mirror {names[literal, 1]} {names[literal, 2]}\n".encode()
        bits = side_bits(network.booleans + len(network.earliest))
        for words in _needed(journal, pages):
            text = np.empty(_BYTES_A_WORD * len(words), np.uint8)
            yield text[: spell(words, names, bits, text)].tobytes()
    yield b"end\n"


def _full_windows(problem: Problem) -> list[tuple[int, int, int]]:
    """Each as a resource, an opening, and how long before the end it closes."""
    if not problem.open_jobs:
        return [bottleneck(problem)]
    loads = np.zeros(problem.machine_count + len(problem.jobs), np.int64)
    np.add.at(loads, problem.machine, problem.duration)
    np.add.at(loads, problem.machine_count + problem.job, problem.duration)
    return [(int(loads.argmax()), 0, 0)]


def _names(network: Network) -> Array:
    """By side: the letter of its atoms, their operation, and for an order the later one."""
    operation, literals = network.tail - 1, np.arange(len(network.tail))
    orders = np.stack([np.full_like(operation, ord("b")), operation, operation[literals ^ 1]], axis=1)
    sides = np.arange(2 * len(network.earliest))
    times = np.stack([np.where(sides & 1, ord("l"), ord("g")), (sides >> 1) - 1, 0 * sides], axis=1)
    return np.concatenate([orders, np.zeros((2, 3), np.int64), times])


def _needed(journal: Journal, pages: list[int]) -> Iterator[Array]:
    """Reads the pages backwards for what is needed, and then gives that in its order."""
    steps = np.zeros(1 << NUMBER_BITS, np.int64)
    for number, notebook in journal.notebooks.items():
        steps[number] = notebook.fails + 1
    of_step, free = np.zeros((2, steps.sum()), np.int32)
    slots = Slots(steps.cumsum() - steps, of_step, free, np.zeros(2, np.int64))
    kept = []
    for key in reversed(pages):
        words = journal.words(key)
        kept.append(zlib.compress(words[: keep_needed(words, slots, np.empty_like(words))].tobytes(), 1))
    while kept:
        yield np.frombuffer(bytearray(zlib.decompress(kept.pop())), np.int64)
