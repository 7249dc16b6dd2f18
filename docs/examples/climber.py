"""A solver as a class. Try: makespan solvers test climber.py:Climber"""

from typing import Any

import numpy as np
from pydantic import Field

from makespan import Parameters, Solution, Solver


class ClimberParameters(Parameters):
    swaps: int = Field(1, ge=1, description="swaps in a move")


class Climber(Solver[ClimberParameters]):
    """Swaps places in the order of dispatching, and keeps each order that is no worse."""

    name = "climber"
    parameters_type = ClimberParameters

    def set_up(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self.order = self.rng.permutation(self.problem.job)  # each job, once for each of its operations
        self.makespan = self.dispatch(self.order).objective

    def advance(self) -> None:
        if self.ledger.work == 0:
            self.ledger.raise_bound(max(sum(step.duration for step in job) for job in self.problem.jobs))
            self.ledger.offer(self.dispatch(self.order))
        order = self.order.copy()
        for first, second in self.rng.integers(len(order), size=(self.parameters.swaps, 2)):
            order[first], order[second] = order[second], order[first]
        solution = self.dispatch(order)
        if solution.objective <= self.makespan:
            self.order, self.makespan = order, solution.objective
            self.ledger.offer(solution)
        self.ledger.spend(1)

    def save(self) -> dict[str, Any]:
        return {"rng": self.rng.bit_generator.state, "order": self.order, "makespan": self.makespan}

    def restore(self, state: dict[str, Any]) -> None:
        self.rng.bit_generator.state = state["rng"]
        self.order, self.makespan = state["order"], state["makespan"]

    def dispatch(self, order: np.ndarray) -> Solution:
        problem = self.problem
        starts: list[list[int]] = [[] for _ in problem.jobs]
        job_free, machine_free = [0] * len(problem.jobs), [0] * problem.machine_count
        for job in order.tolist():
            machine, duration = problem.jobs[job][len(starts[job])]
            starts[job].append(max(job_free[job], machine_free[machine]))
            job_free[job] = machine_free[machine] = starts[job][-1] + duration
        return Solution(max(job_free), np.concatenate(starts))
