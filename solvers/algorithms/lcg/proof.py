"""The search below the best schedule. It improves on that schedule until it proves it optimal."""

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.search import Outcome
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.symmetry import agreeing, fixed_orders

# On a grid, a search that has found nothing for so long goes fail-first in all but one of so many spells.
_SPELL_WORK, _SPELLS = 50_000_000, 5


class Proof:
    """Call `advance` until the ledger has a proof. Others may improve the ledger's schedule in between."""

    def __init__(self, search: LearningSearch, ledger: Ledger) -> None:
        self.work = 0  # since the best schedule last improved
        self.search = search
        self._ledger = ledger
        self._fixed = fixed_orders(search.network)
        self._begun = self._resting = False

    def prepare(self, trunk: "Proof | None" = None) -> None:
        """Puts the search below the best schedule. At first it takes up what `trunk` knows."""
        ledger, search, network = self._ledger, self.search, self.search.network
        if not self._begun or search.bound >= ledger.to_beat:
            if self._begun:
                search.tighten(ledger.to_beat - 1)
            else:
                search.begin(ledger.to_beat - 1, self._fixed)
                if trunk is not None and trunk is not self:
                    search.learn(trunk.search.knowledge())
            if ledger.best is not None:
                search.follow(agreeing(network.literals_of(ledger.best), self._fixed))
            self._begun, self.work = True, 0

    def rest(self) -> None:
        """For a long pause, through which its long clauses would be most of every checkpoint."""
        if self._begun and not self._resting:
            self.search.shed()
            self._resting = True

    def advance(self) -> None:
        ledger, search, self._resting = self._ledger, self.search, False
        self.prepare()
        search.set_guided(not search.on_grid or self.work // _SPELL_WORK % _SPELLS == 0)
        before, outcome = ledger.work, search.advance()
        self.work = 0 if outcome is Outcome.FOUND else self.work + ledger.work - before
        if outcome is Outcome.EXHAUSTED:
            ledger.raise_bound(search.bound + 1)

    def save(self) -> State:
        return {"search": self.search.save(), "counts": [self._begun, self._resting, self.work]}

    def restore(self, state: State) -> None:
        self.search.restore(state["search"])
        self._begun, self._resting, self.work = state["counts"]
