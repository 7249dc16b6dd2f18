"""Tabu search on one time window after another, at a cost that does not depend on the size of the shop."""

from solvers.algorithms.sweep.window import OPENING_WORK, Rims, Window
from solvers.contract.solver import Ledger, State
from solvers.engines.annealing.timeline import PASS_WORK, Timeline, put_order, sort_by_time
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.tabu.search import MAX_ITERATIONS
from solvers.problems.model import Problem

_PLACES_A_LANE = 10  # for each job and machine that can be busy at once
_WIDTHS = (1000, 12_000)
_PASSES = 6  # that the patience leaves time for
_LEAST_PATIENCE = 200


def suitable_width(problem: Problem) -> int:
    lanes = problem.machine_count + min(len(problem.jobs), problem.machine_count)
    return min(max(_PLACES_A_LANE * lanes, _WIDTHS[0]), _WIDTHS[1])


def suitable_patience(problem: Problem, work: int) -> int:
    iterations = work // (_PASSES * 2 * problem.size)  # an operation lies in two windows of a pass
    return min(max(_LEAST_PATIENCE, iterations), MAX_ITERATIONS)


class Windows:
    """Windows overlap by half, and pass from the start of the timeline to its end, again and again."""

    def __init__(
        self, problem: Problem, timeline: Timeline, width: int, generator: Array, ledger: Ledger
    ) -> None:
        self._problem = problem
        self._timeline = timeline
        self._width = width
        self._generator = generator
        self._ledger = ledger
        self._rims = Rims(problem, timeline)
        self._patience = 0
        self._window: Window | None = None

    def start(self, work: int) -> None:
        """Begins a pass, with a patience that suits so much work."""
        self._patience, self._window, self._rims.end = suitable_patience(self._problem, work), None, 0

    def advance(self) -> bool:
        """Whether the step closed a window, and so may have shortened the timeline."""
        if self._window is None:
            self._move_on()
            window = Window(self._rims, self._ledger.lower_bound, self._generator)
            self._ledger.spend(OPENING_WORK * (self._rims.end - self._rims.first))
            if window.search is None:
                return False
            window.start(self._patience, self._patience // 4)
            self._window = window
        self._ledger.spend(self._window.advance())
        if self._window.running:
            return False
        self.stop()
        return True

    def stop(self) -> None:
        """Closes the window: the timeline takes the best order that was found in it."""
        if self._window is not None:
            put_order(self._timeline, self._problem, self._window.best_order(), self._window.first)
            self._window = None

    def _move_on(self) -> None:
        size, rims = self._problem.size, self._rims
        if rims.end in (0, size):
            sort_by_time(self._timeline, 0.5)
            rims.survey(0, min(size, self._width - below(self._generator, self._width // 2)))
            self._ledger.spend(4 * PASS_WORK * size)
        else:
            first = (rims.first + rims.end) // 2
            rims.move_on(first, min(size, first + self._width))

    def save(self) -> State:
        """The timeline and the generator are their owner's to save, and to restore first."""
        counts = [self._rims.first, self._rims.end, self._patience]
        return {"counts": counts, "window": self._window and self._window.save()}

    def restore(self, state: State) -> None:
        first, end, self._patience = state["counts"]
        if end:
            self._rims.survey(first, end)
        if state["window"]:
            self._window = Window(self._rims, 0, self._generator)
            self._window.restore(state["window"])
