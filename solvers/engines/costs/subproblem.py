"""The cost-relevant subproblem and its extension: Beck and Refalo 2002, 4.3."""

from collections.abc import Callable

import numpy as np

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger, Search, State
from solvers.engines.booleans.network import Network, new_network
from solvers.engines.booleans.search import ConflictSearch, Outcome
from solvers.engines.compiling.jit import Array
from solvers.errors import MAX_INTEGER
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.model import Problem

NewProver = Callable[[Network, Array, Ledger], Search]  # a complete one, which ends with a proof


def last_operations_alone(problem: Problem, jobs: Array) -> Problem:
    """The last operations of `jobs` on one machine, each released when its job could have come so far."""
    assert problem.due_dates is not None
    firsts, lasts = problem.job_offset[:-1], problem.job_offset[1:] - 1
    ends = problem.release[firsts] + np.add.reduceat(problem.duration + problem.least_wait, firsts)
    return Problem(
        [[(0, duration)] for duration in problem.duration[lasts[jobs]].tolist()],
        releases=(ends - problem.duration[lasts])[jobs].tolist(),
        due_dates=[problem.due_dates[job] for job in jobs],
    )


class CostRelevantSubproblem:
    """Call `advance` until `done`. The machines are independent, so they are solved one by one.

    Their total is a bound, and a schedule that keeps their end times is optimal. `search` looks for one,
    and is its owner's to save.
    """

    def __init__(
        self, search: ConflictSearch, new_prover: NewProver, generator: Array, ledger: Ledger
    ) -> None:
        problem = search.network.problem
        machine = problem.machine[problem.job_offset[1:] - 1]
        self.done = False
        self._search = search
        self._new_prover = new_prover
        self._generator = generator
        self._ledger = ledger
        self._groups = [np.flatnonzero(machine == number) for number in np.unique(machine)]
        self._parts = [last_operations_alone(problem, jobs) for jobs in self._groups]
        self._scales = [10 ** (problem.cost_places - part.cost_places) for part in self._parts]
        self._bounds = [
            simple_bound(part) * scale for part, scale in zip(self._parts, self._scales, strict=True)
        ]
        assert problem.costs is not None
        self.ends = problem.costs.due.copy()  # by job: the due date, until its machine is solved
        self._solved = 0
        self._current: tuple[Search, Ledger] | None = None  # a part has accounts of its own

    def advance(self) -> None:
        ledger, number = self._ledger, self._solved
        if number == len(self._parts):
            ledger.component = "extension"
            self.done = self._search.advance() is not Outcome.PAUSED
            return
        ledger.component = "subproblem"
        prover, accounts = self._current or self._begin_part()
        prover.advance()
        ledger.spend(accounts.work)
        accounts.work, accounts.changes = 0, []
        self._bounds[number] = max(self._bounds[number], accounts.lower_bound * self._scales[number])
        ledger.raise_bound(min(sum(self._bounds), ledger.ceiling + 1))
        if accounts.proved:
            assert accounts.best is not None
            self.ends[self._groups[number]] = accounts.best.starts + self._parts[number].duration
            self._solved, self._current = number + 1, None
            if self._solved == len(self._parts):
                self._search.begin(ledger.to_beat - 1, end_times=self.ends - self._search.network.end_offset)

    def _begin_part(self) -> tuple[Search, Ledger]:
        part = self._parts[self._solved]
        accounts = Ledger(Limits(work_limit=MAX_INTEGER), "subproblem", ceiling=part.ceiling)
        self._current = self._new_prover(new_network(part), self._generator, accounts), accounts
        return self._current

    def save(self) -> State:
        current = None
        if self._current:
            prover, accounts = self._current
            current = [prover.save(), accounts.best, accounts.lower_bound]
        return {"counts": [self.done, self._solved, self._bounds], "ends": self.ends, "current": current}

    def restore(self, state: State) -> None:
        (self.done, self._solved, self._bounds), self.ends = state["counts"], state["ends"]
        if state["current"]:
            prover, accounts = self._begin_part()
            saved, accounts.best, accounts.lower_bound = state["current"]
            prover.restore(saved)
