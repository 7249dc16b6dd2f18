"""The solver `lcg`: lazy clause generation, after Aries (Bit-Monnot 2023) and Tempo (Hebrard 2025)."""

from collections.abc import Iterator

from pydantic import Field

from solvers.algorithms.lcg.provers import Provers
from solvers.contract.solver import Ledger, Solver, State
from solvers.engines.booleans.choice_network import any_network
from solvers.engines.booleans.dispatching import dispatched
from solvers.engines.booleans.engine import new_engine
from solvers.engines.booleans.insertion import Insertion
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.settings import STEP_WORK, WORK_PER_SECOND
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.turns import Turns
from solvers.engines.learning.settings import LearningParameters, learning_refusal
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import CLASSIC_FEATURES, Feature
from solvers.problems.model import Problem

_INSERTIONS = 100


class LcgParameters(LearningParameters):
    bound_share: float = Field(
        0.2, ge=0, le=1, description="the share of the work that raises the lower bound"
    )


def first_schedule(network: Network, generator: Array, ledger: Ledger) -> None:
    """Offers the best of some schedules by insertion."""
    ledger.component = "insertion"
    if CLASSIC_FEATURES.issuperset(network.problem.features):
        insertion = Insertion(network, new_engine(network), generator, ledger)
        solution = insertion.at_random(_INSERTIONS, STEP_WORK)[0]
    else:
        solution = dispatched(network.problem)
    if solution:
        ledger.offer(solution)


class Lcg(Solver[LcgParameters]):
    """The project's own for proofs and bounds: clause learning with edge finding, for every problem."""

    name = "lcg"
    parameters_type = LcgParameters
    handles = frozenset(Feature)
    state_version = 3
    certifies = True

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return learning_refusal(problem)

    def set_up(self) -> None:
        self._network = any_network(self.problem)
        self._provers = Provers(self._network, self.parameters, self.seed, self.ledger)
        self._turns = Turns(self._provers.teams, self.ledger, WORK_PER_SECOND)

    def advance(self) -> None:
        ledger, share = self.ledger, self.parameters.bound_share
        if ledger.work:
            self._turns.advance({"proof": 1 - share, "bound": share})
            return
        with ledger.crediting("insertion"):
            ledger.raise_bound(simple_bound(self.problem))
        ledger.spend(1)
        if ledger.best is None:
            first_schedule(self._network, new_generator(self.seed), ledger)

    def certificate(self) -> Iterator[bytes]:
        return self._provers.certificate()

    def save(self) -> State:
        return {"turns": self._turns.save(), "journal": self._provers.save_journal()}

    def restore(self, state: State) -> None:
        self._turns.restore(state["turns"])
        self._provers.restore_journal(state["journal"])
