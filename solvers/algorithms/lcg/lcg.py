"""The solver `lcg`: lazy clause generation, after Aries (Bit-Monnot 2023) and Tempo (Hebrard 2025)."""

from pydantic import Field

from solvers.algorithms.lcg.climb import Climb
from solvers.algorithms.lcg.proof import Proof
from solvers.contract.solver import Ledger, Solver, State
from solvers.engines.booleans.choice_network import any_network
from solvers.engines.booleans.dispatching import dispatched
from solvers.engines.booleans.engine import new_engine
from solvers.engines.booleans.insertion import Insertion
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.turns import Turns
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.settings import LearningParameters, learning_refusal
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import CLASSIC_FEATURES, Feature
from solvers.problems.model import Problem

_INSERTIONS = 100


class LcgParameters(LearningParameters):
    bound_share: float = Field(
        0.2, ge=0, le=1, description="the share of the work that raises the lower bound"
    )


def open_accounts(network: Network, generator: Array, ledger: Ledger) -> None:
    """Gives a run its first bound and, unless it has one, the best of some schedules by insertion."""
    ledger.component = "insertion"
    ledger.raise_bound(simple_bound(network.problem))
    ledger.spend(1)
    if ledger.best is not None:
        return
    if CLASSIC_FEATURES.issuperset(network.problem.features):
        insertion = Insertion(network, new_engine(network), generator, ledger)
        solution = insertion.at_random(_INSERTIONS, STEP_WORK)[0]
    else:
        solution = dispatched(network.problem)
    if solution:
        ledger.offer(solution)


def provers(
    network: Network, parameters: LearningParameters, generator: Array, ledger: Ledger
) -> tuple[Proof, Climb]:
    proof, climb = (
        LearningSearch(network, parameters, generator, ledger, guided) for guided in (True, False)
    )
    return Proof(proof, ledger), Climb(climb, ledger)


class Lcg(Solver[LcgParameters]):
    """The project's own for proofs and bounds: clause learning with edge finding, for every problem."""

    name = "lcg"
    parameters_type = LcgParameters
    handles = frozenset(Feature)

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return learning_refusal(problem)

    def set_up(self) -> None:
        self._network = any_network(self.problem)
        proof, climb = provers(self._network, self.parameters, new_generator(self.seed), self.ledger)
        self._turns = Turns({"proof": proof, "bound": climb}, self.ledger)

    def advance(self) -> None:
        if self.ledger.work == 0:
            open_accounts(self._network, new_generator(self.seed), self.ledger)
        else:
            self._turns.advance(
                {"proof": 1 - self.parameters.bound_share, "bound": self.parameters.bound_share}
            )

    def save(self) -> State:
        return self._turns.save()

    def restore(self, state: State) -> None:
        self._turns.restore(state)
