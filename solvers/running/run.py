"""One run of one solver: its limits, its clock, its events and its checkpoints."""

import dataclasses
import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from solvers.contract import checkpoint as checkpoints
from solvers.contract.checkpoint import CheckpointError
from solvers.contract.events import Event
from solvers.contract.limits import Limits
from solvers.contract.solver import HANG_SECONDS, Ledger, State
from solvers.engines.compiling.compilation import announce, on_compilation, search_seconds
from solvers.errors import MAX_CORES, Failure, require_whole
from solvers.problems.model import Problem, Solution
from solvers.running.clock import Clock, ClockedLedger, clock_for
from solvers.running.legs import Leg, Reached
from solvers.running.plugins.plugin import Plugin
from solvers.running.registry import Reference, require_able, require_handles, solver_class

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
_SAVED_LEDGER = ("component", "work", "cpu_seconds", "best", "lower_bound")
_OVERRUN_SHARE, _OVERRUN_SECONDS = 0.1, 2.0  # together, how far a user's solver may pass its time limit


@dataclass(frozen=True)
class RunSpec:
    """Everything that decides a run's result."""

    problem: Problem
    solver: Reference
    parameters: Mapping[str, Any]
    seed: int
    limits: Limits
    initial: tuple[Solution, ...] = ()
    hang_seconds: float = HANG_SECONDS  # bears on no result
    earlier: Reached | None = None  # the run goes on from there, within `limits` in all
    cores: int = 1  # each has the whole of `limits`
    certificate_bytes: int = 0  # the room for the steps of a certificate, if one is wanted

    @property
    def total_limits(self) -> Limits:
        """Of the work and the time of all cores together, which are what a run reports."""
        return self.limits.of_all(self.cores)


@dataclass(frozen=True)
class Slice:
    """The events of one call of `Run.advance`, and the run's totals after it."""

    events: tuple[Event, ...]
    event_count: int  # of the whole run
    work: int
    cpu_seconds: float
    best: Solution | None
    lower_bound: int
    status: Status
    finished: bool
    clock: bytes | None = None  # what the clock has told the solver in this leg, if it is recorded


def _status(ledger: Ledger) -> Status:
    if ledger.best is None:
        return "infeasible" if ledger.proved else "unknown"
    return "optimal" if ledger.proved else "feasible"


