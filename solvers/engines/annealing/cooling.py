"""A whole annealing of a small shop, in steps: from any order to one whose long paths are all short."""

import numpy as np

from solvers.contract.solver import State
from solvers.engines.annealing.kernel import MOST_EXPONENT, ROUND_SWEEPS, anneal, new_sweeper
from solvers.engines.annealing.timeline import new_timeline, put_order
from solvers.engines.compiling.jit import Array
from solvers.problems.model import Problem

_SOFTNESS, _HEAT = (0.5, 0.09), (260.0, 30.0)  # at first and at last; softness is in mean durations
LEAST_ROUNDS = 16
_STEP_VISITS = 400_000


def in_time(problem: Problem, softness: float, heat: float) -> tuple[float, float]:
    """The two as the kernels take them, from a softness in mean durations."""
    softness = max(
        softness * problem.horizon / problem.size, max(1, int(problem.duration.max())) / MOST_EXPONENT
    )
    # Single precision hides any difference between two machines' powers.
    return float(np.float32(softness)), float(np.float32(heat))


class Cooling:
    """The generator is its owner's to save."""

    def __init__(self, problem: Problem, generator: Array) -> None:
        self._problem = problem
        self._timeline = new_timeline(problem)
        self._sweeper = new_sweeper(self._timeline)._replace(generator=generator)
        self._done = self._rounds = 0

    @property
    def running(self) -> bool:
        return self._done < self._rounds

    @property
    def order(self) -> Array:
        return self._timeline.entries["op"].astype(np.int64)

    def start(self, order: Array, rounds: int) -> None:
        put_order(self._timeline, self._problem, order)
        self._done, self._rounds = 0, rounds

    def stop(self) -> None:
        self._rounds = 0

    def advance(self, most_rounds: int) -> int:
        """Gives the number of rounds that it took."""
        problem, progress = self._problem, self._done / self._rounds
        step = min(self._rounds // LEAST_ROUNDS, _STEP_VISITS // (ROUND_SWEEPS * problem.size), most_rounds)
        rounds = min(max(1, step), self._rounds - self._done)
        softness, heat = (first ** (1 - progress) * last**progress for first, last in (_SOFTNESS, _HEAT))
        anneal(self._sweeper, self._timeline, rounds, ROUND_SWEEPS, *in_time(problem, softness, heat))
        self._done += rounds
        return rounds

    def save(self) -> State:
        return {"counts": [self._done, self._rounds], "order": self.order if self.running else None}

    def restore(self, state: State) -> None:
        self._done, self._rounds = state["counts"]
        if self.running:
            put_order(self._timeline, self._problem, state["order"])
