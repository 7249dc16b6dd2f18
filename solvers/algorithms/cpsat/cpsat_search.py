"""Runs CP-SAT. Only the search process imports this: OR-Tools and highspy cannot share a process."""

import math
from collections.abc import Callable

from ortools.sat.python import cp_model

from solvers.algorithms.cpsat.cpsat_model import ShopModel
from solvers.algorithms.cpsat.messages import WORK_PER_SECOND, Message, Request, safe_bound
from solvers.problems.model import Problem


def search(request: Request, send: Callable[[Message], None]) -> None:
    """Sends each schedule and bound as it is found, and last a message that is `done`."""
    shop = ShopModel(Problem.from_data(request.problem), request)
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
            send(Message(shop.numbers(self.value), work=_work(self.deterministic_time)))

    # Infeasibility is taken from the status alone.
    solver.best_bound_callback = lambda bound: send(
        Message(bound=min(safe_bound(bound), request.upper_bound))
    )
    status = solver.solve(shop.model, Reporter())
    schedule, bound = None, 0
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        schedule = shop.numbers(solver.value)
        bound = solver.value(shop.objective) if status == cp_model.OPTIMAL else 0
    elif status == cp_model.INFEASIBLE and request.hint is None:
        bound = request.upper_bound + 1
    elif status != cp_model.UNKNOWN:
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}: {solver.solution_info()}")
    send(Message(schedule, bound, _work(solver.deterministic_time), done=True))


def _work(deterministic_time: float) -> int:
    return math.ceil(deterministic_time * WORK_PER_SECOND)
