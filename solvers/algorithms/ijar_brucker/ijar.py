"""The solver `ijar`, and the search behind it, which `brucker` also runs."""

import numpy as np
from pydantic import Field

from solvers.algorithms.ijar_brucker.ijar_kernel import BEST, COUNTERS, FixedArcs, Walk, begin, iterate
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Solver, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.graph import link, new_graph
from solvers.engines.graph.orders import order_of, random_order
from solvers.errors import MAX_INTEGER
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Problem, Solution

_STEP_SIZE = 1_000_000  # moves times operations: a few milliseconds
_MAX_STEP = 10_000


def new_walk(problem: Problem, generator: Array, fixed: FixedArcs | None = None) -> Walk:
    graph = new_graph(problem)
    # Times of one width, whatever the durations, let the kernels that hold a walk compile only once.
    graph = graph._replace(
        duration=graph.duration.astype(np.int64),
        finish=graph.finish.astype(np.int64),
        tail=graph.tail.astype(np.int64),
    )
    zeros = np.zeros_like(graph.finish)
    return Walk(
        graph=graph,
        fixed=fixed or FixedArcs(zeros, zeros, zeros, zeros),
        generator=generator,
        counters=np.zeros(COUNTERS, np.int64),
        best_order=np.zeros_like(graph.order),
        best_finish=np.zeros_like(graph.finish),
        critical=np.zeros_like(graph.rank),
        neighbours=np.zeros_like(graph.rank),
        improving=np.zeros_like(graph.rank),
    )


class IjarSearch:
    """I-JAR from a given schedule, which must have the `fixed` arcs, or else from a random one."""

    def __init__(
        self, problem: Problem, generator: Array, start: Solution | None, fixed: FixedArcs | None = None
    ) -> None:
        self.walk = new_walk(problem, generator, fixed)
        order = order_of(problem, start) if start else random_order(problem, generator)
        self.walk.graph.order[:] = self.walk.graph.node[order]
        begin(self.walk)

    @property
    def best(self) -> Solution:
        walk = self.walk
        return Solution(int(walk.counters[BEST]), (walk.best_finish - walk.graph.duration)[walk.graph.node])

    def advance(self, moves: int, enough: int) -> int:
        """Makes so many moves, or stops at a makespan of `enough`. Returns how many it made."""
        return iterate(self.walk, moves, enough)

    def save(self) -> list[Array]:
        walk = self.walk
        return [walk.graph.order, walk.generator, walk.counters, walk.best_finish]

    def restore(self, state: list[Array]) -> None:
        for array, saved in zip(self.save(), state, strict=True):
            array[:] = saved
        link(self.walk.graph)


class IjarParameters(Parameters):
    moves: int = Field(
        0,
        ge=0,
        le=10**18,
        description="the moves after which a run ends, before its limit; 0 for never",
        json_schema_extra={"scales_with_time": True},
    )


class Ijar(Solver[IjarParameters]):
    """Iterated local search (Watson, Howe and Whitley): descents in N1, with short random walks between."""

    name = "ijar"
    parameters_type = IjarParameters

    def set_up(self) -> None:
        self._search = IjarSearch(self.problem, new_generator(self.seed), self.ledger.best)
        self._step = min(_MAX_STEP, max(1, _STEP_SIZE // self.problem.size))

    def advance(self) -> None:
        ledger = self.ledger
        if ledger.work == 0:
            ledger.raise_bound(one_machine_bound(self.problem))
        most = self.parameters.moves or MAX_INTEGER
        moves = min(self._step, ledger.work_left, most - ledger.work)
        ledger.work += self._search.advance(moves, ledger.lower_bound)
        ledger.offer(self._search.best)
        if ledger.work >= most:
            ledger.finish()

    def save(self) -> State:
        return {"search": self._search.save()}

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
