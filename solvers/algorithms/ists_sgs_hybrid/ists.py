"""Iterated simple tabu search: Beck, Feng and Watson 2011, section 2.2 and Algorithm 1."""

from typing import Annotated

from pydantic import Field

from solvers.algorithms.ists_sgs_hybrid.phases import IterationParameters
from solvers.algorithms.ists_sgs_hybrid.restarts import Restarts
from solvers.contract.solver import State
from solvers.engines.compiling.random import below, uniform
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.relinking import relink
from solvers.engines.pools.pool_search import PoolSearch, PoolSolver
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH
from solvers.engines.tabu.tenure import Longest, Shortest, TenureParameters
from solvers.problems.model import Solution

InitialIterations = Annotated[
    int,
    Field(
        ge=1,
        le=MAX_ITERATIONS,
        description="the length of each search that fills the pool",
        json_schema_extra={"scales_with_time": True},  # it stands for the paper's first 15 s
    ),
]


class IstsParameters(TenureParameters):
    pool_size: int = Field(8, ge=1, le=1000, description="the number of elite solutions")
    intensification: float = Field(
        0.5, ge=0, le=1, description="the probability of searching from a member, rather than relinking two"
    )
    initial_iterations: InitialIterations = 100_000
    iterations: int = Field(
        7000, ge=1, le=MAX_ITERATIONS, description="the length of a search that finds nothing better"
    )
    improvement_iterations: int = Field(
        20_000, ge=1, le=MAX_ITERATIONS, description="how long a search goes on after each improvement"
    )
    restart_after: int = Field(
        100, ge=0, le=MAX_ITERATIONS, description="fruitless searches before one from scratch; 0 for never"
    )
    tenure_min: Shortest = 3
    tenure_max: Longest = 9
    tenure_period: int = Field(
        15, ge=1, le=MAX_ITERATIONS, description="iterations between draws of the tenure"
    )


class IteratedTabuSearch(PoolSearch[IstsParameters]):
    """i-STS, on a pool that others may change between its searches."""

    def set_up(self) -> None:
        self._slot = 0  # the member that the current search may replace
        self._fruitless = 0  # searches since the last that changed the pool or began from scratch

    def rules(self) -> Rules:
        parameters = self.parameters
        return Rules(REACH["n5"], parameters.tenure_min, parameters.tenure_spread, parameters.tenure_period)

    def begin_search(self) -> None:
        problem, parameters, generator, pool = self.problem, self.parameters, self.generator, self.pool
        if not pool.full:
            self._slot = len(pool.members)
            self.search.start(random_order(problem, generator), parameters.initial_iterations)
            return
        if 0 < parameters.restart_after <= self._fruitless:
            # Not in the paper. N5 does not connect all schedules, so a pool can be cut off from the optimum.
            self._slot, self._fruitless = below(generator, len(pool.members)), 0
            order = random_order(problem, generator)
        elif len(pool.members) == 1 or uniform(generator) < parameters.intensification:
            self._slot = below(generator, len(pool.members))
            order = order_of(problem, pool.members[self._slot])
        else:
            self._slot, partner = pool.draw_pair(generator)
            origin, goal = (order_of(problem, pool.members[slot]) for slot in (self._slot, partner))
            order = relink(problem, origin, goal, generator)
        self.search.start(order, parameters.iterations, parameters.improvement_iterations)

    def take_result(self, found: Solution) -> None:
        members = self.pool.members
        if self._slot == len(members) or found.objective < members[self._slot].objective:
            self.pool.put(self._slot, found)
            self._fruitless = 0
        else:
            self._fruitless += 1

    def restart(self) -> None:
        self.abandon()
        self._fruitless = 0

    def save(self) -> State:
        return super().save() | {"slot": self._slot, "fruitless": self._fruitless}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._slot, self._fruitless = state["slot"], state["fruitless"]


class PureIstsParameters(IterationParameters, IstsParameters):
    pass


class Ists(PoolSolver[PureIstsParameters]):
    """i-STS (Beck, Feng and Watson): N5 tabu search from an elite pool, with path relinking."""

    name = "ists"
    parameters_type = PureIstsParameters
    algorithm_type = IteratedTabuSearch

    def pool_capacity(self) -> int:
        return self.parameters.pool_size

    def set_up(self) -> None:
        super().set_up()
        assert isinstance(self._algorithm, IteratedTabuSearch)
        self._restarts = Restarts(self.parameters, self.ledger, self._algorithm)

    def advance(self) -> None:
        if self._pool.full:
            self._restarts.advance()
        else:
            super().advance()

    def save(self) -> State:
        return super().save() | self._restarts.save()

    def restore(self, state: State) -> None:
        super().restore(state)
        self._restarts.restore(state)
