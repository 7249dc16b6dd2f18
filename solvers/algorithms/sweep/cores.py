"""The two phases of `sweep` on several cores. Each core takes a part of the timeline, far from the others'.

Where a shop has fewer such parts than there are cores, several try the same one, and the best is kept.
"""

import functools
from itertools import pairwise

import numpy as np

from solvers.algorithms.sweep.annealing import SWEEP_WORK
from solvers.algorithms.sweep.window import OPENING_WORK, Rims, Window
from solvers.algorithms.sweep.windows import suitable_patience, suitable_width
from solvers.contract.solver import Ledger, State
from solvers.engines.annealing.cooling import in_time
from solvers.engines.annealing.kernel import (
    ROUND_SWEEPS,
    Sweeper,
    adopt_order,
    new_sweeper,
    sweep,
    total_weight,
    weigh,
    weigh_rims,
)
from solvers.engines.annealing.timeline import PASS_WORK, Timeline, put_order, retime, sort_by_time
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below, new_generator, uniform
from solvers.engines.cores.crew import Crew
from solvers.problems.model import Problem

_SHIFT = 0.04  # how far the cuts move from round to round, as a share of a part
_MOST_SWEEPS = 31  # of a round, in which the other parts count as they were
_STEP_WORK = 20_000_000  # of each core in the windows


