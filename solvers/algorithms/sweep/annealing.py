"""Annealing on a soft makespan, in rounds of sweeps."""

from solvers.contract.solver import Ledger, State
from solvers.engines.annealing.cooling import in_time
from solvers.engines.annealing.kernel import ROUND_SWEEPS, adopt_order, new_sweeper, sweep, weigh
from solvers.engines.annealing.timeline import PASS_WORK, Timeline, sort_by_time
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import uniform
from solvers.problems.model import Problem

SWEEP_WORK = 8  # for each operation
_STEP_VISITS = 200_000


class Annealing:
    """A round sorts the timeline anew, which lets other pairs meet, and sweeps it at one softness and heat.

    The timeline changes only between rounds. So a checkpoint needs no more than what the round began with.
    """

    def __init__(self, problem: Problem, timeline: Timeline, generator: Array, ledger: Ledger) -> None:
        self._problem, self._size = problem, problem.size
        self._timeline = timeline
        self._generator = generator
        self._ledger = ledger
        self._sweeper = new_sweeper(timeline)
        self._round: tuple[float, float, int] | None = None  # softness, heat and the state of the generator
        self._stretches = 0
        self._swept = 0

    def advance(self, softness: float, heat: float) -> int | None:
        """`softness` is a share of the mean duration. The step that ends a round gives the new makespan."""
        if self._round is None:
            self._round = (*in_time(self._problem, softness, heat), int(self._generator[0]))
            self._begin()
            self._ledger.spend(PASS_WORK * self._size)
        sweeps = min(ROUND_SWEEPS - self._swept, max(1, _STEP_VISITS // self._size))
        self._sweep(sweeps)
        self._ledger.spend(SWEEP_WORK * self._size * sweeps)
        if self._swept < ROUND_SWEEPS:
            return None
        self._round, self._generator[:] = None, self._sweeper.generator
        adopt_order(self._sweeper, self._timeline)
        self._ledger.spend(2 * PASS_WORK * self._size)
        return sort_by_time(self._timeline, uniform(self._generator))

    def stop(self) -> None:
        """Drops the round under way, so that the timeline may change."""
        self._round = None

    def _begin(self) -> None:
        assert self._round is not None
        softness, _, self._sweeper.generator[0] = self._round
        self._stretches, self._swept = weigh(self._sweeper, self._timeline, softness), 0

    def _sweep(self, sweeps: int) -> None:
        assert self._round is not None
        sweep(self._sweeper, self._stretches, self._round[1], sweeps)
        self._swept += sweeps

    def save(self) -> State:
        """The timeline and the generator are their owner's to save, and to restore first."""
        return {"round": self._round, "swept": self._swept}

    def restore(self, state: State) -> None:
        self._round = state["round"] and tuple(state["round"])
        if self._round is not None:
            self._begin()
            self._sweep(state["swept"])
