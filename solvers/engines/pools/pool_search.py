"""The frame of an algorithm that runs one tabu search after another on an elite pool, on one core."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from solvers.contract.solver import Ledger, P, Solver, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.pools.pool import ElitePool
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import TabuSearch
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.model import Problem, Solution

Settings = TypeVar("Settings")


class PoolSearch(ABC, Generic[Settings]):
    """A subclass says where each search starts and what becomes of its result.

    The pool and the generator are their owner's to save.
    """

    def __init__(
        self, problem: Problem, parameters: Settings, generator: Array, ledger: Ledger, pool: ElitePool
    ) -> None:
        self.problem = problem
        self.parameters = parameters
        self.generator = generator
        self.ledger = ledger
        self.pool = pool
        self.search = TabuSearch(problem, self.rules(), generator, ledger)
        self.set_up()

    @abstractmethod
    def set_up(self) -> None:
        """Makes the subclass's own state."""

    @abstractmethod
    def rules(self) -> Rules: ...

    @abstractmethod
    def begin_search(self) -> None:
        """Calls `search.start`."""

    @abstractmethod
    def take_result(self, found: Solution) -> None: ...

    def advance(self) -> None:
        if not self.search.running:
            self.begin_search()
        self.search.advance()
        if not self.search.running or self.ledger.work_left <= 0:
            self.search.stop()
            self.take_result(self.search.best)

    def abandon(self) -> None:
        """Ends the current search early, and takes the best that it found."""
        if self.search.running:
            self.search.stop()
            self.take_result(self.search.best)

    def save(self) -> State:
        return {"search": self.search.save()}

    def restore(self, state: State) -> None:
        self.search.restore(state["search"])


class PoolSolver(Solver[P]):
    """Runs a `PoolSearch` alone."""

    algorithm_type: type[PoolSearch[Any]]

    @abstractmethod
    def pool_capacity(self) -> int: ...

    def set_up(self) -> None:
        self._generator = new_generator(self.seed)
        self._pool = ElitePool(self.ledger, self.pool_capacity())
        self._algorithm = self.algorithm_type(
            self.problem, self.parameters, self._generator, self.ledger, self._pool
        )

    def advance(self) -> None:
        if self.ledger.work == 0:
            self.ledger.raise_bound(simple_bound(self.problem))
            self._pool.take_up(self.initial)
        self._algorithm.advance()

    def save(self) -> State:
        return {"generator": self._generator, "pool": self._pool.save(), "algorithm": self._algorithm.save()}

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._pool.restore(state["pool"])
        self._algorithm.restore(state["algorithm"])
