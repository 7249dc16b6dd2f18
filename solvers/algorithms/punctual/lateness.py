"""The tabu search on late jobs, taken in steps. Exact timing judges the best schedule of each."""

from collections.abc import Callable

import numpy as np

from solvers.algorithms.punctual.lateness_kernel import BEST, NOW, TICKS, iterate, new_paths
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.graph.orders import order_of
from solvers.engines.timing.sequenced import AFTER, BEFORE, Timing
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Problem, Solution

MAX_TAILS = 1_000_000  # operations times jobs
_PATIENCE = 30_000
_SAVED = ("due", "hold", "order", "machine_pred", "machine_succ", "until", "registers")


class LatenessSearch:
    """Sets out from the best schedule again and again. The generator is its owner's to save.

    Two times in three it aims at the `ideal_ends`, and otherwise lets the early jobs stay early.
    """

    def __init__(
        self, problem: Problem, generator: Array, ledger: Ledger, ideal_ends: Callable[[], Array]
    ) -> None:
        self._ideal_ends = ideal_ends
        self._problem = problem
        self._generator = generator
        self._ledger = ledger
        self._paths = new_paths(problem)
        self._timing = Timing(problem)
        self._give_up_at = 0  # an iteration
        self._origin = MAX_INTEGER  # the cost of the schedule that it set out from

    def advance(self) -> None:
        ledger, paths, registers = self._ledger, self._paths, self._paths.registers
        assert ledger.best is not None
        if registers[NOW] >= self._give_up_at or ledger.best.objective < self._origin:
            self._start(ledger.best)
        registers[BEST], registers[TICKS] = MAX_INTEGER, 0
        if not iterate(paths, self._generator, min(STEP_WORK, ledger.work_left)):
            self._give_up_at = 0
        ledger.offer(self._timing.load((paths.best_finish - paths.duration)[1:]))
        ledger.spend(int(registers[TICKS]) + self._timing.take_work())

    def _start(self, solution: Solution) -> None:
        paths, problem = self._paths, self._problem
        starts, on_machine = self._timing.load(solution.starts).starts, self._timing.shop.on_machine
        paths.order[:] = order_of(problem, solution) + 1
        paths.machine_pred[:], paths.machine_succ[:] = on_machine[BEFORE], on_machine[AFTER]
        assert problem.costs is not None
        duration = paths.duration[paths.last]
        if below(self._generator, 3):
            paths.due[:] = self._ideal_ends()
        else:
            paths.due[:] = np.minimum(starts[paths.last - 1] + duration, problem.costs.due)
        paths.hold[paths.last] = np.maximum(paths.due - duration, problem.release[paths.last - 1])
        paths.until[:] = 0
        self._origin, self._give_up_at = solution.objective, int(paths.registers[NOW]) + _PATIENCE

    def save(self) -> State:
        arrays = {name: getattr(self._paths, name) for name in _SAVED}
        return {"give_up_at": self._give_up_at, "origin": self._origin, **arrays}

    def restore(self, state: State) -> None:
        self._give_up_at, self._origin = state["give_up_at"], state["origin"]
        for name in _SAVED:
            getattr(self._paths, name)[:] = state[name]
