"""Follows one run through its attempts, and turns its reports into writes."""

import dataclasses
from datetime import UTC, datetime

from cluster.messages import LARGE_OPERATIONS, Cause, Host
from scheduler_jobs.coordinator.schedules import checked_rows
from scheduler_jobs.store.batch import Batch
from scheduler_jobs.store.queue import QueuedRun
from scheduler_jobs.store.records import Attempt, Checkpoint, LegStart, Saved, Totals
from scheduler_jobs.store.rows import Row
from scheduler_jobs.store.solutions import MOST_OPERATIONS_ALL_KEPT
from solvers.contract.events import Improvement, Measurement, PoolChange
from solvers.errors import Failure, InputError
from solvers.problems.decimals import Value, scaled
from solvers.running.certifying import Certificate
from solvers.running.plugins.plugin import Plugin
from solvers.running.registry import solver_class
from solvers.running.run import Slice

WRONG_RESULT = "wrong result"
# A run fails at this many failed attempts with no progress between them. The less a cause points to the
# solver, the more it gets.
_TRIES: dict[str, int] = {Cause.FALSE_BOUND: 1, Cause.CRASHED: 5, Cause.NODE_LOST: 10}
_DEFAULT_TRIES = 3


class WrongResult(Failure):
    """A slice contradicts itself, or the slices before it."""


