"""The solver `portfolio`: a local search for schedules, and clause learning for bounds, proofs and large
neighbourhoods, with the time moved to whichever is paying."""

from collections.abc import Iterator

from pydantic import Field

from solvers.algorithms.lcg.lcg import first_schedule
from solvers.algorithms.lcg.provers import Provers
from solvers.algorithms.memetic.memetic import Memetic, population_for
from solvers.algorithms.memetic.population import MemeticParameters, MemeticPopulation
from solvers.algorithms.portfolio.finder import Finders, finder_for
from solvers.algorithms.portfolio.nearby import NearbySearch
from solvers.algorithms.portfolio.shares import NAMES, shares_for
from solvers.contract.solver import Ledger, Solver, State
from solvers.engines.booleans.choice_network import any_network
from solvers.engines.booleans.dispatching import dispatched
from solvers.engines.booleans.network import pair_count
from solvers.engines.booleans.settings import WORK_PER_SECOND, work_in_share
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.teams import Copies, Team
from solvers.engines.cores.turns import Turns
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.settings import LearningParameters, learning_refusal
from solvers.engines.tabu.search import iteration_work
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import Feature
from solvers.problems.model import Problem, Solution

_MOST_PAIRS = 50_000  # beyond which a local search is better left alone
_MOST_DISPATCHED = 2000  # operations of a first schedule that needs no kernel
# The larger a shop, the less a prover gains before a good schedule. So the population goes first: for this
# much work times the fourth power of the operations, or this share of the run at most.
_HEAD_START_WORK, _HEAD_START_SHARE = 1 / 60, 0.4
_NEGLIGIBLE = 0.05  # of the run's work, what a proof that gets no turn may have had and yet lose its clauses


class PortfolioParameters(LearningParameters):
    proof_share: float | None = Field(
        None, ge=0, le=1, description="the share of the work for bounds and proofs; by default it adapts"
    )


def learning_pays(problem: Problem) -> bool:
    """Only a prover can show that fixed operations leave no schedule."""
    return finder_for(problem) is None or bool(problem.fixed) or pair_count(problem) <= _MOST_PAIRS


class Portfolio(Solver[PortfolioParameters]):
    """The project's own for schedules and proofs at once: a local search and lcg, sharing the cores."""

    name = "portfolio"
    parameters_type = PortfolioParameters
    handles = frozenset(Feature)
    state_version = 3
    parallel = certifies = True

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        kind = finder_for(problem)
        return kind.refusal(problem) if kind else learning_refusal(problem)

    def set_up(self) -> None:
        problem, ledger, kind = self.problem, self.ledger, finder_for(self.problem)
        self._finder_name = kind.name if kind else None
        if kind is Memetic and (problem.downtime or problem.fixed):
            self._finder_name = "memetic among breaks"
        self._population: MemeticPopulation | None = None
        self._finders: Finders | None = None
        self._provers: Provers | None = None
        teams: dict[str, Team] = {}
        if kind is Memetic:
            parameters, unit = MemeticParameters.parse("memetic", {}), iteration_work(problem)
            teams["finder"] = self._population = population_for(problem)(
                problem, parameters, self.seed, ledger, unit
            )
        elif kind is not None:
            teams["finder"] = self._finders = Finders(kind, self)
        if (learning_pays(problem) or self.parameters.proof_share) and learning_refusal(problem) is None:
            self._network = any_network(problem)
            self._provers = Provers(self._network, self.parameters, self.seed, ledger)
            teams |= {"neighbourhoods": Copies("neighbourhoods", self._nearby, self.seed, 4, ledger)}
            teams |= self._provers.teams
        self._turns = Turns(teams, ledger, WORK_PER_SECOND)
        self._gained = dict.fromkeys(NAMES, 0)  # the run's work when each last improved the schedule
        self._steps = 0  # of the opening

    def _nearby(self, _: int, generator: Array, share: Ledger) -> NearbySearch:
        search = LearningSearch(self._network, self.parameters, generator, share, guided=True)
        return NearbySearch(search, self._elite, generator, share)

    def _elite(self) -> list[Solution]:
        return self._population.pool.members if self._population else []

    def advance(self) -> None:
        ledger, self._steps = self.ledger, min(self._steps + 1, 3)
        if self._steps == 1:
            self._open()
        elif self._steps == 2 and self._finder_name is None:
            if not self.initial:
                first_schedule(self._network, new_generator(self.seed), ledger)
        elif finder := self._turns.advance(self._shares()):
            self._gained[finder] = ledger.work

    def _open(self) -> None:
        """Something to show while the kernels compile. A large shop is left to its local search."""
        ledger, problem = self.ledger, self.problem
        if self._population:
            self._population.begin(self.initial)
        if problem.size > _MOST_DISPATCHED and self._finders:
            self._turns.advance({**dict.fromkeys(NAMES, 0), "finder": 1})
            return
        with ledger.crediting("dispatching"):
            ledger.raise_bound(simple_bound(problem))
            if ledger.best is None and problem.size <= _MOST_DISPATCHED and (solution := dispatched(problem)):
                ledger.offer(solution)
        if ledger.best is None:
            self.advance()
        ledger.spend(1)

    def _shares(self) -> dict[str, float]:
        ledger, fixed = self.ledger, self.parameters.proof_share
        head_start = min(_HEAD_START_WORK * self.problem.size**4, work_in_share(ledger, _HEAD_START_SHARE))
        if (
            self._provers is None
            or self._steps == 2
            or (self._finder_name == Memetic.name and fixed is None and ledger.work < head_start)
        ):
            return {**dict.fromkeys(NAMES, 0), "finder": 1}
        shares = shares_for(self._finder_name, self._provers, self._gained, ledger, fixed)
        if not shares["proof"] and self._provers.proof.work <= _NEGLIGIBLE * ledger.work:
            self._provers.rest_proofs()
        return shares

    def certificate(self) -> Iterator[bytes]:
        from solvers.engines.certificates.writing import certificate

        return self._provers.certificate() if self._provers else certificate(self.problem)

    def save(self) -> State:
        journal = self._provers and self._provers.save_journal()
        return {"turns": self._turns.save(), "counts": [self._gained, self._steps], "journal": journal}

    def restore(self, state: State) -> None:
        self._gained, self._steps = state["counts"]
        self._turns.restore(state["turns"])
        if self._provers:
            self._provers.restore_journal(state["journal"])

    def outside_cpu_seconds(self) -> float:
        return self._turns.crew.cpu_seconds + (self._finders.outside_cpu_seconds() if self._finders else 0)

    def close(self) -> None:
        self._turns.crew.close()
        if self._finders:
            self._finders.close()
