"""The solver `punctual`: the project's own combination for a job shop with due dates.

A run is a series of rounds, each twice as long as the last, so that an easy problem ends early whatever the
limit. A round runs three local searches from the best schedule, and then carries on an exact search.
The early rounds also work on the cost-relevant subproblem, which settles most problems of loose due dates.
"""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from solvers.algorithms.punctual.annealing import Annealing
from solvers.algorithms.punctual.lateness import MAX_TAILS, LatenessSearch
from solvers.algorithms.punctual.neighbourhoods import NeighbourhoodSearch
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Search, State
from solvers.engines.booleans.settings import work_in_share
from solvers.engines.costs.base import CostSolver
from solvers.engines.costs.exact import ExactSearch
from solvers.engines.costs.subproblem import CostRelevantSubproblem
from solvers.problems.features import Feature

_FIRST_ROUND_WORK = 20_000_000
_SUBPROBLEM_ROUNDS_END = 1 / 8  # as a share of the limit
# Temperatures, over the mean cost of a job in the best schedule.
_FIRST_HEAT, _LAST_HEAT = 0.6, 0.025


class PunctualParameters(Parameters):
    annealing: float = Field(2, ge=0, le=1000, description="the annealing's weight in sharing out a round")
    tabu: float = Field(4, ge=0, le=1000, description="that of the tabu search on late jobs")
    neighbourhoods: float = Field(2, ge=0, le=1000, description="that of the large neighbourhoods")
    lw: float = Field(2, ge=0, le=1000, description="that of the exact search")

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("at least one weight must be above 0")
        return self


class Punctual(CostSolver[PunctualParameters]):
    """The project's own for due dates: CRS-Root's subproblem, three local searches, and LW."""

    name = "punctual"
    parameters_type = PunctualParameters
    handles = frozenset({Feature.EARLINESS_TARDINESS, Feature.RELEASE_DATES})

    def set_up(self) -> None:
        super().set_up()
        network, generator, ledger = self.network, self.generator, self.ledger
        self._subproblem = CostRelevantSubproblem(self.search, ExactSearch, generator, ledger)
        self._annealing = Annealing(self.problem, generator, ledger)
        self._searches: dict[str, Search] = {
            "neighbourhoods": NeighbourhoodSearch(network, generator, ledger),
            "lw": ExactSearch(network, generator, ledger),
        }
        weights = self.parameters.model_dump()
        if self.problem.size * len(self.problem.jobs) <= MAX_TAILS:
            self._searches["tabu"] = LatenessSearch(
                self.problem, generator, ledger, lambda: self._subproblem.ends
            )
        else:
            weights["annealing"] += weights.pop("tabu")
        self._turns = [name for name, weight in weights.items() if weight]
        self._turn_ends = np.cumsum([weights[name] for name in self._turns]) / sum(weights.values())
        rounds = max(1, int(math.log2(2 * work_in_share(ledger, 1) / _FIRST_ROUND_WORK)))
        self._first_end = 2.0 ** (1 - rounds)
        self._annealed = 0.0  # the end of the last round whose annealing has begun

    def advance(self) -> None:
        ledger = self.ledger
        if ledger.work == 0:
            self.first_schedule()
            return
        end, progress = self._round()
        if not self._subproblem.done and end <= max(_SUBPROBLEM_ROUNDS_END, self._first_end):
            progress = 2 * progress - 1
        if progress < 0:
            self._subproblem.advance()
            return
        ledger.component = self._turns[np.searchsorted(self._turn_ends[:-1], progress, side="right")]
        if ledger.component == "annealing":
            self._anneal(end, progress / self._turn_ends[0])
        else:
            self._searches[ledger.component].advance()

    def _round(self) -> tuple[float, float]:
        """The share of the limit at which this round ends, and how much of the round has passed."""
        used = self.ledger.fraction_used
        if used < self._first_end:
            return self._first_end, used / self._first_end
        end = min(1.0, 2.0 ** math.frexp(used)[1])
        return end, 2 * used / end - 1

    def _anneal(self, end: float, progress: float) -> None:
        ledger = self.ledger
        assert ledger.best is not None
        if self._annealed < end:
            self._annealed = end
            self._annealing.start(ledger.best)
        self._annealing.advance(_FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** progress)

    def save(self) -> State:
        return {
            "generator": self.generator,
            "annealed": self._annealed,
            "search": self.search.save(),
            "subproblem": self._subproblem.save(),
            "annealing": self._annealing.save(),
            **{name: search.save() for name, search in self._searches.items()},
        }

    def restore(self, state: State) -> None:
        self.generator[:], self._annealed = state["generator"], state["annealed"]
        self.search.restore(state["search"])
        self._subproblem.restore(state["subproblem"])
        self._annealing.restore(state["annealing"])
        for name, search in self._searches.items():
            search.restore(state[name])
