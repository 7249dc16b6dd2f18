"""The search below the best schedule. It improves on that schedule until it proves it optimal."""

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.search import Outcome
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.symmetry import agreeing, fixed_orders


class Proof:
    """Call `advance` until the ledger has a proof. Others may improve the ledger's schedule in between."""

    def __init__(self, search: LearningSearch, ledger: Ledger) -> None:
        self.work = 0  # since the best schedule last improved
        self._search = search
        self._ledger = ledger
        self._fixed = fixed_orders(search.network)
        self._begun = False

    def advance(self) -> None:
        ledger, search, network = self._ledger, self._search, self._search.network
        if not self._begun or search.bound >= ledger.to_beat:
            if self._begun:
                search.tighten(ledger.to_beat - 1)
            else:
                search.begin(ledger.to_beat - 1, self._fixed)
            if ledger.best is not None:
                search.follow(agreeing(network.literals_of(ledger.best), self._fixed))
            self._begun, self.work = True, 0
        before, outcome = ledger.work, search.advance()
        self.work = 0 if outcome is Outcome.FOUND else self.work + ledger.work - before
        if outcome is Outcome.EXHAUSTED:
            ledger.raise_bound(search.bound + 1)

    def save(self) -> State:
        return {"search": self._search.save(), "counts": [self._begun, self.work]}

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._begun, self.work = state["counts"]
