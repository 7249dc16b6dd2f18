"""The frame of a population that any number of cores breed at once.

During a step each core makes children of the population as it stood before the step. Afterwards the
population takes them in, core by core.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from solvers.contract.solver import Ledger, P, Solver, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.crew import Share
from solvers.engines.cores.turns import Turns
from solvers.engines.pools.pool import ElitePool
from solvers.engines.tabu.search import TabuSearch, iterations_a_second
from solvers.errors import MAX_CORES
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.model import Problem, Solution

Child = TypeVar("Child")


class Breeder(ABC, Generic[Child]):
    """One core's searches. It changes nothing of its population."""

    def __init__(self, search: TabuSearch, generator: Array, share: Share) -> None:
        self.search = search
        self.generator = generator
        self.share = share
        self.children: list[Child] = []  # of this step

    @abstractmethod
    def begin_search(self) -> None:
        """Calls `search.start`."""

    @abstractmethod
    def child(self, found: Solution) -> Child:
        """The result of a search, as the population takes it."""

    def advance(self) -> None:
        if not self.search.running:
            self.begin_search()
        self.search.advance()
        if not self.search.running:
            self.end_search()

    def end_search(self) -> None:
        self.search.stop()
        self.children.append(self.child(self.search.best))

    def save(self) -> State:
        return {"search": self.search.save()}

    def restore(self, state: State) -> None:
        self.search.restore(state["search"])


class Population(ABC, Generic[P, Child]):
    """A team of breeders. Call `begin` before the first step."""

    name: str
    most_cores = MAX_CORES

    def __init__(self, problem: Problem, parameters: P, seed: int, ledger: Ledger, unit: int = 1) -> None:
        """A tabu iteration is `unit` of the ledger's work."""
        self.problem = problem
        self.parameters = parameters
        self.ledger = ledger
        self.unit = unit
        self.breeders: list[Breeder[Child]] = []
        self._seed = seed
        self.pool = ElitePool(ledger, self.set_up())
        self._first(1)

    @abstractmethod
    def set_up(self) -> int:
        """Makes the subclass's own state, and gives the capacity of the pool."""

    @abstractmethod
    def new_breeder(self, generator: Array, share: Share) -> Breeder[Child]: ...

    @abstractmethod
    def take(self, child: Child) -> None: ...

    @abstractmethod
    def save_own(self) -> State: ...

    @abstractmethod
    def restore_own(self, state: State) -> None:
        """The pool has been restored."""

    def begin(self, initial: tuple[Solution, ...]) -> None:
        self.pool.take_up(initial)

    def workers(self, cores: int, quota: int) -> Sequence[Breeder[Child]]:
        for breeder in self._first(cores):
            breeder.share.open(quota)
        return self._first(cores)

    def gather(self) -> None:
        with self.ledger.crediting(self.name):
            for breeder in self.breeders:
                if self.ledger.work_left <= 0 and breeder.search.running:
                    breeder.end_search()
                for child in breeder.children:
                    self.take(child)
                breeder.children.clear()

    def _first(self, count: int) -> list[Breeder[Child]]:
        for number in range(len(self.breeders), count):
            share = Share(self.ledger, self.name, self.unit)
            self.breeders.append(self.new_breeder(new_generator(self._seed, number), share))
        return self.breeders[:count]

    def save(self) -> State:
        first, *others = self.breeders
        state = {
            "generator": first.generator,
            "pool": self.pool.save(),
            "algorithm": first.save() | self.save_own(),
        }
        return state | ({"others": [[one.generator, one.save()] for one in others]} if others else {})

    def restore(self, state: State) -> None:
        self.pool.restore(state["pool"])
        self.restore_own(state["algorithm"])
        saved = [[state["generator"], state["algorithm"]], *state.get("others", ())]
        for breeder, (generator, own) in zip(self._first(len(saved)), saved, strict=True):
            breeder.generator[:] = generator
            breeder.restore(own)


class PopulationSolver(Solver[P]):
    """Runs a population alone. Its work is tabu iterations."""

    parallel = True

    @abstractmethod
    def population_type(self) -> type[Population[P, Any]]: ...

    def set_up(self) -> None:
        self._population = self.population_type()(self.problem, self.parameters, self.seed, self.ledger)
        self._turns = Turns({self.name: self._population}, self.ledger, iterations_a_second(self.problem))

    def advance(self) -> None:
        if self.ledger.work == 0:
            self.ledger.raise_bound(simple_bound(self.problem))
            self._population.begin(self.initial)
        self._turns.advance({self.name: 1})

    def save(self) -> State:
        return self._population.save()

    def restore(self, state: State) -> None:
        self._population.restore(state)

    def outside_cpu_seconds(self) -> float:
        return self._turns.crew.cpu_seconds

    def close(self) -> None:
        self._turns.crew.close()
