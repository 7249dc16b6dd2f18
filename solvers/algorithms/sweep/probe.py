"""Tries for a schedule at the lower bound, for as long as that looks hopeful."""

from solvers.algorithms.sweep.probe_kernel import DEEPEST, DEPTH, TICKS, descend, new_dive, place_again
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.compiling.jit import Array
from solvers.problems.model import Problem, Solution

_HOPEFUL_SHARE, _LEAST_SHARE = 0.25, 0.003
_PATIENCE = 20  # times the work that the depth so far should take
_DEPTH_WORK = 1000  # of placing one operation, with room to spare
_STEP_TICKS = 300  # for each operation, so that a small shop has short steps


class Probe:
    """One direction of time, of which one is often far easier. The generator is its owner's to save."""

    def __init__(self, problem: Problem, backwards: bool, generator: Array, ledger: Ledger) -> None:
        self._problem = problem
        self._generator = generator
        self._ledger = ledger
        self._backwards = backwards
        self._dive = new_dive(problem, backwards)
        self._work = 0

    @property
    def is_due(self) -> bool:
        """A dive that fails early is far from the bound. One that is deep for its work gets more time."""
        hopeful = self._work <= _PATIENCE * _DEPTH_WORK * self._dive.counters[[DEPTH, DEEPEST]].max()
        share = (_HOPEFUL_SHARE if hopeful else _LEAST_SHARE) / self._ledger.cores  # the others wait for it
        return self._work <= share * self._ledger.work

    def advance(self) -> None:
        dive, ledger = self._dive, self._ledger
        ticks = min(STEP_WORK, _STEP_TICKS * self._problem.size, ledger.work_left)
        descend(dive, ledger.lower_bound, ticks, self._generator)
        self._work += int(dive.counters[TICKS])
        ledger.spend(int(dive.counters[TICKS]))
        if dive.counters[DEPTH] == self._problem.size:
            ends = dive.start + dive.duration
            makespan = int(ends.max())
            ledger.offer(Solution(makespan, makespan - ends[::-1] if self._backwards else dive.start.copy()))

    def save(self) -> State:
        dive = self._dive
        depth, deepest = dive.counters[[DEPTH, DEEPEST]]
        paths = {"order": dive.order[:depth], "ranks": dive.next_rank[:depth], "guide": dive.guide[:deepest]}
        return {"work": self._work, "counters": dive.counters} | {
            name: path.astype("i4") for name, path in paths.items()
        }

    def restore(self, state: State) -> None:
        dive = self._dive
        self._work, dive.counters[:] = state["work"], state["counters"]
        for name, path in ("order", dive.order), ("ranks", dive.next_rank), ("guide", dive.guide):
            path[: len(state[name])] = state[name]
        place_again(dive)
