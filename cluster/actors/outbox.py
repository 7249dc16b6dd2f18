"""The reports that wait in an actor for the coordinator, in bounded memory."""

import dataclasses

from cluster.messages import Progress, Report

LIMIT_BYTES = 32 * 2**20
_EVENT_BYTES = 500  # the Python objects around a schedule


class Outbox:
    """Merges a run's slices, so that it holds every event but only the newest checkpoint."""

    def __init__(self) -> None:
        self._reports: list[Report] = []
        self._event_bytes = 0

    def __bool__(self) -> bool:
        return bool(self._reports)

    @property
    def full(self) -> bool:
        return self._event_bytes >= LIMIT_BYTES

    def put(self, report: Report) -> None:
        if isinstance(report, Progress):
            for event in report.slice.events:
                solution = getattr(event.change, "solution", None)
                self._event_bytes += _EVENT_BYTES + (solution.starts.nbytes if solution else 0)
            report = self._absorb_earlier(report)
        self._reports.append(report)

    def take(self) -> list[Report]:
        reports, self._reports, self._event_bytes = self._reports, [], 0
        return reports

    def _absorb_earlier(self, progress: Progress) -> Progress:
        """A checkpoint belongs to the end of its slice, so only a newer one or the run's end absorbs it."""
        supersedes = progress.checkpoint is not None or progress.slice.finished
        events = progress.slice.events
        while self._reports:
            last = self._reports[-1]
            if not isinstance(last, Progress) or last.key != progress.key:
                break
            if last.checkpoint is not None and not supersedes:
                break
            events = last.slice.events + events
            self._reports.pop()
        return dataclasses.replace(progress, slice=dataclasses.replace(progress.slice, events=events))
