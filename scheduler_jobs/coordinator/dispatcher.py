"""The coordinator's loop: runs go out to the pool, and reports go in to the database link."""

import itertools
import logging
import math
import time
from collections.abc import Hashable
from typing import Protocol

from cluster.messages import (
    Assignment,
    Cause,
    Failed,
    Label,
    Notice,
    Pace,
    Progress,
    Report,
    Started,
    Stopped,
)
from scheduler_jobs.coordinator.backlog import Backlog
from scheduler_jobs.coordinator.cadence import Cadence
from scheduler_jobs.coordinator.link import Link
from scheduler_jobs.coordinator.signals import StopRequest
from scheduler_jobs.coordinator.tracker import WRONG_RESULT, Tracker, WrongResult
from scheduler_jobs.store.batch import Batch
from scheduler_jobs.store.campaigns import brief
from solvers.problems.checker import InvalidSchedule

_POLL_SECONDS = 0.25
_FETCHING_SECONDS = 0.05
_PAUSE_SECONDS = 0.05
_CHECKPOINT_PATIENCE_SECONDS = 8.0  # for a silent pool, when stopping

_log = logging.getLogger("makespan")


class Pool(Protocol):
    """What the dispatcher uses of `cluster.ActorPool`."""

    pace: Pace

    @property
    def cores(self) -> int: ...

    @property
    def wanted(self) -> int: ...

    def submit(self, assignment: Assignment) -> None: ...

    def poll(self, timeout: float, backlog: int) -> list[Report]: ...

    def stop(self) -> None: ...

    def drop(self, key: Hashable) -> None: ...


class Dispatcher:
    def __init__(self, campaign: str, link: Link, pool: Pool) -> None:
        self._campaign = campaign
        self._link = link
        self._pool = pool
        self._waiting = Backlog(link)
        self._cadence = Cadence(link.checkpoint_seconds, link.checkpoint_speed)
        # Each assignment has a key of its own, so the late reports of an abandoned one match nothing.
        self._assigned: dict[Hashable, Tracker] = {}
        self._keys = itertools.count()

    def run(self, stop: StopRequest) -> None:
        """Returns when no run is left, or on a stop or a cancellation, with every run checkpointed."""
        link, paused = self._link, False
        while not (link.finished or link.cancelled or stop):
            if link.full:
                if not paused:
                    _log.warning(
                        "Results are piling up. The solvers will pause until the database takes them."
                    )
                paused = True
                time.sleep(_PAUSE_SECONDS)
                continue
            self._assign()
            self._collect()
        self._wind_down()

    def _assign(self) -> None:
        link, pool = self._link, self._pool
        seconds = self._cadence.interval() if link.takes_checkpoints else math.inf
        pool.pace = Pace(seconds, link.max_cores)
        link.cores = pool.cores
        set_aside = {link.set_aside.popleft() for _ in range(len(link.set_aside))}
        while link.arrivals:
            self._waiting.add(Tracker(link.arrivals.popleft()))
        if set_aside:
            link.given_up.extend(self._waiting.withdraw(set_aside))
        for tracker, checkpoint in self._waiting.take(pool.wanted):
            key, run = next(self._keys), tracker.run
            self._assigned[key] = tracker
            label = Label(self._campaign, run.instance, run.configuration)
            pool.submit(Assignment(key, run.spec, checkpoint, label))
        if not self._assigned and not self._waiting:
            link.hurry()

    def _wind_down(self) -> None:
        if not self._assigned:
            return
        _log.info("Saving the runs in progress.")
        link = self._link
        self._waiting = Backlog(link)
        self._pool.stop()
        last_news = time.monotonic()
        while self._assigned and time.monotonic() < last_news + _CHECKPOINT_PATIENCE_SECONDS:
            if link.finished or link.out_of_time:
                return
            if link.full:  # the checkpoints wait in their actors
                time.sleep(_PAUSE_SECONDS)
            elif not self._collect():
                continue
            last_news = time.monotonic()

    def _collect(self) -> bool:
        """Whether any run reported."""
        reported = False
        timeout = _FETCHING_SECONDS if self._waiting.fetching else _POLL_SECONDS
        for report in self._pool.poll(timeout=timeout, backlog=len(self._waiting)):
            if isinstance(report, Notice):
                _log.warning("%s", report.message)
            elif report.key in self._assigned:
                reported = True
                with self._link.batch() as batch:
                    self._handle(batch, report)
        return reported

    def _handle(self, batch: Batch, report: Started | Progress | Stopped | Failed) -> None:
        tracker = self._assigned[report.key]
        self._waiting.delivered(tracker)
        if not isinstance(report, Started):
            tracker.keep_output(report.output)
        match report:
            case Started():
                tracker.start(batch, report.host)
                return
            case Progress():
                if report.checkpoint is not None:
                    self._cadence.note(report.key, len(report.checkpoint))
                try:
                    tracker.advance(batch, report.slice, report.checkpoint, report.certificate)
                except (InvalidSchedule, WrongResult) as error:
                    self._pool.drop(report.key)
                    self._fail(batch, tracker, WRONG_RESULT, str(error))
                else:
                    if report.certificate and report.certificate.refusal:
                        _log.warning(
                            "%s: its certificate was refused: %s.", tracker, report.certificate.refusal
                        )
                    if not report.slice.finished:
                        return
            case Stopped():
                tracker.interrupt(batch, "cancelled" if self._link.cancelled else "interrupted")
                self._waiting.add(tracker)
            case Failed(cause=cause) if cause == Cause.CLUSTER_LOST or (
                cause == Cause.NODE_LOST and not tracker.started
            ):
                tracker.interrupt(batch, cause, report.message)
                self._waiting.add(tracker)
            case Failed():
                if not tracker.started:
                    tracker.start(batch, report.host)
                    tracker.keep_output(report.output)
                self._fail(batch, tracker, report.cause, report.message)
        del self._assigned[report.key]
        self._cadence.forget(report.key)

    def _fail(self, batch: Batch, tracker: Tracker, cause: str, message: str) -> None:
        if tracker.fail(batch, cause, message):
            self._waiting.add(tracker)
            sequel = "It starts again"
            if tracker.checkpoint:
                sequel = "It goes on from its checkpoint"
            elif tracker.lacks_leg_start or tracker.run.spec.earlier:
                sequel = "It goes on from its stored best schedule, bound and pool"
        else:
            sequel = f"It has failed, after {tracker.attempts} attempt{'s' * (tracker.attempts > 1)}"
        _log.warning("%s: %s: %s. %s.", tracker, cause, brief(message).rstrip("."), sequel)
