"""The reports that wait in an actor for the coordinator, in bounded memory."""

import dataclasses

from cluster.messages import LARGE_OPERATIONS, Progress, Report
from solvers.contract.events import Event, Improvement
from solvers.problems.model import Solution
from solvers.running.run import Slice

LIMIT_BYTES = 32 * 2**20
_EVENT_BYTES = 500  # the Python objects around a schedule


class Outbox:
    """Merges a run's slices, so that it holds every event but only the newest checkpoint."""

    def __init__(self) -> None:
        self.size = 0  # in bytes
        self._reports: list[Report] = []
        self._event_bytes = 0

    def __bool__(self) -> bool:
        return bool(self._reports)

    @property
    def full(self) -> bool:
        return self._event_bytes >= LIMIT_BYTES

    @property
    def has_checkpoint(self) -> bool:
        return any(isinstance(report, Progress) and report.checkpoint for report in self._reports)

    def put(self, report: Report) -> None:
        if isinstance(report, Progress):
            report = self._absorb_earlier(report)
            self._count(report, 1)
        self._reports.append(report)

    def take(self) -> list[Report]:
        reports, self._reports, self._event_bytes, self.size = self._reports, [], 0, 0
        return reports

    def _absorb_earlier(self, progress: Progress) -> Progress:
        """A checkpoint belongs to the end of its slice, so only a newer one or the run's end absorbs it."""
        supersedes = progress.checkpoint is not None or progress.slice.finished
        piece = progress.slice
        while self._reports:
            last = self._reports[-1]
            if not isinstance(last, Progress) or last.key != progress.key:
                break
            if last.checkpoint is not None and not supersedes:
                break
            piece = merged(last.slice, piece)
            self._count(last, -1)
            self._reports.pop()
        return dataclasses.replace(progress, slice=piece)

    def _count(self, progress: Progress, sign: int) -> None:
        schedules = (getattr(event.change, "solution", None) for event in progress.slice.events)
        events = sum(_EVENT_BYTES + _bytes(schedule) for schedule in schedules)
        self._event_bytes += sign * events
        bulk = len(progress.certificate.data if progress.certificate else progress.checkpoint or b"")
        self.size += sign * (events + _bytes(progress.slice.best) + bulk)


def merged(earlier: Slice | None, later: Slice) -> Slice:
    """One slice for the two. Of a large problem's improvements, only the last keeps its schedule."""
    events = (earlier.events if earlier else ()) + later.events
    if later.best is not None and len(later.best.starts) >= LARGE_OPERATIONS:
        events = tuple(_unless_beaten(event, later.best) for event in events)
    return dataclasses.replace(later, events=events)


def _unless_beaten(event: Event, best: Solution) -> Event:
    match event.change:
        case Improvement(solution=Solution() as found) as change if found.objective > best.objective:
            return dataclasses.replace(event, change=dataclasses.replace(change, solution=None))
    return event


def _bytes(solution: Solution | None) -> int:
    if solution is None:
        return 0
    return solution.starts.nbytes + (0 if solution.machines is None else solution.machines.nbytes)
