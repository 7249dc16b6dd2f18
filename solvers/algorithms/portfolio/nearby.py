"""Large neighbourhood search by clause learning, from one centre after another."""

from collections.abc import Callable

import numpy as np

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.neighbourhoods import Neighbourhoods
from solvers.engines.booleans.search import Outcome
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.learning.search import LearningSearch
from solvers.problems.model import Solution

_MOST_FAILS = 100
_PATIENCE = 20  # neighbourhoods in a row without a gain
_KICK = 0.1  # how much worse than the centre a kick may land
_DRIFT = 0.05  # how much worse than the best schedule a centre may end, and be kicked
_BEGIN_WORK = 100_000


class NearbySearch:
    """A centre is improved until patience runs out. The next is one of the `elite` or, where there are none,
    a kick: the first schedule in a neighbourhood that is searched at random.

    The generator is its owner's to save.
    """

    def __init__(
        self, search: LearningSearch, elite: Callable[[], list[Solution]], generator: Array, ledger: Ledger
    ) -> None:
        self._search = search
        self._neighbourhoods = Neighbourhoods(search.network, generator)
        self._elite = elite
        self._generator = generator
        self._ledger = ledger
        self._centre: Solution | None = None
        self._record = 0  # the best objective when last looked at
        self._idle = 0

    def advance(self) -> None:
        search = self._search
        if not self._neighbourhoods.is_open:
            self._begin()
        outcome, kicking = search.advance(_MOST_FAILS), self._idle >= _PATIENCE
        if outcome is Outcome.FOUND:
            self._centre, self._idle = search.found, 0
            if not kicking:
                return
        elif outcome is Outcome.PAUSED and search.fails < _MOST_FAILS:
            return
        self._idle += 1
        self._neighbourhoods.close(outcome is not Outcome.PAUSED)

    def _begin(self) -> None:
        network, best, generator = self._search.network, self._ledger.best, self._generator
        assert best is not None
        if self._centre is None or best.objective < self._record:
            self._centre, self._record, self._idle = best, best.objective, 0
        if self._idle >= _PATIENCE:
            if elite := self._elite():
                self._centre, self._idle = elite[below(generator, len(elite))], 0
            elif self._centre.objective > best.objective * (1 + _DRIFT):
                self._centre = best
        literals, bound = network.literals_of(self._centre), self._centre.objective - 1
        kept = self._neighbourhoods.open(self._centre)
        if self._idle >= _PATIENCE:
            noise = np.random.SeedSequence(below(generator, 2**31)).generate_state(network.booleans)
            literals, bound = np.where(kept, literals, literals ^ (noise & 1)), bound + 1 + int(bound * _KICK)
        self._search.follow(literals)
        self._search.begin(bound, literals[kept])
        self._ledger.spend(_BEGIN_WORK + 20 * network.booleans)

    def save(self) -> State:
        return {
            "search": self._search.save(),
            "neighbourhoods": self._neighbourhoods.save(),
            "counts": [self._centre, self._record, self._idle],
        }

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._neighbourhoods.restore(state["neighbourhoods"])
        self._centre, self._record, self._idle = state["counts"]
