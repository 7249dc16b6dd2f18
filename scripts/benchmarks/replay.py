"""A pool that plays a recorded run on any number of cores, for `scale.py`."""

import dataclasses
import heapq
import pickle
import time
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from cluster.messages import Assignment, Host, Progress, Report, Started
from solvers.contract.events import PoolChange
from solvers.problems.model import Integers, Problem, Solution
from solvers.running.run import Run, RunSpec, Slice

_HOST = Host("replay", "none", 0, {})
_SEED_BITS = 20
_REPORTS_A_POLL = 50


@dataclass(frozen=True)
class Recording:
    slices: list[bytes]  # pickled with their checkpoints, as they would come from Ray
    loose: dict[bytes, Integers]  # of each stored schedule, operations that can start one unit later
    events: int
    pool_changes: int


def record(spec: RunSpec, slice_seconds: float, checkpoint_seconds: float) -> Recording:
    run, slices = Run(spec), []
    loose: dict[bytes, Integers] = {}
    last_checkpoint, pool_changes = 0.0, 0
    piece: Slice | None = None
    while not run.finished:
        due = (piece.cpu_seconds if piece else 0) + slice_seconds
        piece = _advance_until(run, due)
        checkpoint = None
        if not piece.finished and piece.cpu_seconds - last_checkpoint >= checkpoint_seconds:
            checkpoint, last_checkpoint = run.checkpoint(), piece.cpu_seconds
        slices.append(pickle.dumps((piece, checkpoint)))
        pool_changes += sum(isinstance(event.change, PoolChange) for event in piece.events)
        loose |= {one.starts.tobytes(): _loose_operations(spec.problem, one) for one in _stored(piece)}
    assert piece is not None
    return Recording(slices, loose, piece.event_count, pool_changes)


def _advance_until(run: Run, cpu_seconds: float) -> Slice:
    """Slices by CPU time, so that a busy machine records the same run."""
    piece = run.advance(0)
    events = [*piece.events]
    while not piece.finished and piece.cpu_seconds < cpu_seconds:
        piece = run.advance(cpu_seconds - piece.cpu_seconds)
        events += piece.events
    return dataclasses.replace(piece, events=tuple(events))


def _stored(piece: Slice) -> list[Solution]:
    members = [event.change.solution for event in piece.events if isinstance(event.change, PoolChange)]
    return [*members, piece.best] if piece.best else members


def _loose_operations(problem: Problem, solution: Solution) -> Integers:
    latest_end = np.full(problem.size, solution.objective)
    for resource in (problem.job, problem.machine):
        order = np.lexsort((solution.starts, resource))
        followed = resource[order][:-1] == resource[order][1:]
        before, after = order[:-1][followed], order[1:][followed]
        latest_end[before] = np.minimum(latest_end[before], solution.starts[after])
    return np.flatnonzero(solution.starts + problem.duration < latest_end)[:_SEED_BITS]


class ReplayPool:
    """Each core reports a slice every `slice_seconds`. With 0, reports come as fast as they are taken."""

    def __init__(self, recording: Recording, cores: int, slice_seconds: float) -> None:
        self.cores = cores
        self.worst_delay = 0.0  # of a report, from when it was due until it was taken
        self._recording = recording
        self._slice_seconds = slice_seconds
        self._due: list[tuple[float, Hashable, int, int]] = []  # a heap of (time, key, seed, slice number)
        self._submitted = 0

    @property
    def wanted(self) -> int:
        return self.cores - len(self._due)

    def submit(self, assignment: Assignment) -> None:
        # The first runs start over the length of a slice, as a cluster's actors would.
        delay = self._slice_seconds * self._submitted / self.cores if self._submitted < self.cores else 0
        self._submitted += 1
        heapq.heappush(self._due, (time.monotonic() + delay, assignment.key, assignment.spec.seed, -1))

    def poll(self, timeout: float, backlog: int) -> list[Report]:
        wait = self._due[0][0] - time.monotonic() if self._due else timeout
        time.sleep(min(max(wait, 0), timeout))
        reports: list[Report] = []
        now = time.monotonic()
        while self._due and self._due[0][0] <= now and len(reports) < _REPORTS_A_POLL:
            due, key, seed, number = heapq.heappop(self._due)
            self.worst_delay = max(self.worst_delay, now - due)
            reports.append(Started(key, _HOST) if number < 0 else self._progress(key, seed, number))
            if number + 1 < len(self._recording.slices):
                heapq.heappush(self._due, (due + self._slice_seconds, key, seed, number + 1))
        return reports

    def stop(self) -> None:
        raise KeyboardInterrupt

    def drop(self, key: Hashable) -> None:
        raise RuntimeError("the coordinator refused a recorded slice")

    def _progress(self, key: Hashable, seed: int, number: int) -> Progress:
        """The seed's bits delay loose operations, so that each run has valid schedules of its own."""
        piece, checkpoint = pickle.loads(self._recording.slices[number])
        bits = (seed >> np.arange(_SEED_BITS)) & 1
        for starts in {id(one.starts): one.starts for one in _stored(piece)}.values():
            loose = self._recording.loose[starts.tobytes()]
            starts[loose] += bits[: len(loose)]
        return Progress(key, piece, checkpoint)
