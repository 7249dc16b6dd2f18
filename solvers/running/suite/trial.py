"""Puts a solver of unknown speed and strength through the checks."""

import dataclasses
import functools
import threading
from collections.abc import Callable, Iterator, Mapping
from enum import StrEnum
from typing import Any

from solvers.contract.checkpoint import CheckpointError
from solvers.contract.limits import Limits
from solvers.errors import Failure, InputError
from solvers.problems.checker import solution_of
from solvers.problems.features import Feature
from solvers.problems.model import Problem
from solvers.running.plugins.code import describe
from solvers.running.registry import Reference, refusal, solver_class
from solvers.running.run import RunSpec
from solvers.running.suite import checks
from solvers.running.suite.problems import AWKWARD, MEDIUM, SHAPES, TANGLED, VARIANTS, with_tight_due_dates
from solvers.running.suite.reference import brute_force, random_problem, random_solution
from solvers.running.suite.soundness import require, run_to_end

Check = Callable[[], object]
_RUNS_A_CHECK = 10  # no check takes longer than this many runs
_STACK_BYTES = 64 * 2**20  # the compiler recurses deeply


class Verdict(StrEnum):
    PASSED = "ok"
    SKIPPED = "skipped"
    FAILED = "FAILED"
    HUNG = "HUNG"


class _Inapplicable(Exception):
    pass


class Trial:
    def __init__(
        self, solver: Reference, parameters: Mapping[str, Any], seconds: float, hang_seconds: float
    ) -> None:
        self._kind = solver_class(solver)
        self._kind.parameters_type.parse(str(solver), parameters)
        self._base = RunSpec(MEDIUM, solver, parameters, 1, Limits(seconds), hang_seconds=hang_seconds)
        self._patience = hang_seconds + _RUNS_A_CHECK * seconds

    def checks(self) -> Iterator[tuple[str, Check]]:
        tiny = {f"{name} shop": random_problem(0, **shape) for name, shape in SHAPES.items()} | AWKWARD
        for name, problem in tiny.items():
            yield f"valid schedules and true bounds: {name}", functools.partial(self._tiny, problem)
        for feature, problem in VARIANTS.items():
            if feature in self._kind.handles:
                yield f"valid schedules: {feature}", functools.partial(self._variant, problem)
        yield "stops at its time limit", lambda: checks.stops_at_its_time_limit(self._spec(TANGLED))
        yield "stops at a target", lambda: checks.stops_at_a_target(self._spec(MEDIUM))
        yield "takes a starting schedule", self._started
        yield "goes on from a checkpoint", lambda: checks.goes_on_from_a_checkpoint(self._spec(MEDIUM))
        yield "repeats, however it is sliced and restored", self._repeats

    def judge(self, check: Check) -> tuple[Verdict, str]:
        """Runs `check` in a thread, which is left behind if it hangs."""
        outcome = [(Verdict.HUNG, f"no end after {self._patience:g} s. A step should take milliseconds")]

        def attempt() -> None:
            try:
                check()
                outcome.append((Verdict.PASSED, ""))
            except _Inapplicable as reason:
                outcome.append((Verdict.SKIPPED, str(reason)))
            except (Failure, InputError, CheckpointError) as error:
                outcome.append((Verdict.FAILED, str(error)))
            except BaseException as error:
                outcome.append((Verdict.FAILED, describe(error)))

        threading.stack_size(_STACK_BYTES)
        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(self._patience)
        return outcome[-1]

    def _spec(self, problem: Problem) -> RunSpec:
        solver = self._base.solver
        if refusal(solver, problem) and Feature.EARLINESS_TARDINESS in self._kind.handles:
            problem = with_tight_due_dates(problem)
        if reason := refusal(solver, problem):
            raise _Inapplicable(f"it refuses the problem: {reason}")
        return dataclasses.replace(self._base, problem=problem)

    def _tiny(self, problem: Problem) -> None:
        spec = self._spec(problem)
        outcome = run_to_end(spec)
        require(outcome.best is not None, f"it found no schedule, and ended as {outcome.status}")
        if not spec.problem.features:
            bound, optimum = outcome.lower_bound, brute_force(problem)
            require(bound <= optimum, f"it claims a lower bound of {bound}, but the optimum is {optimum}")

    def _variant(self, problem: Problem) -> None:
        outcome = run_to_end(self._spec(problem))
        require(outcome.best is not None, f"it found no schedule, and ended as {outcome.status}")

    def _started(self) -> None:
        spec = self._spec(MEDIUM)
        start = solution_of(spec.problem, random_solution(MEDIUM, 0).starts)
        checks.never_worsens_a_start(dataclasses.replace(spec, initial=(start,)))

    def _repeats(self) -> None:
        if not self._kind.repeatable:
            raise _Inapplicable("it cannot save its search")
        spec = self._spec(MEDIUM)
        work = max(1, run_to_end(spec).work // 2)
        checks.repeats_however_it_is_cut(dataclasses.replace(spec, limits=Limits(work_limit=work)))
