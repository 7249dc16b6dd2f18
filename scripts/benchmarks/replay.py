"""Stand-ins for any number of actors, which play a recording to the real pool, for `scale.py`.

They speak the actors' protocol, in a thread of the coordinator's process, in place of Ray.
"""

import dataclasses
import heapq
import itertools
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any
from unittest import mock

from cluster.actors import core, fleet
from cluster.actors.outbox import Outbox
from cluster.actors.pool import ActorPool
from cluster.actors.protocol import Reply, Request, reply_seconds
from cluster.messages import Assignment, Host, Progress, Started, Stopped
from scripts.benchmarks.recording import Recording

_HOST = Host("replay", "none", 0, {})
_GOLDEN_RATIO = 0.6180339887


@dataclass
class Stage:
    """What the stand-ins play, and what they meet."""

    recording: Recording
    cores: int
    slice_seconds: float
    slices_a_checkpoint: int
    at_the_end: Callable[[], None] | None = None  # if given, runs never end: it is called once all are played
    worst_delay: float = 0.0  # of a slice, from when it was due until it was taken
    longest_interval: float = 0.0  # between checkpoints, that the pool has asked for
    checkpoint_bytes: int = 0  # that were taken
    restored: int = 0  # the runs that came with one of the recorded checkpoints
    played: int = 0
    cpu_seconds: float = 0.0  # of the stand-ins
    _changed: threading.Condition = field(default_factory=threading.Condition)
    _agenda: list[tuple[float, int, Callable[[], None]]] = field(default_factory=list)
    _order: Iterator[int] = field(default_factory=itertools.count)

    def at(self, moment: float, action: Callable[[], None]) -> None:
        with self._changed:
            heapq.heappush(self._agenda, (moment, next(self._order), action))
            self._changed.notify()

    def play(self) -> None:
        while True:
            with self._changed:
                while (wait := self._agenda[0][0] - time.monotonic() if self._agenda else 1) > 0:
                    self._changed.wait(wait)
                action = heapq.heappop(self._agenda)[-1]
            action()
            self.cpu_seconds = time.thread_time()

    @contextmanager
    def pool(self, *_: object) -> Iterator[ActorPool]:
        node = SimpleNamespace(id="replay", alive=True, cores=self.cores)
        connection: Any = SimpleNamespace(members=[node], is_local=True, lost=None)
        actors = SimpleNamespace(options=lambda **_: SimpleNamespace(remote=lambda *_: _Actor(self).handle))
        threading.Thread(target=self.play, daemon=True).start()
        with (
            mock.patch.object(core, "_actor_class", lambda: actors),
            mock.patch.object(core.Core, "kill", lambda _: None),
            mock.patch.object(fleet, "announce", lambda *_: None),
            ActorPool(connection) as pool,
        ):
            yield pool


