"""The pool's end of the conversation with one actor."""

import dataclasses
import functools
import math
import pickle
import re
from collections.abc import Collection
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import ActorDiedError, ActorUnavailableError

from cluster.actors import actor
from cluster.actors.protocol import Reply, Request, Terms, is_end
from cluster.messages import Assignment, Cause, Host, Notice, Progress, Started

Answers = SimpleQueue[tuple["Core", Future[Any]]]
Tenure = tuple[str, int]  # a pool's owner and generation


@functools.cache
def _actor_class() -> Any:
    cloudpickle.register_pickle_by_value(actor)
    # The second thread is for `wake`.
    options: dict[str, Any] = {"max_concurrency": 2, "enable_task_events": False}
    return ray.remote(**options)(actor.SolverActor)


class Core:
    """An actor of `width` cores, from when it is asked for. Each call's outcome arrives in `answers`."""

    def __init__(
        self, answers: Answers, tenure: Tenure, version: str, barred: Collection[str], width: int
    ) -> None:
        self.host: Host | None = None  # known once the actor has greeted
        self.node = ""  # its id, likewise
        self.runs: dict[int, Assignment] = {}  # by ticket: the current one, and at most one to follow
        self.stopping: set[int] = set()
        self.seconds_left = math.inf  # of the current run, as far as is known
        self.has_searched = False  # whether the current run has given a slice
        self.quiet_seconds = 0.0  # since the last sign of life, or since it fell idle
        self.unreachable = False
        self.spared = False  # from `kill`, while its node is asked what became of it
        self._answers = answers
        self._steps = -1
        self._unsent: list[Assignment] = []
        self._unsent_stops: list[int] = []
        self._number = 0
        self._in_flight: bytes | None = None
        self._woken = False
        self._allowance = 0.0  # of the request in flight
        selector = {"ray.io/node-id": f"!in({','.join(barred)})"} if barred else None
        # It has no name, because naming an actor waits for the head, which may just have died.
        self._actor = _actor_class().options(label_selector=selector, num_cpus=width).remote(*tenure)
        self._expect(self._actor.greet.remote(version))

    def give(self, ticket: int, assignment: Assignment) -> None:
        self.runs[ticket] = assignment
        self._unsent.append(assignment)

    def stop(self, ticket: int) -> None:
        if ticket not in self.stopping:
            self.stopping.add(ticket)
            self._unsent_stops.append(ticket)

    def send(self, terms: Terms) -> None:
        """Keeps one request with the actor while it has runs, and hurries that one if more is to be said."""
        if self._in_flight is None and self.runs:
            self._number += 1
            request = Request(self._number, self._unsent, self._unsent_stops, terms)
            self._in_flight = pickle.dumps(request, protocol=5)
            self._unsent, self._unsent_stops, self._woken = [], [], False
            self._allowance = terms.allowance
            self.send_again()
            return
        admitted = self._allowance < terms.allowance == math.inf
        if (
            self._in_flight is not None
            and (self._unsent or self._unsent_stops or admitted)
            and not self._woken
        ):
            self._woken = True
            self._actor.wake.remote()

    def send_again(self) -> None:
        self._expect(self._actor.exchange.remote(self._in_flight))

    def receive(self, data: bytes) -> Reply:
        reply: Reply = pickle.loads(data)
        self._in_flight, self.unreachable = None, False
        if reply.reports or reply.withheld or reply.compiling or reply.steps != self._steps:
            self.quiet_seconds, self._steps = 0.0, reply.steps
        for report in reply.reports:
            if isinstance(report, Notice):
                continue
            assert isinstance(report.key, int)
            spec = self.runs[report.key].spec
            if is_end(report):
                if report.key == next(iter(self.runs)):
                    self.seconds_left, self.has_searched = math.inf, False
                del self.runs[report.key]
                self.stopping.discard(report.key)
            elif isinstance(report, Started):
                self.seconds_left = spec.limits.time_limit or math.inf
                # A run that has begun is never given to another core, so its checkpoint is of no more use.
                self.runs[report.key] = dataclasses.replace(self.runs[report.key], checkpoint=None)
            elif isinstance(report, Progress):
                spent = report.slice.cpu_seconds
                used = spec.total_limits.fraction_used(report.slice.work, spent)
                self.seconds_left = ((spent / used if used else math.inf) - spent) / spec.cores
                self.has_searched = True
        return reply

    def kill(self) -> None:
        if not self.spared:
            ray.kill(self._actor)

    def _expect(self, reference: Any) -> None:
        # Callbacks cost the same for each call however many are out, which `ray.wait` does not.
        answers = self._answers
        reference.future().add_done_callback(lambda future: answers.put((self, future)))


def diagnose(error: BaseException) -> tuple[Cause, str] | None:
    """Why a call failed, or None where Ray does not know yet whether the actor lives."""
    if isinstance(error, ActorUnavailableError):
        return None
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("\t")]
    detail = " ".join(lines).partition(" Some common causes")[0][:1000]
    if isinstance(error, ActorDiedError) and re.search(r"its node (has died|was)", str(error)):
        return Cause.NODE_LOST, detail
    return Cause.CRASHED, detail
