"""Holds each step of a certificate to the rules, piece by piece. docs/certificates.md has the format."""

import gzip
import re
import zlib
from collections.abc import Callable
from io import BufferedReader
from typing import IO

import numpy as np

from solvers.problems.certificates import rules
from solvers.problems.certificates.constraints import Shop, constraints, require_certifiable
from solvers.problems.certificates.rules import HELD, LINE, TAIL, State
from solvers.problems.model import Problem

_SLOTS, _MOST_WORDS_HELD, _PIECE_BYTES, _LONGEST_LINE = 2**22, 2**26, 2**18, 2**24
_NUMBER = rb" \d{1,18}+"
_HEADER = re.compile(rb"makespan certificate 1\ninstance (\w+)\nbound(%b)\n" % _NUMBER)
_MIRROR = re.compile(rb"mirror(%b)(%b)\n" % (_NUMBER, _NUMBER))
# Each repeat is atomic too, or Python 3.11.2 would keep the part of one that fails half way.
_STEPS = re.compile(rb"(?>(?:n@(?> [glb]@@)*+|f)(?> u@| w@@@)*+\n)*+".replace(b"@", _NUMBER))
_FAULTS = {
    rules.UNKNOWN_NAME: "names an operation, a pair, a resource or a slot that does not exist",
    rules.EMPTY_SLOT: "uses a slot that is empty",
    rules.DOES_NOT_FOLLOW: "does not follow: its atoms and hints lead to no contradiction",
}


class InvalidCertificate(Exception):
    """The message says why."""


def verified_bound(problem: Problem, file: BufferedReader, progress: Callable[[], object] = bool) -> int:
    """The makespan, in the problem's units, below which `file` proves that there is no schedule."""
    require_certifiable(problem)
    try:
        return _check(problem, gzip.GzipFile(fileobj=file) if file.peek(1)[:1] == b"\x1f" else file, progress)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InvalidCertificate(f"it is cut off or damaged ({error})") from None


def _check(problem: Problem, file: IO[bytes] | gzip.GzipFile, progress: Callable[[], object]) -> int:
    lines = b"".join(file.readline(200) for _ in range(3)).replace(b"\r\n", b"\n")
    if not (header := _HEADER.fullmatch(lines)):
        raise InvalidCertificate("it does not begin as a certificate of version 1 does")
    if header[1].decode() != problem.digest:
        raise InvalidCertificate("it is of another instance")
    bound, piece = int(header[2]), _next_piece(file)
    shop, cells = constraints(problem, bound - 1)
    if mirror := _MIRROR.match(piece):
        _assume_order(problem, shop, cells, int(mirror[1]), int(mirror[2]))
    state = _first_state(shop, cells, line=2 + bool(mirror))
    refuted = bool((cells[0 : 2 * problem.size : 2] + shop.duration > bound - 1).any())
    piece = b"f\n" + piece[mirror.end() if mirror else 0 :]  # the first facts are the jobs' own
    while True:
        steps = _STEPS.match(piece)
        assert steps is not None
        if not refuted:
            state, refuted = _check_piece(shop, state, steps[0])
        progress()
        rest, piece = piece[steps.end() :], _next_piece(file)
        if rest or not piece:
            break
    if rest.rstrip() != b"end" or piece:
        raise InvalidCertificate(f"{rest[:40]!r} is not a step" if b"\n" in rest else "it is cut off")
    if not refuted:
        raise InvalidCertificate("its steps end without a contradiction")
    return bound


def _next_piece(file: IO[bytes] | gzip.GzipFile) -> bytes:
    piece, line = file.read(_PIECE_BYTES), file.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise InvalidCertificate(
            f"it has a line of over {_LONGEST_LINE >> 20} MB, which this checker does not read"
        )
    return (piece + line).replace(b"\r\n", b"\n")


def _assume_order(problem: Problem, shop: Shop, cells: np.ndarray, early: int, late: int) -> None:
    """Read backwards, a schedule of an open shop is one too, with every order turned round."""
    places = range(*shop.first_partner[early : early + 2]) if early < problem.size else ()
    orders = [shop.before[place] for place in places if shop.partner[place] == late]
    if problem.follows.any() or not orders:
        raise InvalidCertificate(
            "its mirror needs an open shop, and two operations that share a machine or a job"
        )
    cells[orders[0]] = 1


def _first_state(shop: Shop, cells: np.ndarray, line: int) -> State:
    """Every time is in the queue, each job's in its own direction."""
    times = 2 * len(shop.duration)
    queue, queued = np.zeros(1 << len(cells).bit_length(), np.int64), np.zeros_like(cells)
    queue[:times], queued[:times] = np.append(np.arange(0, times, 2), np.arange(times - 1, 0, -2)), 1
    counts = np.zeros(4, np.int64)
    counts[[TAIL, HELD, LINE]] = times, 1, line
    arcs, start, held = (np.zeros(size, np.int64) for size in (times, _SLOTS, 1))
    return State(cells.copy(), cells, arcs, queue, queued, start, held, counts)


def _check_piece(shop: Shop, state: State, text: bytes) -> tuple[State, bool]:
    for code, letter in enumerate(rules.LETTERS, 1):
        text = text.replace(bytes([letter]), b" -%d " % code)
    words = np.fromstring(text, np.int64, sep=" ") if text else np.zeros(0, np.int64)
    if state.counts[HELD] + len(words) >= len(state.held):
        state = _with_room(state, len(words))
    outcome = rules.check_steps(shop, state, words)
    if outcome in _FAULTS:
        raise InvalidCertificate(f"line {state.counts[LINE]} {_FAULTS[outcome]}")
    return state, outcome == rules.REFUTED


def _with_room(state: State, more: int) -> State:
    """Drops the nogoods whose slots have been used again."""
    slots = np.flatnonzero(state.start)
    lengths = 1 + 2 * state.held[state.start[slots]]
    starts, end = 1 + lengths.cumsum() - lengths, 1 + int(lengths.sum())
    if end > _MOST_WORDS_HELD:
        raise InvalidCertificate("it keeps more nogoods at once than this checker holds")
    held = np.zeros(2 * end + 16 * more + 1, np.int64)
    for part in np.array_split(np.arange(len(slots)), 1 + end // 2**20) if len(slots) else ():
        moves = np.repeat(state.start[slots[part]] - starts[part], lengths[part])
        places = starts[part[:1]] + np.arange(len(moves))
        held[places] = state.held[places + moves]
    state.start[slots], state.counts[HELD] = starts, end
    return state._replace(held=held)
