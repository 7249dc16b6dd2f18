"""Large neighbourhood search: the exact search, on a part of the best schedule at a time."""

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.neighbourhoods import Neighbourhoods
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.search import ConflictSearch, Outcome
from solvers.engines.booleans.settings import SearchParameters
from solvers.engines.compiling.jit import Array

_MOST_FAILS = 100


class NeighbourhoodSearch:
    """The generator is its owner's to save."""

    def __init__(self, network: Network, generator: Array, ledger: Ledger) -> None:
        self._search = ConflictSearch(network, SearchParameters.parse("lw", {}), generator, ledger)
        self._neighbourhoods = Neighbourhoods(network, generator)
        self._ledger = ledger

    def advance(self) -> None:
        search = self._search
        if not self._neighbourhoods.is_open:
            self._begin()
        search.tighten(self._ledger.to_beat - 1)
        exhausted = search.advance(most_fails=_MOST_FAILS) is Outcome.EXHAUSTED
        if exhausted or search.fails >= _MOST_FAILS:
            self._neighbourhoods.close(exhausted)

    def _begin(self) -> None:
        network, best = self._search.network, self._ledger.best
        assert best is not None
        kept = self._neighbourhoods.open(best)
        self._search.follow(best)
        self._search.begin(best.objective - 1, network.literals_at(network.times_of(best))[kept])
        self._ledger.spend(20 * network.booleans)

    def save(self) -> State:
        return {"search": self._search.save(), **self._neighbourhoods.save()}

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._neighbourhoods.restore(state)