class Tracker:
    def __init__(self, run: QueuedRun) -> None:
        self.run = dataclasses.replace(run, checkpoint=None)
        self.checkpoint: Saved | None = run.checkpoint
        self.attempts = run.attempts
        self._failures = run.failures
        self.lacks_leg_start = run.has_ended_legs  # it must be given one before it starts
        self._leg_start = Totals()
        self._clock: bytes | None = None  # its record, as last written
        self._totals = run.stored
        self._thins = run.spec.problem.size > MOST_OPERATIONS_ALL_KEPT
        self._last_kept_seconds = 0.0
        self._attempt: Attempt | None = None  # while one is open

    def __str__(self) -> str:
        return f"{self.run.instance}, {self.run.configuration}, seed {self.run.spec.seed}"

    @property
    def started(self) -> bool:
        return self._attempt is not None

    def take_up(self, checkpoint: Checkpoint | None) -> None:
        """Makes it the one that the next attempt starts from."""
        self.checkpoint = Saved(checkpoint.totals, len(checkpoint.data)) if checkpoint else None

    def begin_leg(self, start: LegStart | None) -> None:
        self.lacks_leg_start, self._clock = False, None
        self._leg_start = start.totals if start else Totals()
        spec = dataclasses.replace(self.run.spec, earlier=start.reached if start else None)
        self.run = dataclasses.replace(self.run, spec=spec)

    def start(self, batch: Batch, host: Host | None) -> None:
        """What is stored beyond a checkpoint stays until that proves good, since a new leg may need it."""
        start, restoring = (
            self.checkpoint.totals if self.checkpoint else self._leg_start,
            bool(self.checkpoint),
        )
        if not restoring:
            self._go_back(batch, start)
        self.attempts += 1
        environment = batch.add_environment(host.name, host.cpu, host.versions) if host else None
        self._attempt = Attempt(self.attempts, environment, datetime.now(UTC), start, restoring=restoring)
        self._record(batch, "running")

    def _go_back(self, batch: Batch, totals: Totals) -> None:
        self._totals, self._last_kept_seconds = totals, totals.cpu_seconds
        if self.attempts:
            batch.rewind(self.run.id, totals.events)

    def advance(
        self, batch: Batch, piece: Slice, checkpoint: bytes | None, proof: Certificate | None = None
    ) -> None:
        """Raises `InvalidSchedule` or `WrongResult`, and then records nothing of the slice."""
        assert self._attempt is not None
        if self._attempt.restoring:
            self._attempt.restoring = False
            self._go_back(batch, self._attempt.start)
        rows = self._check(piece)
        if proof and (proof.lower_bound or 0) > piece.lower_bound:
            raise WrongResult(
                f"the certificate is of {self._value(proof.lower_bound)}, above the run's own bound"
            )
        before = self._totals
        objective, best_id, kept_id = before.objective, before.solution_id, None
        if piece.best is not None and self._value(piece.best.objective) != objective:
            passing = self._thins and not piece.finished and piece.cpu_seconds < 2 * self._last_kept_seconds
            objective, best_id = (
                self._value(piece.best.objective),
                self._store(batch, rows[id(piece.best)], passing),
            )
            if not passing:
                kept_id, self._last_kept_seconds = best_id, piece.cpu_seconds
        snapshots = before.snapshots
        for event in piece.events:
            match event.change:
                case Improvement(units, bound, solution):
                    value = self._value(units)
                    kept = kept_id if solution is not None and value == objective else None
                    columns = {"objective": value, "lower_bound": self._value(bound), "solution_id": kept}
                    batch.add_event("improvements", self.run.id, event, **columns)
                case PoolChange(slot, member):
                    snapshots += 1
                    columns = {
                        "objective": self._value(member.objective),
                        "solution_id": self._store(batch, rows[id(member)]),
                    }
                    batch.add_event(
                        "pool_changes", self.run.id, event, snapshot=snapshots, slot=slot, **columns
                    )
                case Measurement(name, figure):  # as text, since JSON has no infinity
                    batch.add_event("measurements", self.run.id, event, name=name, value=str(float(figure)))
        self._totals = Totals(
            piece.event_count,
            snapshots,
            piece.work,
            piece.cpu_seconds,
            piece.status,
            objective,
            self.run.spec.problem.value(piece.lower_bound),
            best_id,
        )
        if piece.clock and piece.clock != self._clock and (piece.events or piece.finished):
            self._clock = piece.clock  # it always covers the stored events, whatever ends the leg
            batch.set_clock(self.run.id, piece.clock)
        if proof:
            batch.set_certificate(self.run.id, proof.data, self._value(proof.lower_bound), proof.refusal)
        if piece.finished:
            self._keep(batch, None)
            self._end(batch, "done", "done")
            return
        if checkpoint is not None:
            if self._failures and self._has_progressed():
                self._failures = 0
            self._keep(batch, Checkpoint(self._totals, checkpoint))
        self._record(batch, "running")

    def keep_output(self, output: str) -> None:
        """It is written with the attempt's end."""
        if output and self._attempt is not None:
            self._attempt.output = output

    def interrupt(self, batch: Batch, outcome: str, error: str | None = None) -> None:
        """Ends the attempt through no fault of the run."""
        if self.started:
            self._end(batch, "queued", outcome, error)

    def fail(self, batch: Batch, cause: str, error: str) -> bool:
        """Ends the attempt. True if the run gets another."""
        if cause == Cause.BAD_CHECKPOINT and self.checkpoint is not None:
            # This is no failure of the run. Each leg uses up some of the limit, so it cannot go on for ever.
            self._keep(batch, None)
            self._end(batch, "queued", cause, error)
            batch.end_leg(self.run.id)
            self.lacks_leg_start = True
            return True
        self._failures += 1
        if cause == Cause.FALSE_BOUND:
            self._withdraw_bound(batch)
        again = self._failures < _TRIES.get(cause, _DEFAULT_TRIES)
        self._end(batch, "queued" if again else "failed", cause, error)
        return again

    def _withdraw_bound(self, batch: Batch) -> None:
        """The checkpoint and the events carry the bound too. The best schedule was checked, so it stays."""
        self._keep(batch, None)
        batch.rewind(self.run.id, 0)
        batch.forget_legs(self.run.id)
        self._totals = dataclasses.replace(self._totals, events=0, snapshots=0, lower_bound=0)

    def _has_progressed(self) -> bool:
        """Since the last checkpoint. A solver that cannot save its search does the same work over again."""
        if self.checkpoint is None:
            return True
        before, now, spec = self.checkpoint.totals, self._totals, self.run.spec
        if (now.objective, now.lower_bound) != (before.objective, before.lower_bound):
            return True
        if spec.limits.time_limit is not None and now.cpu_seconds > before.cpu_seconds:
            return True
        if isinstance(spec.solver, Plugin):  # its code is for the nodes to run
            return now.work > before.work and spec.solver.repeatable
        try:
            return now.work > before.work and solver_class(spec.solver).repeatable
        except InputError:  # only the nodes have this solver
            return False

    def _check(self, piece: Slice) -> dict[int, Row]:
        """Gives the rows of the slice's new schedules, by their `id`."""
        problem, before = self.run.spec.problem, self._totals
        if [event.number for event in piece.events] != list(range(before.events, piece.event_count)):
            raise WrongResult(f"the events after number {before.events} have a gap or a repeat")
        earlier = None if before.objective is None else scaled(before.objective, problem.decimals)
        objective, bound = earlier, scaled(before.lower_bound, problem.decimals)
        schedules = {}  # by identity: an improvement, a pool member and the best may all be one
        for event in piece.events:
            match event.change:
                case PoolChange(_, solution):
                    schedules[id(solution)] = solution
                case Improvement(value, lower_bound, found):
                    if found is not None:
                        schedules[id(found)] = found
                        objective = found.objective if objective is None else min(objective, found.objective)
                    elif problem.size >= LARGE_OPERATIONS and value is not None:
                        # Its schedule stayed behind. The best of the slice, which is checked, must beat it.
                        objective = value if objective is None else min(objective, value)
                    if value != objective:
                        raise WrongResult(
                            f"an improvement to {self._value(value)} comes with no such schedule"
                        )
                    bound = max(bound, lower_bound)
        if (piece.best and piece.best.objective, piece.lower_bound) != (objective, bound):
            raise WrongResult("the run's best objective or bound is not that of its improvements")
        if piece.best is not None and objective != earlier:
            schedules[id(piece.best)] = piece.best
        rows = checked_rows(self.run, list(schedules.values()))
        self._check_status(piece.status, objective, bound)
        return dict(zip(schedules, rows, strict=True))

    def _check_status(self, status: str, objective: int | None, bound: int) -> None:
        best, lower = self._value(objective), self._value(bound)
        if objective is None:
            shown = "infeasible" if bound > self.run.spec.problem.ceiling else "unknown"
        elif bound > objective:
            raise WrongResult(f"the lower bound {lower} is above the schedule of {best}")
        else:
            shown = "optimal" if bound == objective else "feasible"
        if status != shown:
            subject = "a run with no schedule" if best is None else best
            raise WrongResult(f"{subject} is called {status}, but the lower bound is {lower}")

    def _value(self, units: int | None) -> Value | None:
        """A solver's objective or bound, as the database holds it."""
        return None if units is None else self.run.spec.problem.value(units)

    def _store(self, batch: Batch, row: Row, passing: bool = False) -> str:
        batch.add_solution(self.run.id, row, passing)
        return row["id"]

    def _keep(self, batch: Batch, checkpoint: Checkpoint | None) -> None:
        self.take_up(checkpoint)
        batch.set_checkpoint(self.run.id, checkpoint)

    def _end(self, batch: Batch, state: str, outcome: str, error: str | None = None) -> None:
        assert self._attempt is not None
        self._attempt.outcome, self._attempt.error = outcome, error
        self._record(batch, state)
        self._attempt = None

    def _record(self, batch: Batch, state: str) -> None:
        assert self._attempt is not None
        batch.set_run(self.run.id, state, self._totals, self._attempt, self._failures)
        if self._thins:
            batch.discard_beaten(self.run.id)
