"""Branch and bound on costs, in integers: LW's search, with the best start times at every node."""

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.search import ConflictSearch, Outcome
from solvers.engines.booleans.settings import SearchParameters
from solvers.engines.compiling.jit import Array


class ExactSearch:
    """Call `advance` until the ledger has a proof. Others may improve the ledger's schedule in between."""

    def __init__(self, network: Network, generator: Array, ledger: Ledger) -> None:
        self._search = ConflictSearch(network, SearchParameters.parse("lw", {}), generator, ledger)
        self._search.begin(ledger.ceiling)
        self._ledger = ledger

    def advance(self) -> None:
        ledger, search = self._ledger, self._search
        if ledger.best is not None:
            search.follow(ledger.best)
        search.tighten(ledger.to_beat - 1)
        if search.advance() is Outcome.EXHAUSTED:
            ledger.raise_bound(ledger.to_beat)

    def save(self) -> State:
        return self._search.save()

    def restore(self, state: State) -> None:
        self._search.restore(state)
