"""The runs that wait for a core. Checkpoints are fetched only as their runs' turns come."""

import heapq
from collections import deque
from collections.abc import Container

from scheduler_jobs.coordinator.link import Link
from scheduler_jobs.coordinator.tracker import Tracker

MAX_HELD_BYTES = 96 * 2**20  # of checkpoints, between the database and the actors
_POOL_BYTES_AN_OPERATION = 8 * 16  # a guess, for the schedules that a leg starts from

_Heap = list[tuple[bool, int, int, Tracker]]


class Backlog:
    """Runs with something to fetch go first, then the others that have begun, each kind seed by seed."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._saved: _Heap = []
        self._unsaved: _Heap = []
        self._fetching: dict[int, Tracker] = {}
        self._ready: deque[tuple[Tracker, bytes | None]] = deque()
        self._held: dict[int, int] = {}  # by run, in bytes

    def __len__(self) -> int:
        return len(self._saved) + len(self._unsaved) + len(self._fetching) + len(self._ready)

    @property
    def fetching(self) -> bool:
        return bool(self._fetching)

    def add(self, tracker: Tracker) -> None:
        heap = self._saved if tracker.checkpoint or tracker.lacks_leg_start else self._unsaved
        heapq.heappush(heap, (tracker.attempts == 0, tracker.run.spec.seed, tracker.run.id, tracker))

    def withdraw(self, run_ids: Container[int]) -> list[int]:
        """Gives up those of the runs that have not begun under this coordinator, and says which."""
        gone: list[int] = []
        for heap in (self._saved, self._unsaved):
            unwanted = {
                one.run.id for *_, one in heap if one.run.id in run_ids and one.attempts == one.run.attempts
            }
            heap[:] = [entry for entry in heap if entry[-1].run.id not in unwanted]
            heapq.heapify(heap)
            gone += unwanted
        return gone

    def take(self, wanted: int) -> list[tuple[Tracker, bytes | None]]:
        """Up to `wanted` runs, each with its checkpoint. Say when each is `delivered`."""
        self._fetch(wanted)
        taken = [self._ready.popleft() for _ in range(min(wanted, len(self._ready)))]
        # Cores are kept for the runs with checkpoints, unless those cannot be had.
        if not self._link.away:
            wanted = 0 if self._saved else wanted - len(self._fetching)
        while self._unsaved and len(taken) < wanted:
            taken.append((heapq.heappop(self._unsaved)[-1], None))
        return taken

    def delivered(self, tracker: Tracker) -> None:
        """The pool no longer holds the checkpoint that the run was given."""
        self._held.pop(tracker.run.id, None)

    def _fetch(self, wanted: int) -> None:
        held = sum(self._held.values()) if self._saved else 0
        while self._saved and len(self._fetching) + len(self._ready) < wanted and held < MAX_HELD_BYTES:
            tracker = heapq.heappop(self._saved)[-1]
            run_id, problem = tracker.run.id, tracker.run.spec.problem
            size = tracker.checkpoint.size if tracker.checkpoint else 0
            if tracker.lacks_leg_start:
                size += _POOL_BYTES_AN_OPERATION * problem.size
            self._fetching[run_id], self._held[run_id] = tracker, size
            self._link.fetch(run_id, size, problem if tracker.lacks_leg_start else None)
            held += size
        while self._link.fetched:
            run_id, checkpoint, leg_start = self._link.fetched.popleft()
            tracker = self._fetching.pop(run_id)
            tracker.take_up(checkpoint)
            if tracker.lacks_leg_start:
                tracker.begin_leg(leg_start)
            self._ready.append((tracker, checkpoint.data if checkpoint else None))
