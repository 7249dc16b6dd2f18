"""One tabu search at a time, taken in steps: the part that every local search solver shares."""

import numpy as np

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.settings import WORK_PER_SECOND
from solvers.engines.compiling.jit import Array
from solvers.engines.graph.graph import Graph, link, new_graph
from solvers.engines.tabu.kernel import (
    BEST,
    COUNTERS,
    MAX_TENURE,
    NOW,
    PATIENCE,
    TENURE,
    Memory,
    Rules,
    iterate,
)
from solvers.engines.tabu.neighbourhood import new_moves
from solvers.problems.features import PLANNING_FEATURES
from solvers.problems.model import Problem, Solution

REACH = {"n5": 1, "n7": 2**31}
MAX_ITERATIONS = 10**18
_STEP_SIZE = 2_000_000  # iterations times operations: a few milliseconds
_MAX_STEP = 5000
_MAX_ARC_BITS = 22
_CLOCK_LIMIT = 2**30  # the tabu list holds 32-bit times


def iteration_work(problem: Problem) -> int:
    """What an iteration costs in the constraint solvers' work."""
    if PLANNING_FEATURES.intersection(problem.features):
        return 5 * problem.size + len(problem.options.machine) + 1000
    if problem.alternatives:
        return 2 * problem.size + len(problem.options.machine) + 500
    return 3 * problem.size // 4 + 120


def iterations_a_second(problem: Problem) -> float:
    return WORK_PER_SECOND / iteration_work(problem)


def _new_memory(problem: Problem, graph: Graph) -> Memory:
    by_machine = np.argsort(problem.machine, kind="stable")
    machine, nodes = problem.machine[by_machine], graph.node[by_machine]
    peers = np.bincount(machine)[machine]
    size = 1 << min(int(peers.sum()).bit_length(), _MAX_ARC_BITS)
    row, column = np.zeros_like(graph.rank), np.zeros_like(graph.rank)
    row[nodes] = (np.cumsum(peers) - peers) % size
    column[nodes] = np.arange(problem.size) - np.searchsorted(machine, machine)
    counters = np.zeros(COUNTERS, np.int64)
    return Memory(counters, np.zeros_like(graph.finish), np.zeros(size, np.int32), row, column)


class TabuSearch:
    """Call `start`, then `advance` while `running`, then read `best`. Work is counted in iterations."""

    def __init__(
        self, problem: Problem, rules: Rules, generator: Array, ledger: Ledger, horizon: int = 0
    ) -> None:
        self.rules = rules
        self._problem = problem
        self._generator = generator
        self._ledger = ledger
        self._graph = new_graph(problem, horizon)
        self._moves = new_moves(self._graph)
        self._memory = _new_memory(problem, self._graph)
        self._counters = self._memory.counters
        self._step = min(_MAX_STEP, max(1, _STEP_SIZE // problem.size))
        self._renewal = 0

    @property
    def running(self) -> bool:
        return bool(self._counters[PATIENCE] > 0)

    @property
    def has_schedule(self) -> bool:
        return True

    @property
    def best_makespan(self) -> int:
        return int(self._counters[BEST])

    @property
    def best(self) -> Solution:
        """The best schedule since `start`."""
        finish = self._memory.best_finish[self._graph.node]
        return Solution(int(self._counters[BEST]), finish - self._problem.duration)

    def start(self, order: Array, patience: int, renewal: int = 0) -> None:
        """Begins at the schedule of `order`, for `patience` iterations or `renewal` past an improvement."""
        self._graph.order[:] = self._graph.node[order]
        self._counters[BEST] = link(self._graph)
        self._memory.best_finish[:] = self._graph.finish
        self._counters[PATIENCE], self._renewal = patience, renewal
        self._counters[TENURE] = 0
        self._counters[NOW] += 8 * MAX_TENURE  # longer than any tenure, so the tabu list is empty

    def prolong(self, patience: int, renewal: int) -> None:
        """Lets a search that has just ended go on."""
        self._counters[PATIENCE], self._renewal = patience, renewal

    def stop(self) -> None:
        self._counters[PATIENCE] = 0

    def advance(self) -> None:
        """Takes one step, and offers its best schedule to the ledger."""
        ledger = self._ledger
        if self._counters[NOW] > _CLOCK_LIMIT:
            self._set_clock_back()
        ledger.work += self._iterate(min(self._step, ledger.work_left))
        if ledger.improves(self.best_makespan) and self.has_schedule:
            ledger.offer(self.best)

    def _set_clock_back(self) -> None:
        until = self._memory.until
        np.maximum(until - int(self._counters[NOW]), 0, out=until)
        self._counters[NOW] = 0

    def _iterate(self, iterations: int) -> int:
        ledger = self._ledger
        return iterate(
            self._graph,
            self._moves,
            self._memory,
            self.rules,
            self._generator,
            iterations,
            self._renewal,
            ledger.lower_bound,
            ledger.best.objective if ledger.best else int(self._counters[BEST]),
        )

    def save(self) -> State:
        """The generator is its owner's to save."""
        arcs = np.flatnonzero(self._memory.until > self._counters[NOW])
        return {
            "order": self._graph.order,
            "counters": self._counters,
            "renewal": self._renewal,
            "best_finish": self._memory.best_finish,
            "tabu_arcs": arcs,
            "tabu_until": self._memory.until[arcs],
        }

    def restore(self, state: State) -> None:
        self._counters[:], self._renewal = state["counters"], state["renewal"]
        self._memory.best_finish[:] = state["best_finish"]
        self._memory.until[state["tabu_arcs"]] = state["tabu_until"]
        if self.running:
            self._graph.order[:] = state["order"]
            link(self._graph)