class _Actor:
    """Its outbox is only counted until it is taken, since 2,000 real ones would be on other machines."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._runs: deque[Assignment] = deque()
        self._stops: set[Any] = set()
        self._began: float | None = None  # the first of the runs
        self._sent = 0  # its slices
        self._asked = False
        self._held: tuple[Request, Future[Any]] | None = None
        calls: dict[str, Any] = {"greet": self._greet, "exchange": self._exchange, "wake": self._wake}
        self.handle = SimpleNamespace(**{name: self._remote(call) for name, call in calls.items()})

    def _remote(self, call: Callable[..., None]) -> SimpleNamespace:
        def remote(*arguments: Any) -> SimpleNamespace:
            future: Future[Any] = Future()
            self._stage.at(0, lambda: call(future, *arguments))
            return SimpleNamespace(future=lambda: future)

        return SimpleNamespace(remote=remote)

    def _greet(self, future: Future[Any], *_: Any) -> None:
        future.set_result({"id": "replay", "name": "replay", "host": _HOST})

    def _exchange(self, future: Future[Any], data: bytes) -> None:
        stage, request = self._stage, pickle.loads(data)
        for run in request.runs:
            stage.restored += run.checkpoint in stage.recording.checkpoints
            self._runs.append(dataclasses.replace(run, checkpoint=run.checkpoint and b"restored"))
        request.runs.clear()
        self._stops.update(request.stops)
        stage.longest_interval = max(stage.longest_interval, request.terms.checkpoint_seconds)
        self._held, number = (request, future), request.number
        moment = time.monotonic() + reply_seconds(request.terms.slice_seconds)
        if self._began is None or (
            self._size() and (self._size() <= request.terms.allowance or not self._asked)
        ):
            moment = 0
        elif not self._asked and self._sent < len(stage.recording.slices):
            moment = min(moment, self._due_at(self._sent))
        stage.at(moment, lambda: self._answer(number))

    def _wake(self, _: Future[Any]) -> None:
        if self._held is not None:
            self._answer(self._held[0].number)

    def _answer(self, number: int) -> None:
        if self._held is None or self._held[0].number != number:
            return
        (request, future), self._held, size = self._held, None, self._size()
        self._asked = size > request.terms.allowance
        reply = Reply([] if self._asked else self._take(), number, False, size if self._asked else 0)
        future.set_result(pickle.dumps(reply, protocol=5))

    def _due_at(self, number: int) -> float:
        """Runs are out of step, as they are once a campaign is under way."""
        assert self._began is not None
        return self._began + self._stage.slice_seconds * (
            number + self._runs[0].spec.seed * _GOLDEN_RATIO % 1
        )

    def _due(self) -> list[int]:
        numbers, now = range(self._sent, len(self._stage.recording.slices)), time.monotonic()
        return [number for number in numbers if self._due_at(number) <= now]

    def _checkpoint(self, number: int) -> bytes | None:
        due = (number + self._runs[0].spec.seed) % self._stage.slices_a_checkpoint == 0
        return self._stage.recording.checkpoints[number] if due else None

    def _size(self) -> int:
        if self._began is None:
            return 0
        recording, due = self._stage.recording, self._due()
        saved = [len(self._checkpoint(number) or b"") for number in due]
        saved += [len(recording.checkpoints[-1])] if self._runs[0].key in self._stops else []
        return sum(recording.sizes[number] for number in due) + max(saved, default=0)

    def _take(self) -> list[Any]:
        stage, outbox, run = self._stage, Outbox(), self._runs[0]
        if self._began is None:
            self._began, self._sent = time.monotonic(), 0
            outbox.put(Started(run.key, _HOST))
            if run.checkpoint is not None:  # it was saved at the end of the recording
                outbox.put(Progress(run.key, dataclasses.replace(self._standstill(), finished=True), None))
                self._end()
            return outbox.take()
        last = len(stage.recording.slices) - 1
        for number in self._due():
            stage.worst_delay = max(stage.worst_delay, time.monotonic() - self._due_at(number))
            finished = number == last and stage.at_the_end is None
            piece = dataclasses.replace(stage.recording.slice(number, run.spec.seed), finished=finished)
            outbox.put(Progress(run.key, piece, None if finished else self._checkpoint(number)))
            self._sent, stage.played = number + 1, stage.played + (number == last)
            if finished:
                self._end()
            elif number == last and stage.played == stage.cores and stage.at_the_end:
                stage.at_the_end()
        if run.key in self._stops and self._began is not None:
            outbox.put(Progress(run.key, self._standstill(), stage.recording.checkpoints[-1]))
            outbox.put(Stopped(run.key))
            self._end()
        reports = outbox.take()
        stage.checkpoint_bytes += sum(
            len(one.checkpoint or b"") for one in reports if isinstance(one, Progress)
        )
        return reports

    def _standstill(self) -> Any:
        """The last slice again, without its events."""
        return dataclasses.replace(self._stage.recording.slice(-1, self._runs[0].spec.seed), events=())

    def _end(self) -> None:
        self._runs.popleft()
        self._began = None
