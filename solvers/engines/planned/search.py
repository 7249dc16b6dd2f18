"""One tabu search at a time on a shop with release dates, downtime, fixed operations or jobs that wait."""

from solvers.contract.solver import Ledger
from solvers.engines.compiling.jit import Array
from solvers.engines.flexible.search import FlexibleSearch
from solvers.engines.planned.kernel import iterate
from solvers.engines.planned.neighbourhood import roomy
from solvers.engines.planned.ordering import take_order
from solvers.engines.planned.plan import NEVER, Settled, new_plan
from solvers.engines.tabu.kernel import BEST, Rules
from solvers.problems.model import Problem, Solution


class PlannedSearch(FlexibleSearch):
    """Any order of the operations will do for a start. It may end with no schedule."""

    def __init__(
        self, problem: Problem, settled: Settled, rules: Rules, generator: Array, ledger: Ledger
    ) -> None:
        # While a fixed operation is late, a tail can be twice the horizon.
        super().__init__(settled.shop, rules, generator, ledger, 2 * problem.horizon + 1)
        self._settled = settled
        self._plan = new_plan(problem, settled, self._graph)
        self._has_alternatives = problem.alternatives is not None
        self._moves = roomy(self._moves)
        self.assign(settled.shop.machine)

    @property
    def has_schedule(self) -> bool:
        return self.best_makespan <= self._plan.horizon

    @property
    def best(self) -> Solution:
        found = super().best
        assert found.machines is not None
        found.machines[self._settled.operations] = self._settled.machines
        return found if self._has_alternatives else Solution(found.objective, found.starts)

    def assign(self, machines: Array) -> None:
        machines, fixed = machines.copy(), self._settled.operations
        machines[fixed] = self._problem.machine[fixed]
        super().assign(machines)

    def start(self, order: Array, patience: int, renewal: int = 0) -> None:
        graph = self._graph
        take_order(graph, self._plan, graph.node[order])
        super().start(graph.node.searchsorted(graph.order), patience, renewal)
        self._counters[BEST] = NEVER
        self._iterate(0)

    def _iterate(self, iterations: int) -> int:
        parts = self._graph, self._moves, self._memory, self._choices, self.rules, self.weights, self._plan
        floor = self._ledger.lower_bound
        return iterate(*parts, self._generator, iterations, self._renewal, floor, self._least_strain)
