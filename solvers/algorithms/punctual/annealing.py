"""Annealing for a job shop with due dates, taken in steps. Exact timing corrects the holds between them."""

import numpy as np

from solvers.algorithms.punctual.annealing_kernel import BEST, COST, anneal, new_line
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.compiling.jit import Array
from solvers.engines.graph.orders import order_of
from solvers.engines.timing.sequenced import Timing
from solvers.problems.model import Problem, Solution


class Annealing:
    """Call `start`, and then `advance`. The generator is its owner's to save."""

    def __init__(self, problem: Problem, generator: Array, ledger: Ledger) -> None:
        assert problem.costs is not None
        self._problem = problem
        self._generator = generator
        self._ledger = ledger
        self._line = new_line(problem)
        self._timing = Timing(problem)
        self._move_work = 2 * problem.size + 60
        self._current: Solution | None = None

    def start(self, solution: Solution) -> None:
        self._current = self._timed(solution.starts)

    def advance(self, heat: float) -> None:
        """At a `heat` of 1, the temperature is the mean cost of a job in the best schedule."""
        line, ledger, problem = self._line, self._ledger, self._problem
        assert self._current is not None and problem.costs is not None
        starts, lasts = self._current.starts, problem.job_offset[1:] - 1
        line.start[:], line.order[:] = starts, order_of(problem, self._current)
        line.hold[lasts] = np.minimum(starts[lasts], problem.costs.due - problem.duration[lasts])
        line.registers[COST] = line.registers[BEST] = self._current.objective
        moves = max(1, min(STEP_WORK, ledger.work_left) // self._move_work)
        anneal(line, self._generator, moves, heat * ledger.to_beat / len(problem.jobs))
        ledger.spend(moves * self._move_work)
        if line.registers[BEST] < min(self._current.objective, line.registers[COST]):
            self._timed(line.best_start)
        self._current = self._timed(line.start)

    def _timed(self, starts: Array) -> Solution:
        solution = self._timing.load(starts)
        self._ledger.spend(self._timing.take_work())
        self._ledger.offer(solution)
        return solution

    def save(self) -> State:
        return {"current": self._current}

    def restore(self, state: State) -> None:
        self._current = state["current"]
