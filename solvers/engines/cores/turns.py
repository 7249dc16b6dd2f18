"""Shares one core among several searches, by stride scheduling on their work."""

from collections.abc import Mapping

from solvers.contract.solver import Ledger, Search, State


class Turns:
    """The shares may change at any step, and hold from then on."""

    def __init__(self, searches: Mapping[str, Search], ledger: Ledger) -> None:
        self._searches = searches
        self._ledger = ledger
        self._owed = dict.fromkeys(searches, 0.0)  # work

    def advance(self, shares: Mapping[str, float]) -> str:
        """Lets the search that is owed most take a step, and gives its name. Ties go in order."""
        ledger = self._ledger
        shares = {name: shares[name] for name in self._searches if shares[name] > 0}
        before, chosen = ledger.work, max(shares, key=self._owed.__getitem__)
        ledger.component = chosen
        self._searches[chosen].advance()
        work, total = ledger.work - before, sum(shares.values())
        for name, share in shares.items():
            self._owed[name] += work * (share / total - (name == chosen))
        return chosen

    def save(self) -> State:
        return {"owed": self._owed, **{name: search.save() for name, search in self._searches.items()}}

    def restore(self, state: State) -> None:
        self._owed = state["owed"]
        for name, search in self._searches.items():
            search.restore(state[name])
