"""The job shop as a CP-SAT model. Only the search process imports this, and with it OR-Tools."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

from solvers.peers.messages import WORK_PER_SECOND, Message, Request
from solvers.problems.model import Problem


def search(request: Request, send: Callable[[Message], None]) -> None:
    """Sends each schedule and bound as it is found, and last a message that is `done`."""
    model, starts, makespan = _model(Problem.from_data(request.problem), request)
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = 1
    settings.linearization_level = request.linearization_level
    settings.random_seed = request.seed % 2**31
    settings.absolute_gap_limit = 0  # so that OPTIMAL is a proof in integers
    settings.catch_sigint_signal = False
    if request.work_limit is not None:
        settings.max_deterministic_time = request.work_limit / WORK_PER_SECOND

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            send(Message(starts=[self.value(start) for start in starts], work=_work(self.deterministic_time)))

    solver.best_bound_callback = lambda bound: send(Message(bound=safe_bound(bound)))
    status = solver.solve(model, Reporter())
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN):
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}: {solver.solution_info()}")
    send(
        Message(
            starts=None if status == cp_model.UNKNOWN else [solver.value(start) for start in starts],
            bound=solver.value(makespan) if status == cp_model.OPTIMAL else 0,
            work=_work(solver.deterministic_time),
            done=True,
        )
    )


def safe_bound(bound: float) -> int:
    """The integer bound that follows from `bound`, even if it was rounded upward on the way."""
    return math.ceil(bound - 1e-6 - abs(bound) * 1e-14) if math.isfinite(bound) else 0


def _work(deterministic_time: float) -> int:
    return math.ceil(deterministic_time * WORK_PER_SECOND)


def _model(problem: Problem, request: Request) -> tuple[cp_model.CpModel, list[Any], Any]:
    model = cp_model.CpModel()
    horizon = min(problem.horizon, request.upper_bound)
    makespan = model.new_int_var(request.lower_bound, horizon, "")
    starts, intervals = [], defaultdict(list)
    for job in problem.jobs:
        previous_end: Any = 0
        for machine, duration in job:
            start = model.new_int_var(0, horizon - duration, "")
            model.add(start >= previous_end)
            previous_end = start + duration
            starts.append(start)
            intervals[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
        model.add(makespan >= previous_end)
    for machine_intervals in intervals.values():
        model.add_no_overlap(machine_intervals)  # it keeps those of no length out of the others, too
    model.minimize(makespan)
    if request.hint is not None and request.upper_bound == horizon:
        for variable, value in zip([*starts, makespan], [*request.hint, horizon], strict=True):
            model.add_hint(variable, value)
    return model, starts, makespan
