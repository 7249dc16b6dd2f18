"""The solver `sgs`: a brief tabu search fills the pool, and tree search does the rest."""

from typing import ClassVar, TypeVar

from pydantic import Field

from solvers.algorithms.ists_sgs_hybrid.clock import Clock
from solvers.algorithms.ists_sgs_hybrid.guided import GuidedSearch, TreeParameters
from solvers.algorithms.ists_sgs_hybrid.ists import InitialIterations, IstsParameters, IteratedTabuSearch
from solvers.algorithms.ists_sgs_hybrid.phases import IterationParameters
from solvers.algorithms.ists_sgs_hybrid.restarts import Restarts
from solvers.contract.solver import Solver, State
from solvers.engines.compiling.random import new_generator
from solvers.engines.pools.pool import ElitePool
from solvers.engines.windows.store import size_refusal
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Problem


class SgsParameters(IterationParameters, TreeParameters):
    pool_size: int = Field(8, ge=1, le=1000, description="the number of elite solutions")
    initial_iterations: InitialIterations = 100_000
    start_share: float = Field(
        15 / 3600, ge=0, le=1, description="the most of the run's limit that goes to filling the pool"
    )


P = TypeVar("P", bound=SgsParameters)


class Sgs(Solver[P]):
    """Solution-guided search (Beck, Feng and Watson): restarted tree search near elite schedules."""

    name = "sgs"
    parameters_type: ClassVar[type[SgsParameters]] = SgsParameters

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return size_refusal(problem)

    def set_up(self) -> None:
        problem, parameters, ledger = self.problem, self.parameters, self.ledger
        self._generator = new_generator(self.seed)
        self._pool = ElitePool(ledger, parameters.pool_size)
        tabu = IstsParameters.parse("ists", parameters.model_dump(include=set(IstsParameters.model_fields)))
        self._ists = IteratedTabuSearch(problem, tabu, self._generator, ledger, self._pool)
        self._guided = GuidedSearch(problem, parameters, self._generator, ledger, self._pool)
        self._restarts = Restarts(parameters, ledger, self._guided)
        self._clock = Clock(ledger)

    def advance(self) -> None:
        ledger = self.ledger
        if not self._pool.members and ledger.work == 0:
            self._pool.take_up(self.initial)
            ledger.component = "bound"
            ledger.raise_bound(one_machine_bound(self.problem))
        if ledger.proved:
            return
        if not self._pool.full:
            self._fill_pool()
        elif self._guided.probing:
            ledger.component = "bound"
            self._guided.probe()
        else:
            self._improve_pool()

    def _fill_pool(self) -> None:
        self.ledger.component = "ists"
        share = self.parameters.start_share * (len(self._pool.members) + 1) / self._pool.capacity
        end = share * self._clock.limit
        self._clock.step_until(end, self._ists.advance)
        if self._clock.now >= end:
            self._ists.abandon()

    def _improve_pool(self) -> None:
        self.ledger.component = self.parameters.tree
        self._restarts.advance()

    def save(self) -> State:
        return {
            "generator": self._generator,
            "pool": self._pool.save(),
            "ists": self._ists.save(),
            "guided": self._guided.save(),
            **self._restarts.save(),
        }

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._pool.restore(state["pool"])
        self._ists.restore(state["ists"])
        self._guided.restore(state["guided"])
        self._restarts.restore(state)