class Run:
    """Drives a solver, from its start or from a checkpoint. Call `close` when done with it.

    A `clock` is given only to repeat a run.
    Raises `InputError` for a bad spec and `CheckpointError` for a checkpoint that does not fit it.
    """

    def __init__(self, spec: RunSpec, checkpoint: bytes | None = None, clock: Clock | None = None) -> None:
        require_whole("seed", spec.seed, 0)
        require_whole("number of cores", spec.cores, 1, MAX_CORES)
        require_handles(spec.solver, spec.problem)
        require_able(spec.solver, spec.problem, spec.cores, spec.certificate_bytes > 0)
        kind = solver_class(spec.solver, spec.problem)
        parameters = kind.parameters_type.parse(str(spec.solver), spec.parameters)
        self.spec = spec
        self._earlier = earlier = spec.earlier or Reached()
        self._limits = limits = spec.total_limits
        self._leg = spec.earlier and Leg(spec.earlier, spec.seed, limits)
        start = self._leg or spec
        self._clock = clock or clock_for(limits, kind.repeatable, earlier.cpu_seconds)
        self._ledger = ClockedLedger(
            self._clock,
            self._leg.limits if self._leg else limits,
            component=kind.name,
            cpu_seconds=earlier.cpu_seconds,
            best=earlier.best,
            lower_bound=earlier.lower_bound,
            ceiling=spec.problem.ceiling,
            hang_seconds=spec.hang_seconds,
            cores=spec.cores,
            certificate_bytes=spec.certificate_bytes,
        )
        self._event_count = earlier.events
        self._outside_seconds = 0.0
        self._started = spec.earlier is not None
        with self._ledger.crediting("initial"):
            for solution in start.initial:
                self._ledger.offer(solution)
        self._given_events = len(self._ledger.changes)  # the run has these schedules before any work
        spent = self.finished
        with self._timed() as read_clock:
            self._solver = kind(spec.problem, parameters, start.seed, self._ledger, start.initial)
            if not spent:
                read_clock()
        if checkpoint is not None:
            saved = checkpoints.decode(checkpoint)
            try:
                self._restore(saved)
            except CheckpointError:
                raise
            except Exception as error:  # a state of another shape can break `restore` in any way
                raise CheckpointError(f"the checkpoint is of another version ({error!r})") from error

    @property
    def work(self) -> int:
        return self._earlier.work + self._ledger.work

    @property
    def cpu_seconds(self) -> float:
        return self._clock.seconds

    @property
    def event_count(self) -> int:
        return self._event_count

    @property
    def finished(self) -> bool:
        """Every run takes at least one step, however short its time limit."""
        ledger = self._ledger
        objective = self.spec.problem.value(ledger.best.objective) if ledger.best else None
        seconds = self.cpu_seconds if self._clock.limiting else 0.0
        return self._started and (
            ledger.proved or ledger.finished or self._limits.reached(self.work, seconds, objective)
        )

    def advance(self, seconds: float, interrupted: Callable[[], bool] = lambda: False) -> Slice:
        """Takes one step, then more until `seconds` pass on the wall or `interrupted()` is true."""
        ledger = self._ledger
        events: list[Event] = []
        deadline = time.monotonic() + seconds
        with self._timed() as read_clock:
            while not self.finished:
                self._solver.advance()
                self._started = True
                outside = self._solver.outside_cpu_seconds()
                self._clock.seconds += outside - self._outside_seconds
                self._outside_seconds = outside
                read_clock()
                self._clock.end_step()
                events += self._take_events()
                if time.monotonic() >= deadline or interrupted():
                    break
        if ledger.best is not None and ledger.lower_bound > ledger.best.objective:
            raise RuntimeError(
                f"{self.spec.solver} claims a lower bound of {ledger.lower_bound}, "
                f"but holds a schedule of {ledger.best.objective}"
            )
        self._refuse_overrun()
        return Slice(
            events=tuple(events),
            event_count=self._event_count,
            work=self.work,
            cpu_seconds=self.cpu_seconds,
            best=ledger.best,
            lower_bound=ledger.lower_bound,
            status=_status(ledger),
            finished=self.finished,
            clock=self._clock.record,
        )

    def certificate(self) -> Iterator[bytes]:
        """Its text, piece by piece. The spec must have asked for one."""
        with on_compilation(announce):
            yield from self._solver.certificate()

    def checkpoint(self) -> bytes:
        """The run as it stands after the last `advance`."""
        ledger = self._ledger
        return checkpoints.encode(
            {
                "solver": self._solver.name,
                "state_version": self._solver.state_version,
                "spec": self._spec_digest(),
                "started": self._started,
                "event_count": self._event_count,
                "ledger": {  # asking the ledger for the time would put a tick on record
                    name: getattr(self if name == "cpu_seconds" else ledger, name) for name in _SAVED_LEDGER
                },
                "state": self._solver.save(),
                **({"clock": clock} if (clock := self._clock.save()) else {}),
                **({"finished": True} if ledger.finished else {}),
            }
        )

    def close(self) -> None:
        self._solver.close()

    def _take_events(self) -> Iterator[Event]:
        for component, change in self._ledger.changes:
            if recorded := self._leg.recorded(component, change) if self._leg else change:
                moment = (0, 0.0) if self._event_count < self._given_events else (self.work, self.cpu_seconds)
                yield Event(self._event_count, *moment, component, recorded)
                self._event_count += 1
        self._ledger.changes.clear()

    def _refuse_overrun(self) -> None:
        """A step cannot be stopped, and a result that took far longer must not be compared with others."""
        solver, used = self.spec.solver, self.cpu_seconds
        limit = self._clock.limiting and self.spec.limits.time_limit
        if isinstance(solver, Plugin) and limit and used > limit * (1 + _OVERRUN_SHARE) + _OVERRUN_SECONDS:
            raise Failure(
                f"{solver} used {used:.1f} s of CPU time, far past its limit of {limit:g} s. "
                "Limits are checked between steps, so a step should take milliseconds"
            )

    def _restore(self, saved: State) -> None:
        solver = self._solver
        if (saved["solver"], saved["state_version"]) != (solver.name, solver.state_version):
            raise CheckpointError(
                f"the checkpoint is of {saved['solver']} version {saved['state_version']}, "
                f"not {solver.name} version {solver.state_version}"
            )
        if saved["spec"] != self._spec_digest():
            raise CheckpointError("the checkpoint is of a run with another problem, seed or settings")
        self._started, self._event_count = saved["started"], saved["event_count"]
        if self._started:
            self._ledger.changes.clear()  # the starting schedules, which were reported then
        for name in _SAVED_LEDGER:
            setattr(self._ledger, name, saved["ledger"][name])
        self._clock.restore(saved.get("clock"))
        self._ledger.finished = saved.get("finished", False)
        with on_compilation(announce):
            solver.restore(saved["state"])

    def _spec_digest(self) -> str:
        spec = self.spec
        identity = [spec.problem.digest, dict(spec.parameters), spec.seed, dataclasses.astuple(spec.limits)]
        if spec.earlier is not None:
            identity += [spec.earlier.events, spec.earlier.work]
        if spec.cores > 1 or spec.certificate_bytes:
            identity += [spec.cores, spec.certificate_bytes > 0]
        return hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()

    @contextmanager
    def _timed(self) -> Iterator[Callable[[], None]]:
        """Charges the run with this thread's CPU time, less any that goes to compiling."""
        with on_compilation(announce):
            last = search_seconds()

            def read_clock() -> None:
                nonlocal last
                now = search_seconds()
                self._clock.seconds += now - last
                last = now

            yield read_clock
