"""The solver `tabu`: one plain tabu search."""

from typing import Literal

from pydantic import Field

from solvers.contract.solver import Solver, State
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH, TabuSearch
from solvers.engines.tabu.tenure import TenureParameters
from solvers.problems.bounds.one_machine import one_machine_bound


class TabuParameters(TenureParameters):
    neighbourhood: Literal["n5", "n7"] = Field("n7", description="the moves to choose from")


class Tabu(Solver[TabuParameters]):
    """One tabu search from a random schedule, in N5 or N7."""

    name = "tabu"
    parameters_type = TabuParameters

    def set_up(self) -> None:
        parameters = self.parameters
        rules = Rules(REACH[parameters.neighbourhood], parameters.tenure_min, parameters.tenure_spread)
        self._generator = new_generator(self.seed)
        self._search = TabuSearch(self.problem, rules, self._generator, self.ledger)

    def advance(self) -> None:
        if not self._search.running:
            self.ledger.raise_bound(one_machine_bound(self.problem))
            given = self.ledger.best
            order = order_of(self.problem, given) if given else random_order(self.problem, self._generator)
            self._search.start(order, patience=MAX_ITERATIONS)
        self._search.advance()

    def save(self) -> State:
        return {"generator": self._generator, "search": self._search.save()}

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._search.restore(state["search"])
