"""A whole solver as the portfolio's local search, with accounts of its own that follow the run's."""

import dataclasses
from typing import Any

from solvers.algorithms.memetic.memetic import Memetic
from solvers.algorithms.memetic.waves import iteration_work
from solvers.contract.solver import Ledger, Solver, State
from solvers.problems.model import Problem, Solution

_MOST_FOR_MEMETIC = 2000  # operations of a plain job shop


def finder_for(problem: Problem) -> type[Solver[Any]] | None:
    if not problem.features and problem.size > _MOST_FOR_MEMETIC:
        from solvers.algorithms.sweep.sweep import Sweep

        return Sweep
    if Memetic.handles.issuperset(problem.features):
        return Memetic
    from solvers.algorithms.punctual.punctual import Punctual

    return Punctual if problem.costs and Punctual.handles.issuperset(problem.features) else None


class Finder:
    """The solver plans by the whole run's progress, so it ends with the run whatever its share."""

    def __init__(self, kind: type[Solver[Any]], owner: Solver[Any]) -> None:
        self._owner, self._ledger = owner, owner.ledger
        self._set_up(kind)

    def _set_up(self, kind: type[Solver[Any]]) -> None:
        owner, limits = self._owner, self._ledger.limits
        self._unit = (
            iteration_work(owner.problem) if kind is Memetic else 1
        )  # the run's work for one of its own
        if limits.work_limit is not None:
            limits = dataclasses.replace(limits, work_limit=-(-limits.work_limit // self._unit))
        self._accounts = Ledger(limits, kind.name, ceiling=owner.ledger.ceiling)
        parameters = kind.parameters_type.parse(kind.name, {})
        self._solver = kind(owner.problem, parameters, owner.seed, self._accounts, owner.initial)
        self._known: int | None = None  # the best objective after its last step

    def elite(self) -> list[Solution]:
        return self._solver.elite if isinstance(self._solver, Memetic) else []

    def advance(self) -> None:
        ledger, accounts, solver = self._ledger, self._accounts, self._solver
        accounts.best, accounts.lower_bound = ledger.best, ledger.lower_bound
        accounts.changes, accounts.cpu_seconds = ledger.changes, ledger.cpu_seconds
        accounts.work = before = ledger.work // self._unit
        if isinstance(solver, Memetic) and ledger.best and ledger.best.objective < (self._known or 0):
            solver.adopt(ledger.best)
        solver.advance()
        ledger.best, ledger.lower_bound = accounts.best, accounts.lower_bound
        ledger.spend(max(1, accounts.work - before) * self._unit)
        self._known = ledger.to_beat

    def save(self) -> State:
        return {"solver": self._solver.save(), "counts": [self._known, self._accounts.component]}

    def restore(self, state: State) -> None:
        if state["counts"][1] == Memetic.name != self._solver.name:  # a large shop, saved before `sweep`
            self._set_up(Memetic)
        self._solver.restore(state["solver"])
        self._known, self._accounts.component = state["counts"]
