"""The portfolio's local search, as a team."""

from collections.abc import Sequence
from typing import Any

from solvers.algorithms.memetic.memetic import Memetic
from solvers.contract.solver import Ledger, Solver, State
from solvers.engines.compiling.jit import Array
from solvers.engines.cores.teams import Copies, Copy
from solvers.problems.model import Problem

_MOST_FOR_MEMETIC = 2000  # operations of a plain job shop


def finder_for(problem: Problem) -> type[Solver[Any]] | None:
    if not problem.features and problem.size > _MOST_FOR_MEMETIC:
        from solvers.algorithms.sweep.sweep import Sweep

        return Sweep
    if Memetic.handles.issuperset(problem.features) and not Memetic.refusal(problem):
        return Memetic
    from solvers.algorithms.punctual.punctual import Punctual

    return Punctual if problem.costs and Punctual.handles.issuperset(problem.features) else None


class Finder:
    """A whole solver, with accounts of its own. It plans by the whole run's progress, whatever its share."""

    def __init__(self, kind: type[Solver[Any]], owner: Solver[Any], seed: int, share: Ledger) -> None:
        run, parameters = owner.ledger, kind.parameters_type.parse(kind.name, {})
        self.accounts = Ledger(
            run.limits, kind.name, ceiling=run.ceiling, cores=run.cores if kind.parallel else 1
        )
        self.solver = kind(owner.problem, parameters, seed, self.accounts, owner.initial)
        self._share = share
        self._begun = False
        self._has_start = bool(owner.initial)

    def advance(self) -> None:
        """Its first step is as on its own, since its own first schedule is better than the run's."""
        share, accounts = self._share, self.accounts
        accounts.best = share.best if self._begun or self._has_start else None
        accounts.lower_bound = share.lower_bound
        accounts.work = before = share.work if self._begun else 0
        self.solver.advance()
        share.enter(accounts)
        share.spend(max(1, accounts.work - before))
        self._begun = True

    def save(self) -> State:
        return {"solver": self.solver.save(), "counts": [self._begun, self.accounts.component]}

    def restore(self, state: State) -> None:
        self.solver.restore(state["solver"])
        self._begun, self.accounts.component = state["counts"]


class Finders(Copies[Finder]):
    """A solver that has a use for several cores gets all of the team's. Any other has a copy on each."""

    def __init__(self, kind: type[Solver[Any]], owner: Solver[Any]) -> None:
        def make(number: int, generator: Array, share: Ledger) -> Finder:
            return Finder(kind, owner, int(generator[0]) >> 1 if number else owner.seed, share)

        super().__init__(kind.name, make, owner.seed, 3, owner.ledger)
        self._is_wide = kind.parallel

    def workers(self, cores: int, quota: int) -> Sequence[Copy[Finder]]:
        copies = super().workers(1, quota * cores) if self._is_wide else super().workers(cores, quota)
        for copy in copies:
            copy.search.accounts.cpu_seconds = self._ledger.cpu_seconds
        return copies

    def outside_cpu_seconds(self) -> float:
        return sum(copy.search.solver.outside_cpu_seconds() for copy in self.copies)

    def close(self) -> None:
        for copy in self.copies:
            copy.search.solver.close()
