"""The solver `portfolio`: a local search for schedules, and clause learning for bounds, proofs and large
neighbourhoods, with the time moved to whichever is paying."""

from pydantic import Field

from solvers.algorithms.lcg.lcg import open_accounts, provers
from solvers.algorithms.portfolio.finder import Finder, finder_for
from solvers.algorithms.portfolio.nearby import NearbySearch
from solvers.contract.solver import Search, Solver, State
from solvers.engines.booleans.choice_network import any_network
from solvers.engines.booleans.network import pair_count
from solvers.engines.booleans.settings import work_in_share
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.turns import Turns
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.settings import LearningParameters, learning_refusal
from solvers.problems.features import Feature
from solvers.problems.model import Problem

_MOST_PAIRS = 50_000  # beyond which a local search is better left alone
_REACH = 0.5  # a proof is within reach if its forecast is at most this share of the work that is left
_NEAR = 10  # and near, if at most this many times the work of the last refutation
_NARROW = 0.01  # a gap that leaves neighbourhoods little to find
_PAYING = 3  # the factor on the share of a search that has improved the schedule in the run's later half
_NAMES = ("finder", "neighbourhoods", "proof", "bound")
# By the local search, and by the outlook for a proof.
_SHARES: dict[str | None, dict[str, tuple[float, ...]]] = {
    "memetic": {"remote": (93, 1, 1.5, 4.5), "within reach": (35, 3, 40, 22), "near": (22, 3, 70, 5)},
    "punctual": {"remote": (78, 9, 8, 5), "within reach": (25, 12, 43, 20), "near": (15, 10, 70, 5)},
    None: {"remote": (0, 55, 37, 8), "within reach": (0, 25, 55, 20), "near": (0, 15, 80, 5)},
}
_SHARES["sweep"] = _SHARES["memetic"]


class PortfolioParameters(LearningParameters):
    proof_share: float | None = Field(
        None, ge=0, le=1, description="the share of the work for bounds and proofs; by default it adapts"
    )


def learning_pays(problem: Problem) -> bool:
    return finder_for(problem) is None or pair_count(problem) <= _MOST_PAIRS


class Portfolio(Solver[PortfolioParameters]):
    """The project's own for schedules and proofs at once: a local search and lcg, sharing one core."""

    name = "portfolio"
    parameters_type = PortfolioParameters
    handles = frozenset(Feature)

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        kind = finder_for(problem)
        return kind.refusal(problem) if kind else learning_refusal(problem)

    def set_up(self) -> None:
        problem, ledger, kind = self.problem, self.ledger, finder_for(self.problem)
        self._generator = new_generator(self.seed, 1)
        self._finder = Finder(kind, self) if kind else None
        self._shares_by = _SHARES[kind.name if kind else None]
        searches: dict[str, Search] = {"finder": self._finder} if self._finder else {}
        wanted = learning_pays(problem) or bool(self.parameters.proof_share)
        self._learns = wanted and learning_refusal(problem) is None
        if self._learns:
            self._network = any_network(problem)
            self._proof, self._climb = provers(self._network, self.parameters, self._generator, ledger)
            search = LearningSearch(self._network, self.parameters, self._generator, ledger, guided=True)
            nearby = NearbySearch(
                search, self._finder.elite if self._finder else list, self._generator, ledger
            )
            searches |= {"neighbourhoods": nearby, "proof": self._proof, "bound": self._climb}
        self._turns = Turns(searches, ledger)
        self._gained = dict.fromkeys(_NAMES, 0)  # the run's work when each last improved the schedule

    def advance(self) -> None:
        ledger, before = self.ledger, self.ledger.to_beat
        if self._finder and (ledger.work == 0 or not self._learns):
            self._finder.advance()
        elif ledger.work == 0:
            open_accounts(self._network, self._generator, ledger)
        else:
            name = self._turns.advance(self._shares())
            if ledger.to_beat < before:
                self._gained[name] = ledger.work

    def _outlook(self) -> str:
        if not self._finder and self.ledger.lower_bound >= (1 - _NARROW) * self.ledger.to_beat:
            return "near"
        forecast = max(self._climb.forecast(), self._proof.work)
        if forecast > _REACH * work_in_share(self.ledger, 1 - self.ledger.fraction_used):
            return "remote"
        return "near" if forecast <= _NEAR * max(self._climb.last_work, self._proof.work) else "within reach"

    def _shares(self) -> dict[str, float]:
        ledger, fixed = self.ledger, self.parameters.proof_share
        shares = dict(zip(_NAMES, self._shares_by[self._outlook()], strict=True))
        for name in "neighbourhoods", "proof":
            if 2 * self._gained[name] > ledger.work and shares[name] < max(shares.values()) / _PAYING:
                shares[name] *= _PAYING
        if fixed is not None:
            for names, share in (_NAMES[:2], 1 - fixed), (_NAMES[2:], fixed):
                total = sum(shares[name] for name in names)
                shares |= {name: share * shares[name] / total for name in names}
        if ledger.best is None:  # there is nothing to search near
            shares |= {"neighbourhoods": 0, "proof": sum(shares.values())}
        return shares

    def save(self) -> State:
        return {"generator": self._generator, "turns": self._turns.save(), "gained": self._gained}

    def restore(self, state: State) -> None:
        self._generator[:], self._gained = state["generator"], state["gained"]
        self._turns.restore(state["turns"])
