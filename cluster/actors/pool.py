"""The pool of actors: the coordinator hands it runs, and polls it for what they report."""

import dataclasses
import itertools
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from concurrent.futures import Future
from queue import Empty
from typing import Any, Self

from ray.util.metrics import Counter, Gauge

from cluster.actors.admission import Admission
from cluster.actors.core import Core, diagnose
from cluster.actors.fleet import Fleet
from cluster.actors.inquests import Inquests
from cluster.actors.protocol import Terms, is_end, reply_seconds
from cluster.connection import Connection
from cluster.errors import ClusterError
from cluster.messages import Assignment, Cause, Failed, Notice, Pace, Progress, Report, Stopped
from solvers.running.plugins.plugin import Plugin

_SLICES_A_SECOND = 200  # over all cores: slices lengthen so that a coordinator gets no more
_SLICE_SECONDS = 3.0  # after a run's first. Each report takes a few milliseconds from the search.
_PATIENCE_SECONDS = 30  # with runs and no core, before the user is told


class ActorPool:
    """Runs assignments, one to an actor, in the order given. Use it from one thread, as a context manager.

    `cluster.messages` tells what is reported. A caller that cannot take more simply stops polling: the
    search goes on until each actor's outbox is full, and that time never counts toward `hang_seconds`.
    """

    def __init__(
        self,
        connection: Connection,
        checkpoint_seconds: float = 30.0,
        hang_seconds: float = 120.0,
        owner: str = "pool",
        generation: int = 0,
        cores_per_run: int = 1,
    ) -> None:
        """A pool with this `owner` and a lower `generation` loses its actors, if it is not polled."""
        self._connection = connection
        self._hang_seconds = hang_seconds
        self._fleet = Fleet(connection, owner, generation, cores_per_run)
        self._checkpoint_seconds = checkpoint_seconds
        self._admission: Admission[Core] = Admission()
        self._inquests = Inquests()
        self._numbers = itertools.count()
        self._tickets: dict[Hashable, int] = {}  # of the runs that have not ended
        self._keys: dict[int, Hashable] = {}
        self._unproved: dict[Hashable, Hashable] = {}  # by ticket, the runs that have given no slice
        self._waiting: OrderedDict[int, Assignment] = OrderedDict()
        self._placed: dict[int, Core] = {}
        self._reports: list[Report] = []  # by ticket, until they are handed over
        self._told: set[str] = set()
        self._doubted: list[Core] = []  # their last request is to be sent again
        self._lost: str | None = None
        self._swept = self._last_had_cores = time.monotonic()
        self._failures = Counter("makespan_failures", "Attempts that failed.", ("cause",))
        self._busy_gauge = Gauge("makespan_busy_cores", "Cores that have a run.")
        self._waiting_gauge = Gauge("makespan_waiting_runs", "Runs that have no core.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._inquests.close(at_once=True, killing=self._connection.lost is None)
        self._fleet.clear()

    def __len__(self) -> int:
        """The number of runs whose end `poll` has not yet given."""
        return len(self._tickets)

    @property
    def pace(self) -> Pace:
        return Pace(self._checkpoint_seconds, self._fleet.max_cores)

    @pace.setter
    def pace(self, pace: Pace) -> None:
        """Under fewer `max_cores`, the runs of the cores beyond them are stopped."""
        self._checkpoint_seconds, self._fleet.max_cores = pace.checkpoint_seconds, pace.max_cores

    @property
    def cores(self) -> int:
        """How many runs the usable nodes hold at once, whoever is using them, within `max_cores`."""
        return self._fleet.capped(self._fleet.capacity)

    @property
    def wanted(self) -> int:
        """How many more runs to submit, so that each core has one and one to follow it."""
        return max(0, 2 * max(1, self.cores) - len(self))

    def submit(self, assignment: Assignment) -> None:
        if assignment.key in self._tickets:
            raise ValueError(f"the pool already holds the run {assignment.key!r}")
        ticket = self._tickets[assignment.key] = next(self._numbers)
        self._keys[ticket] = assignment.key
        self._unproved[ticket] = (assignment.label, assignment.spec.seed)  # a retry may have another key
        self._waiting[ticket] = dataclasses.replace(assignment, key=ticket)

    def stop(self, keys: Iterable[Hashable] | None = None) -> None:
        """Asks these runs, or all, to end after their current step, with a checkpoint."""
        tickets = self._keys if keys is None else [self._tickets[key] for key in keys if key in self._tickets]
        cores = set()
        for ticket in tickets:
            if self._waiting.pop(ticket, None):
                self._reports.append(Stopped(ticket))
            elif core := self._placed.get(ticket):
                core.stop(ticket)
                cores.add(core)
        for core in cores:
            self._send(core)

    def drop(self, key: Hashable) -> None:
        """Stops a run and forgets it: nothing more is reported of it, and its key is free at once."""
        self.stop([key])
        if key in self._tickets:
            del self._keys[self._tickets.pop(key)]

    def poll(self, timeout: float = 0.2, backlog: int = 0) -> list[Report]:
        """What has been reported, as soon as there is anything or after `timeout` seconds.

        `backlog` counts the runs that the caller has yet to submit, for the autoscaler. Once the cluster
        is lost, all runs fail with that cause, and the poll after that raises `ClusterError`.
        """
        deadline = time.monotonic() + timeout
        while self._lost is None:
            try:
                self._turn(0 if self._reports else min(deadline - time.monotonic(), 0.25), backlog)
            except ClusterError as error:
                self._lose_cluster(str(error))
            if self._reports or time.monotonic() >= deadline:
                break
        reports = self._hand_over()
        if self._lost is not None and not reports:
            raise ClusterError(self._lost)
        return reports

    @property
    def _slice_seconds(self) -> float:
        usual = min(_SLICE_SECONDS, self._hang_seconds / 20)  # a hang is noticed two slices late
        return max(usual, self._first_slice_seconds)

    @property
    def _first_slice_seconds(self) -> float:
        return max(1.0, len(self._fleet.busy) / _SLICES_A_SECOND)

    def _send(self, core: Core) -> None:
        allowance = self._admission.allowance(core, len(self._fleet.busy))
        seconds = self._slice_seconds if core.has_searched else self._first_slice_seconds
        core.send(Terms(seconds, self._checkpoint_seconds, allowance))

    def _turn(self, wait: float, backlog: int) -> None:
        fleet = self._fleet
        if lost := self._connection.lost:
            raise ClusterError(lost)
        self._feed_idle_cores()
        fleet.grow(len(self._waiting) + backlog)
        try:
            answers = [fleet.answers.get(timeout=max(wait, 0))]
        except Empty:
            answers = []
        answers += [fleet.answers.get() for _ in range(fleet.answers.qsize())]
        for failure in self._inquests.close():
            self._record(failure)
        for core, future in answers:
            if core in fleet.busy:
                self._hear(core, future)
            elif core in fleet.starting and (refusal := fleet.admit(core, future)):
                self._tell(refusal)
        for core in {*self._admission.admit(), *(core for core, _ in answers)}:
            if core in fleet.busy:
                self._send(core)
        self._feed_idle_cores()
        if time.monotonic() - self._swept >= 1:
            self._sweep(backlog)

    def _feed_idle_cores(self) -> None:
        fleet = self._fleet
        unsuited = set()
        for core in list(reversed(fleet.idle)) if self._waiting else []:
            if core.node in unsuited or not self._place(core):
                unsuited.add(core.node)
                continue
            fleet.busy[core] = fleet.idle.pop(core)
            core.quiet_seconds = 0.0
            self._send(core)

    def _place(self, core: Core) -> bool:
        """Gives the core the first waiting run that suits its node, if there is one."""
        for ticket in self._waiting:
            if self._fleet.health.suits(self._unproved[ticket], core.node):
                self._placed[ticket] = core
                core.give(ticket, self._waiting.pop(ticket))
                return True
        return False

    def _judge_node(self, core: Core, report: Report) -> None:
        """Learns from whether a run's attempt got as far as its first slice."""
        if isinstance(report, Progress | Failed) and report.key in self._unproved:
            run = self._unproved.pop(report.key)
            if isinstance(report, Progress):
                for node in self._fleet.health.searched(run, core.node):
                    self._tell(self._fleet.bar(node))
            elif report.cause in (Cause.RAISED, Cause.CRASHED, Cause.HUNG):
                self._fleet.health.failed(run, core.node)

    def _hear(self, core: Core, future: Future[Any]) -> None:
        if error := future.exception():
            if verdict := diagnose(error):
                self._give_up(core, *verdict)
            else:
                core.unreachable = True
                self._doubted.append(core)
            return
        reply = core.receive(future.result())
        self._admission.hear(core, reply.withheld)
        for report in reply.reports:
            if isinstance(report, Notice):
                self._tell(report.message)
            else:
                self._judge_node(core, report)
                self._record(report)
        if not core.runs:
            self._fleet.rest(core)
        elif reply.compiling and not core.has_searched and next(iter(core.runs)) in core.stopping:
            self._retire(core)  # there is nothing to save, and it could not stop for a minute
        else:
            # The next run goes out late, or it might wait behind this one while another core is idle.
            ends_soon = len(core.runs) == 1 and core.seconds_left <= 1.5 * self._slice_seconds
            if ends_soon and self._waiting and not (self._fleet.idle or self._fleet.surplus):
                self._place(core)

    def _sweep(self, backlog: int) -> None:
        """Once a second, all that takes a look at every core."""
        fleet, now = self._fleet, time.monotonic()
        elapsed, self._swept = min(now - self._swept, 2), now  # a longer gap was the caller's own
        for core in [*fleet.idle, *fleet.busy]:
            core.quiet_seconds += elapsed
        limit = self._hang_seconds + 2 * reply_seconds(self._slice_seconds)
        for core in [core for core in fleet.busy if core.quiet_seconds > limit]:
            if core.unreachable:
                self._give_up(core, Cause.NODE_LOST, f"its actor was out of reach for {limit:.0f} s")
            else:
                self._give_up(core, Cause.HUNG, f"the solver took no step for {self._hang_seconds:g} s")
        while self._doubted:
            if (core := self._doubted.pop()) in fleet.busy:
                core.send_again()
        fleet.count_cores()
        fleet.shrink(len(self._waiting) + backlog)
        for core in list(fleet.busy)[fleet.capped(len(fleet.busy)) :]:
            for ticket in core.runs:
                core.stop(ticket)
            self._send(core)
        self._admission.pass_time(elapsed)
        self._busy_gauge.set(len(fleet.busy) * fleet.width)
        self._waiting_gauge.set(len(self._waiting) + backlog)
        if fleet.busy or not self._waiting:
            self._last_had_cores = now
        elif 0 < fleet.widest_node < fleet.width:
            self._tell(fleet.too_narrow())
        elif now - self._last_had_cores > _PATIENCE_SECONDS:
            self._tell("Waiting for a free core. The runs begin when one is free, or when a node joins.")

    def _give_up(self, core: Core, cause: Cause, message: str) -> None:
        ticket = next(iter(core.runs))
        solver = core.runs.pop(ticket).spec.solver
        failure = Failed(ticket, cause, message, core.host)
        self._judge_node(core, failure)
        if isinstance(solver, Plugin) and cause != Cause.NODE_LOST:
            del self._placed[ticket]
            self._inquests.open(core, failure)
        else:
            self._record(failure)
        self._retire(core)

    def _retire(self, core: Core) -> None:
        """Ends an actor. The runs that it still holds have nothing to lose."""
        self._fleet.remove(core)
        self._admission.hear(core, withheld=0)
        for ticket, assignment in core.runs.items():
            if ticket in core.stopping:
                self._record(Stopped(ticket))
            else:
                del self._placed[ticket]
                self._waiting[ticket] = assignment
                self._waiting.move_to_end(ticket, last=False)

    def _lose_cluster(self, message: str) -> None:
        self._lost = message
        for failure in self._inquests.close(at_once=True, killing=False):
            self._record(failure)
        for ticket in [*self._placed, *self._waiting]:
            self._record(Failed(ticket, Cause.CLUSTER_LOST, message))
        self._waiting.clear()

    def _record(self, report: Report) -> None:
        self._reports.append(report)
        if is_end(report):
            assert not isinstance(report, Notice) and isinstance(report.key, int)
            self._placed.pop(report.key, None)
            self._unproved.pop(report.key, None)
        if isinstance(report, Failed):
            self._failures.inc(tags={"cause": report.cause.value})

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._reports.append(Notice(message))

    def _hand_over(self) -> list[Report]:
        """Puts the caller's keys in place of tickets, and leaves out what was dropped."""
        reports: list[Report] = []
        for report in self._reports:
            if isinstance(report, Notice):
                reports.append(report)
            elif isinstance(report.key, int) and report.key in self._keys:
                reports.append(dataclasses.replace(report, key=self._keys[report.key]))
                if is_end(report):
                    del self._tickets[self._keys.pop(report.key)]
        self._reports = []
        return reports
