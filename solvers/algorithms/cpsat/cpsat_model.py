"""Any shop as a CP-SAT model. Only the search process imports this, and with it OR-Tools."""

import itertools
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from solvers.algorithms.cpsat.messages import Request
from solvers.problems.model import NO_LIMIT, Problem


class ShopModel:
    """Each variable is made with its value in the request's schedule, so that a hint is complete."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.model = cp_model.CpModel()
        self._problem = problem
        self._durations: list[int] = problem.duration.tolist()
        self._jobs = [range(*span) for span in itertools.pairwise(problem.job_offset.tolist())]
        self._open_jobs = set(problem.open_jobs)
        self._horizon = problem.horizon if problem.due_dates else min(problem.horizon, request.upper_bound)

        self._hint = request.hint or [0] * problem.size
        self._hinted_ends = [start + time for start, time in zip(self._hint, self._durations, strict=True)]
        self._hinted = request.hint is not None and max(self._hinted_ends) <= self._horizon
        self.starts = [
            self._integer(release, self._horizon - duration, hint)
            for release, duration, hint in zip(
                problem.release.tolist(), self._durations, self._hint, strict=True
            )
        ]
        self._ends = [start + time for start, time in zip(self.starts, self._durations, strict=True)]

        self._add_job_orders()
        self._add_resources()
        self.objective = self._cost(request) if problem.due_dates else self._makespan(request)
        self.model.minimize(self.objective)

    def _add_job_orders(self) -> None:
        problem = self._problem
        for later in problem.follows.nonzero()[0].tolist():
            least, most = int(problem.least_wait[later]), int(problem.most_wait[later])
            wait = self.starts[later] - self._ends[later - 1]
            self.model.add_linear_constraint(wait, least, cp_model.INT_MAX if most == NO_LIMIT else most)

    def _add_resources(self) -> None:
        intervals = [
            self.model.new_fixed_size_interval_var(start, duration, "")
            for start, duration in zip(self.starts, self._durations, strict=True)
        ]
        machines = defaultdict(list)
        for operation, machine in enumerate(self._problem.machine.tolist()):
            machines[machine].append(operation)
        for members in [*machines.values(), *(self._jobs[job] for job in self._problem.open_jobs)]:
            # It keeps those of no length out of the others, too.
            self.model.add_no_overlap([intervals[operation] for operation in members])
        if self._problem.setups:
            for operations in machines.values():
                self._add_setups(operations)

    def _add_setups(self, operations: list[int]) -> None:
        """By the triangle inequality, a setup holds between any two operations, adjacent or not."""
        problem = self._problem
        for first, second in itertools.combinations(operations, 2):
            families = problem.family[first], problem.family[second]
            forward, backward = int(problem.setup_time[families]), int(problem.setup_time[families[::-1]])
            if forward or backward:
                in_order = self.model.new_bool_var("")
                if self._hinted:
                    self.model.add_hint(in_order, self._hinted_ends[first] + forward <= self._hint[second])
                self.model.add(self._ends[first] + forward <= self.starts[second]).only_enforce_if(in_order)
                self.model.add(self._ends[second] + backward <= self.starts[first]).only_enforce_if(~in_order)

    def _makespan(self, request: Request) -> Any:
        makespan = self._integer(request.lower_bound, self._horizon, max(self._hinted_ends))
        for job in range(len(self._jobs)):
            for operation in self._finishers(job):
                self.model.add(makespan >= self._ends[operation])
        return makespan

    def _cost(self, request: Request) -> Any:
        assert self._problem.costs is not None
        dates, *rates = (column.tolist() for column in self._problem.costs)
        earliness, tardiness = [], []
        for job, due in enumerate(dates):
            finishers = self._finishers(job)
            end, hint = self._ends[finishers[-1]], max(self._hinted_ends[last] for last in finishers)
            if len(finishers) > 1:
                end = self._integer(0, self._horizon, hint)
                self.model.add_max_equality(end, [self._ends[last] for last in finishers])
            earliness.append(self._integer(0, due, max(0, due - hint)))
            tardiness.append(self._integer(0, self._horizon - due, max(0, hint - due)))
            self.model.add(earliness[-1] >= due - end)
            self.model.add(tardiness[-1] >= end - due)
        cost = cp_model.LinearExpr.weighted_sum(earliness + tardiness, rates[0] + rates[1])
        if request.lower_bound or request.hint:
            self.model.add_linear_constraint(
                cost, request.lower_bound, min(request.upper_bound, self._problem.ceiling)
            )
        return cost

    def _finishers(self, job: int) -> range:
        """The operations that can be the job's last."""
        return self._jobs[job] if job in self._open_jobs else self._jobs[job][-1:]

    def _integer(self, low: int, high: int, hint: int) -> Any:
        variable = self.model.new_int_var(low, high, "")
        if self._hinted:
            self.model.add_hint(variable, hint)
        return variable
