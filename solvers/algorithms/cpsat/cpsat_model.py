"""Any shop as a CP-SAT model. Only the search process imports this, and with it OR-Tools."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.algorithms.cpsat.messages import Request
from solvers.problems.model import NO_LIMIT, Problem


class _Option(NamedTuple):
    operation: int
    machine: int
    interval: Any
    chosen: list[Any]  # its literal, unless it is the operation's only option


class ShopModel:
    """Each variable is made with its value in the request's schedule, so that a hint is complete."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.model = cp_model.CpModel()
        self._problem = problem
        self._durations: list[int] = problem.duration.tolist()
        self._jobs = [range(*span) for span in itertools.pairwise(problem.job_offset.tolist())]
        self._open_jobs = set(problem.open_jobs)
        self._horizon = problem.horizon if problem.due_dates else min(problem.horizon, request.upper_bound)

        hint = request.hint or [0] * problem.size
        self._hint, self._hinted_machines = hint[: problem.size], hint[problem.size :]
        lengths = problem.duration_on(np.array(self._hinted_machines) if self._hinted_machines else None)
        self._hinted_ends = (self._hint + lengths).tolist()
        self._hinted = request.hint is not None and max(self._hinted_ends) <= self._horizon
        self.starts = [
            self._integer(release, self._horizon - duration, hint)
            for release, duration, hint in zip(
                problem.release.tolist(), self._durations, self._hint, strict=True
            )
        ]
        self._ends = [start + time for start, time in zip(self.starts, self._durations, strict=True)]
        self._intervals: list[Any] = []
        self._options: list[_Option] = []
        for operation in range(problem.size):
            self._add_operation(operation)

        self._add_plans()
        self._add_job_orders()
        self._add_resources()
        self.objective = self._cost(request) if problem.due_dates else self._makespan(request)
        self.model.minimize(self.objective)

    def numbers(self, value: Callable[[Any], int]) -> list[int]:
        """Those of the schedule in which the variables have this `value`."""
        options = self._options if self._problem.alternatives else []
        machines = [option.machine for option in options if all(map(value, option.chosen))]
        return [value(start) for start in self.starts] + machines

    def _add_operation(self, operation: int) -> None:
        model, options, start = self.model, self._problem.options, self.starts[operation]
        own = slice(options.first[operation], options.first[operation + 1])
        machines, durations = options.machine[own].tolist(), options.duration[own].tolist()
        if min(durations) == max(durations):
            self._intervals.append(model.new_fixed_size_interval_var(start, durations[0], ""))
        else:
            length = model.new_int_var_from_domain(cp_model.Domain.from_values(durations), "")
            self._suggest(length, self._hinted_ends[operation] - self._hint[operation])
            self._ends[operation] = self._integer(0, self._horizon, self._hinted_ends[operation])
            self._intervals.append(model.new_interval_var(start, length, self._ends[operation], ""))
        if len(machines) == 1:
            self._options.append(_Option(operation, machines[0], self._intervals[-1], []))
            return
        literals = [model.new_bool_var("") for _ in machines]
        model.add_exactly_one(literals)
        for machine, duration, chosen in zip(machines, durations, literals, strict=True):
            self._suggest(chosen, self._hinted_machines[operation : operation + 1] == [machine])
            interval = model.new_optional_fixed_size_interval_var(start, duration, chosen, "")
            self._options.append(_Option(operation, machine, interval, [chosen]))
            if min(durations) < max(durations):
                model.add(length == duration).only_enforce_if(chosen)

    def _add_plans(self) -> None:
        for job, position, start in self._problem.fixed:
            self.model.add(self.starts[self._jobs[job][position]] == start)
        for job, others in enumerate(self._problem.after or ()):
            for first in self._jobs[job] if job in self._open_jobs else self._jobs[job][:1]:
                for last in itertools.chain.from_iterable(map(self._finishers, others)):
                    self.model.add(self._ends[last] <= self.starts[first])

    def _add_job_orders(self) -> None:
        problem = self._problem
        for later in problem.follows.nonzero()[0].tolist():
            least, most = int(problem.least_wait[later]), int(problem.most_wait[later])
            wait = self.starts[later] - self._ends[later - 1]
            self.model.add_linear_constraint(wait, least, cp_model.INT_MAX if most == NO_LIMIT else most)

    def _add_resources(self) -> None:
        machines, down = defaultdict(list), defaultdict(list)
        for option in self._options:
            machines[option.machine].append(option)
        for machine, start, end in self._problem.downtime:
            down[machine].append(self.model.new_fixed_size_interval_var(start, end - start, ""))
        # No-overlap keeps those of no length out of the others, too.
        for machine, options in machines.items():
            self.model.add_no_overlap([option.interval for option in options] + down[machine])
        for job in self._problem.open_jobs:
            self.model.add_no_overlap([self._intervals[operation] for operation in self._jobs[job]])
        if self._problem.setups:
            for options in machines.values():
                self._add_setups(options)

    def _add_setups(self, options: list[_Option]) -> None:
        """By the triangle inequality, a setup holds between any two operations, adjacent or not."""
        problem, ends = self._problem, self._ends
        for one, other in itertools.combinations(options, 2):
            first, second, both = one.operation, other.operation, one.chosen + other.chosen
            families = problem.family[first], problem.family[second]
            forward, backward = int(problem.setup_time[families]), int(problem.setup_time[families[::-1]])
            if forward or backward:
                in_order = self.model.new_bool_var("")
                self._suggest(in_order, self._hinted_ends[first] + forward <= self._hint[second])
                self.model.add(ends[first] + forward <= self.starts[second]).only_enforce_if(in_order, *both)
                self.model.add(ends[second] + backward <= self.starts[first]).only_enforce_if(
                    ~in_order, *both
                )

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
        self._suggest(variable, hint)
        return variable

    def _suggest(self, variable: Any, hint: int) -> None:
        if self._hinted:
            self.model.add_hint(variable, hint)
