"""One depth-first search for schedules within a bound, which can be suspended at any node."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.algorithms.ists_sgs_hybrid.texture import Texture, critical_pair, new_texture
from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array, at, kernel
from solvers.engines.windows.precedences import order
from solvers.engines.windows.propagation import forget_changes, propagate
from solvers.engines.windows.saving import changing_arrays, used_log, with_log
from solvers.engines.windows.store import HORIZON, MIRROR, NO_TASK, TICKS, Store, earliest_end, new_store
from solvers.engines.windows.trail import enlarged, has_room, mark, undo
from solvers.problems.model import Problem, Solution

_DEPTH, _FAILS, _FAIL_LIMIT, _GUIDED = range(4)
_NODE_TICKS = 200


class Outcome(IntEnum):
    SUSPENDED = 0
    SOLVED = 1  # every machine is sequenced
    CUT_OFF = 2  # at the fail limit
    EXHAUSTED = 3  # no schedule is within the bound
    TRAIL_FULL = 4


class Path(NamedTuple):
    choices: Array  # for each open choice: the trail's mark, and the tasks as the first branch has them
    guide: Array  # each task's place in the guiding schedule
    counters: Array


@kernel
def _search(store: Store, texture: Texture, path: Path, generator: Array, ticks: int) -> Outcome:
    choices, counters = path.choices, path.counters
    while store.registers[TICKS] < ticks:
        if not has_room(store.trail):
            return Outcome.TRAIL_FULL
        store.registers[TICKS] += _NODE_TICKS
        depth = counters[_DEPTH]
        if propagate(store):
            before, after = critical_pair(store, texture, generator)
            if before == NO_TASK:
                return Outcome.SOLVED
            if counters[_GUIDED]:
                swap = path.guide[at(before)] > path.guide[at(after)]
            else:  # the order that leaves more slack goes first
                length = earliest_end(store, before) + earliest_end(store, after ^ MIRROR)
                swap = length > earliest_end(store, after) + earliest_end(store, before ^ MIRROR)
            if swap:
                before, after = after, before
            choices[depth, 0], choices[depth, 1], choices[depth, 2] = mark(store.trail), before, after
            counters[_DEPTH] = depth + 1
        else:
            counters[_FAILS] += 1
            if depth == 0:
                return Outcome.EXHAUSTED
            if counters[_FAILS] >= counters[_FAIL_LIMIT]:
                return Outcome.CUT_OFF
            # The second branch is the last, so it needs no choice of its own.
            undo(store.trail, choices[depth - 1, 0])
            after, before = choices[depth - 1, 1], choices[depth - 1, 2]
            counters[_DEPTH] = depth - 1
        order(store, before, after)
    return Outcome.SUSPENDED


class Tree:
    """The bound only falls within one search, so what the search has ruled out stays ruled out."""

    def __init__(self, problem: Problem, generator: Array) -> None:
        self._problem = problem
        self._generator = generator
        self._store, self._task = new_store(problem)
        self._texture = new_texture(self._store)
        pairs = int((self._store.size * (self._store.size - 1) // 2).sum())
        guide = np.zeros(len(self._store.duration), np.int64)
        self._path = Path(np.zeros((pairs, 3), np.int64), guide, np.zeros(4, np.int64))

    @property
    def bound(self) -> int:
        """The greatest makespan that is still of interest."""
        return int(self._store.registers[HORIZON])

    @property
    def fails(self) -> int:
        """The dead ends of this search."""
        return int(self._path.counters[_FAILS])

    def start(self, bound: int, fail_limit: int, guide: Solution | None) -> None:
        """Begins a new search, which first tries each pair as `guide` has it, or else by its slack."""
        forget_changes(self._store)
        undo(self._store.trail, 0)
        self._store.registers[HORIZON] = min(bound, self._problem.horizon)
        self._path.counters[:] = 0, 0, fail_limit, guide is not None
        if guide is not None:
            sequence = np.lexsort((self._problem.duration, guide.starts))
            self._path.guide[self._task[sequence]] = np.arange(len(sequence))

    def tighten(self, bound: int) -> None:
        self._store.registers[HORIZON] = min(bound, self.bound)

    def search(self, ticks: int) -> tuple[Outcome, int]:
        """Goes on for about so many ticks, and tells how many it took. CUT_OFF and EXHAUSTED are final."""
        self._store.registers[TICKS] = 0
        while True:
            outcome = _search(self._store, self._texture, self._path, self._generator, ticks)
            if outcome != Outcome.TRAIL_FULL:
                return outcome, int(self._store.registers[TICKS])
            self._store = self._store._replace(trail=enlarged(self._store.trail))

    def take_solution(self) -> Solution:
        """The schedule of a search that is SOLVED. From here on, it looks only for better ones."""
        starts = self._store.trail.cells[self._task]
        solution = Solution(int((starts + self._problem.duration).max()), starts)
        self.tighten(solution.objective - 1)
        return solution

    def save(self) -> State:
        return {
            "arrays": [array.copy() for array in self._changing_arrays()],
            "log": used_log(self._store),
            "choices": self._path.choices[: self._path.counters[_DEPTH]].copy(),
        }

    def restore(self, state: State) -> None:
        for array, saved in zip(self._changing_arrays(), state["arrays"], strict=True):
            array[:] = saved
        self._store = with_log(self._store, state["log"])
        self._path.choices[: len(state["choices"])] = state["choices"]

    def _changing_arrays(self) -> list[Array]:
        return [*changing_arrays(self._store), self._path.guide, self._path.counters]
