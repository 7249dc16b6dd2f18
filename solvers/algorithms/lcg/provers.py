"""The searches that prove: one climb, and a proof for each core that is given to it.

After each step the proofs pass their short clauses to each other. A climb's probe starts from all that the
first of them knows.
"""

from collections.abc import Callable, Iterator, Sequence

from solvers.algorithms.lcg.climb import Climb
from solvers.algorithms.lcg.proof import Proof
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.network import Network
from solvers.engines.certificates.journal import Journal
from solvers.engines.compiling.jit import Array
from solvers.engines.cores.teams import Copies, Copy, Team
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.settings import LearningParameters

NewSearch = Callable[[int, Array, Ledger], LearningSearch]  # from its number, generator and accounts


class _Proofs(Copies[Proof]):
    def __init__(self, search: NewSearch, seed: int, ledger: Ledger, journal: Journal | None) -> None:
        def make(number: int, generator: Array, share: Ledger) -> Proof:
            return Proof(search(1 + number, generator, share), share)

        super().__init__("proof", make, seed, 1, ledger)
        self._journal = journal
        self._working: Sequence[Copy[Proof]] = ()

    def workers(self, cores: int, quota: int) -> Sequence[Copy[Proof]]:
        self._working = super().workers(cores, quota)
        for copy in self._working:
            copy.search.prepare(self.copies[0].search)
        return self._working

    def gather(self) -> None:
        if len(self.copies) > 1:
            news = [(teacher, teacher.search.search.news()) for teacher in self._working]
            for pupil in self._working:
                for teacher, lessons in news:
                    if teacher is not pupil:
                        pupil.search.search.learn(lessons)
        if self._journal:
            self._journal.keep_within_room()


class _Climbs(Copies[Climb]):
    most_cores = 1

    def __init__(
        self, search: NewSearch, seed: int, ledger: Ledger, journal: Journal | None, trunk: Proof
    ) -> None:
        def make(number: int, generator: Array, share: Ledger) -> Climb:
            return Climb(search(number, generator, share), share)

        super().__init__("bound", make, seed, 2, ledger)
        self._journal, self._trunk = journal, trunk

    def workers(self, cores: int, quota: int) -> Sequence[Copy[Climb]]:
        [copy] = super().workers(cores, quota)
        copy.search.prepare(self._trunk)
        return [copy]

    def gather(self) -> None:
        if self._journal:
            self._journal.keep_within_room()


class Provers:
    """Whoever gives the `teams` their turns saves them."""

    def __init__(self, network: Network, parameters: LearningParameters, seed: int, ledger: Ledger) -> None:
        self._network, self._parameters = network, parameters
        self._journal = Journal(ledger.certificate_bytes) if ledger.certificate_bytes else None
        self._proofs = _Proofs(self._search, seed, ledger, self._journal)
        self.proof = self._proofs.first(1)[0].search
        climbs = _Climbs(self._search, seed, ledger, self._journal, self.proof)
        self.climb = climbs.first(1)[0].search
        self.teams: dict[str, Team] = {"proof": self._proofs, "bound": climbs}

    def rest_proofs(self) -> None:
        for copy in self._proofs.copies:
            copy.search.rest()

    def _search(self, number: int, generator: Array, ledger: Ledger) -> LearningSearch:
        notebook = self._journal.notebook(number) if self._journal else None
        return LearningSearch(
            self._network, self._parameters, generator, ledger, number > 0, number, notebook
        )

    def certificate(self) -> Iterator[bytes]:
        from solvers.engines.certificates.writing import certificate

        return certificate(self._network.problem, self._network, self._journal)

    def save_journal(self) -> State | None:
        return self._journal.save() if self._journal else None

    def restore_journal(self, state: State | None) -> None:
        """After the teams."""
        if self._journal and state:
            self._journal.restore(state)