class WideAnnealing:
    """Is used like `Annealing`. A step is a whole round, a long one since all cores wait for its sorting."""

    def __init__(
        self, problem: Problem, timeline: Timeline, generator: Array, ledger: Ledger, crew: Crew
    ) -> None:
        self._problem = problem
        self._timeline = timeline
        self._generator = generator
        self._ledger = ledger
        self._crew = crew
        self._parts = parts = max(1, min(crew.cores, problem.size // suitable_width(problem)))
        self._sweeps = min(_MOST_SWEEPS, 1 + (ROUND_SWEEPS - 1) * crew.cores)
        longest = self._part(0, int(problem.size / parts * (1 + _SHIFT)) + 2)
        self._sweepers = [new_sweeper(longest) for _ in range(crew.cores)]
        self._rims = np.zeros((parts, *self._sweepers[0].rims.shape))

    def advance(self, softness: float, heat: float) -> int:
        size, parts, generator = self._problem.size, self._parts, self._generator
        softness, heat = in_time(self._problem, softness, heat)
        cuts = ((np.arange(parts + 1) + _SHIFT * (2 * uniform(generator) - 1)) * size / parts).astype(
            np.int64
        )
        cuts[0], cuts[-1] = 0, size
        weigh_rims(self._timeline, cuts, softness, self._rims[0, 0].copy(), self._rims)
        timelines = [self._part(first, end) for first, end in pairwise(cuts.tolist())]
        sweepers, weights = [], [0.0] * len(self._sweepers)
        for core, sweeper in enumerate(self._sweepers):
            sweeper.generator[0] = below(generator, 2**31) << 32 | below(generator, 2**31)
            nodes = sweeper.nodes[: len(timelines[core % parts].entries)]
            sweepers.append(sweeper._replace(nodes=nodes, rims=self._rims[core % parts]))

        def anneal(core: int, sweeper: Sweeper) -> None:
            stretches = weigh(sweeper, timelines[core % parts], softness)
            sweep(sweeper, stretches, heat, self._sweeps)
            weights[core] = total_weight(sweeper, stretches)

        self._crew.run([functools.partial(anneal, *each) for each in enumerate(sweepers)])
        for part, timeline in enumerate(timelines):
            adopt_order(sweepers[min(range(part, len(sweepers), parts), key=weights.__getitem__)], timeline)
        swept = sum(len(sweeper.nodes) for sweeper in sweepers)
        self._ledger.spend((SWEEP_WORK * self._sweeps + PASS_WORK) * swept + 3 * PASS_WORK * size)
        return sort_by_time(self._timeline, uniform(generator))

    def _part(self, first: int, end: int) -> Timeline:
        timeline = self._timeline
        return timeline._replace(entries=timeline.entries[first:end], spare=timeline.spare[first:end])

    def stop(self) -> None:
        pass

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


class DistantWindows:
    """Is used like `Windows`. The windows of a round are evenly spread, and all search for equally long."""

    def __init__(
        self, problem: Problem, timeline: Timeline, width: int, generator: Array, ledger: Ledger, crew: Crew
    ) -> None:
        self._problem = problem
        self._timeline = timeline
        self._width = width
        self._generator = generator
        self._ledger = ledger
        self._crew = crew
        self._rims = Rims(problem, timeline)
        self._parts = max(1, min(crew.cores, problem.size // (2 * width)))
        self._generators = np.zeros((crew.cores, 1), np.uint64)
        self._windows: list[Window] = []  # by core
        self._patience = self._offset = self._makespan = 0

    def start(self, work: int) -> None:
        patience = suitable_patience(self._problem, work * self._parts // self._crew.cores)
        self._patience, self._offset, self._windows = patience, 0, []

    def advance(self) -> bool:
        if not self._windows:
            sort_by_time(self._timeline, 0.5)
            self._generators[:, 0] = np.concatenate(
                [new_generator(below(self._generator, 2**31), core) for core in range(self._crew.cores)]
            )
            self._open()
            for window in self._windows:
                window.start(self._patience, 0)
            opened = min(self._width, self._problem.size) * len(self._windows)
            self._ledger.spend(OPENING_WORK * opened + 5 * PASS_WORK * self._problem.size)
        spent = [0] * len(self._windows)

        def search(core: int, window: Window) -> None:
            while window.running and spent[core] < _STEP_WORK:
                spent[core] += window.advance()

        self._crew.run([functools.partial(search, *each) for each in enumerate(self._windows)])
        self._ledger.spend(sum(spent))
        if any(window.running for window in self._windows):
            return False
        self.stop()
        self._offset += self._width // 2
        if self._offset + self._width // 2 >= -(-self._problem.size // self._parts):
            self._offset = -below(self._generator, self._width // 2)
        return True

    def stop(self) -> None:
        """Each window's gain counts on the others as they were. If they clash, they go in one by one."""
        timeline, problem, found = self._timeline, self._problem, []
        for part in range(self._parts if self._windows else 0):
            tries = [
                (one.search.best_makespan, one) for one in self._windows[part :: self._parts] if one.search
            ]
            if tries:
                best = min(tries, key=lambda each: each[0])[1]
                order = best.best_order()
                found.append(
                    (best.first, order, timeline.entries["op"][best.first : best.first + len(order)].copy())
                )
        self._windows = []
        for first, order, _ in found:
            put_order(timeline, problem, order, first)
        if not found or retime(timeline) <= self._makespan:
            return
        for first, _, before in found:
            put_order(timeline, problem, before, first)
        for first, order, before in found:
            put_order(timeline, problem, order, first)
            if (makespan := retime(timeline)) > self._makespan:
                put_order(timeline, problem, before, first)
            self._makespan = min(self._makespan, makespan)

    def _open(self) -> None:
        size, cores, windows = self._problem.size, self._crew.cores, {}
        for part in range(self._parts):
            first = part * size // self._parts + self._offset
            first, end = max(0, first), min(size, first + self._width)
            if part == 0:
                self._makespan = self._rims.survey(first, end)
            else:
                self._rims.move_on(first, end)
            for core in range(part, cores, self._parts):
                windows[core] = Window(self._rims, self._ledger.lower_bound, self._generators[core])
        self._windows = [windows[core] for core in range(cores)]

    def save(self) -> State:
        """The timeline and the generator are their owner's to save, and to restore first."""
        windows = [window.save() for window in self._windows]
        return {"counts": [self._patience, self._offset], "generators": self._generators, "windows": windows}

    def restore(self, state: State) -> None:
        (self._patience, self._offset), self._generators[:] = state["counts"], state["generators"]
        if state["windows"]:
            self._open()
        for window, saved in zip(self._windows, state["windows"], strict=True):
            window.restore(saved)
