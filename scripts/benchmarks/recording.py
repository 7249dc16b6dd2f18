"""A real run, recorded slice by slice, for `replay.py` to play."""

import dataclasses
import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cluster.actors.outbox import Outbox, merged
from cluster.messages import Progress
from solvers.contract.events import Event, Improvement, PoolChange
from solvers.problems.model import Integers, Problem, Solution
from solvers.running.run import Run, RunSpec, Slice

_SEED_BITS = 20

Take = tuple[Slice, bytes]  # with the checkpoint at its end


def record(spec: RunSpec, slice_seconds: float, seconds: float) -> Iterator[Take]:
    """The run's first `seconds`. It slices by CPU time, so that a busy machine records the same run."""
    run, due = Run(spec), 0.0
    while not run.finished and due < seconds:
        due += slice_seconds
        piece = run.advance(0)
        while not piece.finished and piece.cpu_seconds < due:
            piece = merged(piece, run.advance(due - piece.cpu_seconds))
        yield piece, run.checkpoint()


def without_opening(takes: Sequence[Take], skipped: int) -> list[Take]:
    """The later slices, as of a run that has the best schedule and bound of the skipped ones at once."""
    if not skipped:
        return list(takes)
    last = takes[skipped - 1][0]
    assert last.best is not None
    found = Improvement(last.best.objective, last.lower_bound, last.best)
    opening, shift = [Event(0, last.work, last.cpu_seconds, "", found)], last.event_count - 1
    later = []
    for piece, checkpoint in takes[skipped:]:
        events = (*opening, *(dataclasses.replace(one, number=one.number - shift) for one in piece.events))
        later.append(
            (dataclasses.replace(piece, events=events, event_count=piece.event_count - shift), checkpoint)
        )
        opening = []
    return later


@dataclass(frozen=True)
class Recording:
    slices: list[bytes]  # pickled, so that each use has arrays of its own
    sizes: list[int]  # as an outbox counts them
    checkpoints: list[bytes]
    loose: dict[bytes, Integers]  # of each stored schedule, operations that can start one unit later
    events: int

    @classmethod
    def of(cls, problem: Problem, takes: Sequence[Take]) -> "Recording":
        pieces = [piece for piece, _ in takes]
        loose = {one.starts.tobytes(): _loose_operations(problem, one) for one in _stored(pieces)}
        slices, checkpoints = list(map(pickle.dumps, pieces)), [checkpoint for _, checkpoint in takes]
        return cls(slices, list(map(_size, pieces)), checkpoints, loose, pieces[-1].event_count)

    def slice(self, number: int, seed: int) -> Slice:
        """The seed's bits delay loose operations, so that each run has valid schedules of its own."""
        piece: Slice = pickle.loads(self.slices[number])
        bits = (seed >> np.arange(_SEED_BITS)) & 1
        for starts in {id(one.starts): one.starts for one in _stored([piece])}.values():
            loose = self.loose[starts.tobytes()]
            starts[loose] += bits[: len(loose)]
        return piece


def _size(piece: Slice) -> int:
    outbox = Outbox()
    outbox.put(Progress(0, piece, None))
    return outbox.size


def _stored(pieces: Iterable[Slice]) -> Iterator[Solution]:
    for piece in pieces:
        yield from (event.change.solution for event in piece.events if isinstance(event.change, PoolChange))
        if piece.best is not None:
            yield piece.best


def _loose_operations(problem: Problem, solution: Solution) -> Integers:
    latest_end = np.full(problem.size, solution.objective)
    for resource in (problem.job, problem.machine):
        order = np.lexsort((solution.starts, resource))
        followed = resource[order][:-1] == resource[order][1:]
        before, after = order[:-1][followed], order[1:][followed]
        latest_end[before] = np.minimum(latest_end[before], solution.starts[after])
    return np.flatnonzero(solution.starts + problem.duration < latest_end)[:_SEED_BITS]
