"""Raises the lower bound by refuting one value after another, and foretells what a proof would cost.

The work of a refutation grows about exponentially with its bound. The rate is taken from the last few, and
each step is as long as should multiply the work by `_GROWTH`.
"""

import math

from solvers.algorithms.lcg.proof import Proof
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.search import Outcome
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.symmetry import fixed_orders

_GROWTH = 2.5
_OVERRUN = 8  # a probe is given up at this many times the work of the last
_LEAST_WORK = 1_000_000  # less tells nothing of the rate
_REMEMBERED = 3
_STEEPEST = 1 / 300  # in a plain shop, a forecast takes `_GROWTH` to need at least this share of the bound


class Climb:
    def __init__(self, search: LearningSearch, ledger: Ledger) -> None:
        self._search = search
        self._ledger = ledger
        self._fixed = fixed_orders(search.network)
        self._refuted: list[list[int]] = []  # the last few bounds, each with its work
        self._step = 0
        self._probe_work: int | None = None  # of the probe under way
        self._taught = False  # whether it has had the clauses of the proof

    @property
    def last_work(self) -> int:
        return self._refuted[-1][1] if self._refuted else _LEAST_WORK

    def forecast(self, to_beat: int) -> float:
        """The work of refuting all that is below `to_beat`."""
        if not self._refuted:
            return self.last_work
        step = max(self._step, _STEEPEST * to_beat * self._search.on_grid)
        steps = (to_beat - 1 - self._refuted[-1][0]) / step
        work = self.last_work * _GROWTH ** min(steps, 100)
        if self._probe_work:  # which may have outlasted its own forecast
            beyond = (to_beat - 1 - self._search.bound) / step
            work = max(work, self._probe_work * _GROWTH ** min(beyond, 100))
        return work

    def prepare(self, trunk: Proof | None = None) -> None:
        """Begins a probe if one is due. Once it has lasted a while, it takes up what `trunk` knows."""
        ledger, search = self._ledger, self._search
        if self._probe_work is None or not ledger.lower_bound <= search.bound < ledger.to_beat:
            self._begin()
        if trunk is not None and not self._taught and (self._probe_work or 0) > _LEAST_WORK:
            search.learn(trunk.search.knowledge())
            self._taught = True

    def advance(self) -> None:
        ledger, search = self._ledger, self._search
        self.prepare()
        assert self._probe_work is not None
        before, bound = ledger.work, search.bound
        outcome = search.advance()
        self._probe_work += ledger.work - before
        if outcome is Outcome.EXHAUSTED:
            ledger.raise_bound(bound + 1)
            self._learn(bound, max(_LEAST_WORK, self._probe_work))
        elif outcome is Outcome.PAUSED:
            if self._probe_work < _OVERRUN * self.last_work or bound == ledger.lower_bound:
                return
            self._step = max(1, (bound + 1 - ledger.lower_bound) // 2)
        self._probe_work = None

    def _begin(self) -> None:
        ledger = self._ledger
        half_way = (ledger.to_beat - ledger.lower_bound + 1) // 2
        self._step = self._step or (half_way + 3) // 4
        self._search.begin(ledger.lower_bound - 1 + min(self._step, half_way), self._fixed)
        self._probe_work, self._taught = 0, False

    def _learn(self, bound: int, work: int) -> None:
        self._refuted = [*self._refuted[1 - _REMEMBERED :], [bound, work]]
        first_bound, first_work = self._refuted[0]
        steps = math.log(work / first_work, _GROWTH)
        longest = min(2 * self._step, self._ledger.to_beat)
        self._step = max(1, min(longest, round((bound - first_bound) / steps))) if steps > 0 else longest

    def save(self) -> State:
        counts = [self._refuted, self._step, self._probe_work, self._taught]
        return {"search": self._search.save(), "counts": counts}

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._refuted, self._step, self._probe_work, self._taught = state["counts"]
