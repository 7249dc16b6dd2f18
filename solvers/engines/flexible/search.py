"""One tabu search at a time on a flexible job shop, taken in steps."""

import numpy as np

from solvers.contract.solver import Ledger, State
from solvers.engines.compiling.jit import Array
from solvers.engines.flexible.kernel import assign_greedily, iterate, list_sequences
from solvers.engines.flexible.reinsertion import Weights, new_choices
from solvers.engines.tabu.kernel import BEST, NOW, Rules
from solvers.engines.tabu.search import TabuSearch
from solvers.problems.model import Problem, Solution

_MAX_ARC_BITS = 20


class FlexibleSearch(TabuSearch):
    """Call `assign` before each `start`. `weights` may change between searches."""

    def __init__(
        self, problem: Problem, rules: Rules, generator: Array, ledger: Ledger, horizon: int = 0
    ) -> None:
        super().__init__(problem, rules, generator, ledger, horizon)
        self.weights = Weights(1.0, 1.0, 1, 1)
        self._choices = new_choices(problem, self._graph)
        self._least_strain = np.zeros(1)
        self._step = max(1, self._step // 2)
        nodes = np.arange(len(self._graph.rank))  # any two may come to share a machine
        size = 1 << min((len(nodes) ** 2).bit_length(), _MAX_ARC_BITS)
        self._memory = self._memory._replace(
            until=np.zeros(size, np.int32),
            row=(nodes * (len(nodes) | 1) % size).astype(np.uint32),
            column=nodes.astype(np.uint32),
        )

    @property
    def best(self) -> Solution:
        options, chosen = self._problem.options, self._choices.best[self._graph.node]
        starts = self._memory.best_finish[self._graph.node] - options.duration[chosen]
        return Solution(int(self._counters[BEST]), starts, options.machine[chosen])

    def assign(self, machines: Array) -> None:
        self._take(self._problem.options.chosen(machines))

    def assign_greedily(self, order: Array, thrift: int) -> None:
        """Each operation in turn goes where its end plus `thrift` times its duration is least."""
        self._graph.order[:] = self._graph.node[order]
        assign_greedily(self._graph, self._choices, thrift)
        self._take(self._choices.chosen[self._graph.node])

    def _take(self, chosen: Array) -> None:
        graph, options = self._graph, self._problem.options
        self._choices.chosen[graph.node] = chosen
        graph.machine[graph.node], graph.duration[graph.node] = (
            options.machine[chosen],
            options.duration[chosen],
        )

    def start(self, order: Array, patience: int, renewal: int = 0) -> None:
        super().start(order, patience, renewal)
        self._choices.best[:], self._choices.until[:] = self._choices.chosen, 0
        self._least_strain[0] = list_sequences(self._graph, self._choices)

    def _set_clock_back(self) -> None:
        self._choices.until[:] -= self._counters[NOW]
        super()._set_clock_back()

    def _iterate(self, iterations: int) -> int:
        parts = self._graph, self._moves, self._memory, self._choices, self.rules, self.weights
        floor = self._ledger.lower_bound
        return iterate(*parts, self._generator, iterations, self._renewal, floor, self._least_strain)

    def save(self) -> State:
        arrays = {name: getattr(self._choices, name) for name in ("chosen", "best", "until")}
        return super().save() | {
            "choices": arrays,
            "least_strain": self._least_strain,
            "weights": self.weights,
        }

    def restore(self, state: State) -> None:
        for name, array in state["choices"].items():
            getattr(self._choices, name)[:] = array
        self._take(self._choices.chosen[self._graph.node])
        self._least_strain[:], self.weights = state["least_strain"], Weights(*state["weights"])
        super().restore(state)
        if self.running:
            list_sequences(self._graph, self._choices)
