"""Iterated simple tabu search: Beck, Feng and Watson 2011, section 2.2 and Algorithm 1."""

from pydantic import Field

from solvers.bounds.one_machine import one_machine_bound
from solvers.contract.solver import Ledger, Solver, State
from solvers.graph.orders import order_of, random_order
from solvers.graph.relinking import relink
from solvers.kernels.jit import Array
from solvers.kernels.random import below, new_generator, uniform
from solvers.local_search.pool import ElitePool
from solvers.local_search.tabu_kernel import Rules
from solvers.local_search.tabu_search import MAX_ITERATIONS, REACH, TabuSearch
from solvers.local_search.tenure import Longest, Shortest, TenureParameters
from solvers.problems.model import Problem


class IstsParameters(TenureParameters):
    pool_size: int = Field(8, ge=1, le=1000, description="the number of elite solutions")
    intensification: float = Field(
        0.5, ge=0, le=1, description="the probability of searching from a member, rather than relinking two"
    )
    initial_iterations: int = Field(
        100_000, ge=1, le=MAX_ITERATIONS, description="the length of each search that fills the pool"
    )
    iterations: int = Field(
        7000, ge=1, le=MAX_ITERATIONS, description="the length of a search that finds nothing better"
    )
    improvement_iterations: int = Field(
        20_000, ge=1, le=MAX_ITERATIONS, description="how long a search goes on after each improvement"
    )
    tenure_min: Shortest = 6
    tenure_max: Longest = 14
    tenure_period: int = Field(
        15, ge=1, le=MAX_ITERATIONS, description="iterations between draws of the tenure"
    )


class IteratedTabuSearch:
    """i-STS on a pool that others may change between its searches. Its owner saves pool and generator."""

    def __init__(
        self, problem: Problem, parameters: IstsParameters, generator: Array, ledger: Ledger, pool: ElitePool
    ) -> None:
        self._problem = problem
        self._parameters = parameters
        self._generator = generator
        self._ledger = ledger
        self._pool = pool
        rules = Rules(REACH["n5"], parameters.tenure_min, parameters.tenure_spread, parameters.tenure_period)
        self._search = TabuSearch(problem, rules, generator, ledger)
        self._slot = 0  # the member that the current search may replace

    def advance(self) -> None:
        if not self._search.running:
            self._begin_search()
        self._search.advance()
        if not self._search.running or self._ledger.work_left <= 0:
            self._replace_if_better()

    def abandon(self) -> None:
        """Ends the current search early, so that the pool holds the best that it found."""
        if self._search.running:
            self._search.stop()
            self._replace_if_better()

    def _begin_search(self) -> None:
        problem, parameters, generator, pool = self._problem, self._parameters, self._generator, self._pool
        if not pool.full:
            self._slot = len(pool.members)
            self._search.start(random_order(problem, generator), parameters.initial_iterations)
            return
        if len(pool.members) == 1 or uniform(generator) < parameters.intensification:
            self._slot = below(generator, len(pool.members))
            order = order_of(problem, pool.members[self._slot])
        else:
            self._slot, partner = pool.draw_pair(generator)
            origin, goal = (order_of(problem, pool.members[slot]) for slot in (self._slot, partner))
            order = relink(problem, origin, goal, generator)
        self._search.start(order, parameters.iterations, parameters.improvement_iterations)

    def _replace_if_better(self) -> None:
        found, members = self._search.best, self._pool.members
        if self._slot == len(members) or found.objective < members[self._slot].objective:
            self._pool.put(self._slot, found)

    def save(self) -> State:
        return {"search": self._search.save(), "slot": self._slot}

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._slot = state["slot"]


class Ists(Solver[IstsParameters]):
    """i-STS (Beck, Feng and Watson): N5 tabu search from an elite pool, with path relinking."""

    name = "ists"
    parameters_type = IstsParameters

    def set_up(self) -> None:
        self._generator = new_generator(self.seed)
        self._pool = ElitePool(self.ledger, self.parameters.pool_size)
        self._ists = IteratedTabuSearch(
            self.problem, self.parameters, self._generator, self.ledger, self._pool
        )

    def advance(self) -> None:
        if self.ledger.work == 0:
            self.ledger.raise_bound(one_machine_bound(self.problem))
            self._pool.take_up(self.initial)
        self._ists.advance()

    def save(self) -> State:
        return {"generator": self._generator, "pool": self._pool.save(), "ists": self._ists.save()}

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._pool.restore(state["pool"])
        self._ists.restore(state["ists"])
