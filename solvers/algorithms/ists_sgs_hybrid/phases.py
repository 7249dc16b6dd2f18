"""Which algorithm runs when: Beck, Feng and Watson 2011, sections 3, 5.1 and 7.

A run is a series of iterations, each of two phases. Times are in the unit of the run's limit.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from solvers.contract.parameters import Parameters
from solvers.engines.luby import luby


class IterationParameters(Parameters):
    switch: Literal["one", "many"] = Field(
        "one", description="one iteration for the whole run, or many that each begin from the last one's pool"
    )
    base_share: float = Field(
        120 / 3600, gt=0, le=1, description="with many switches: the base time, as a share of the limit"
    )
    growth: Literal["static", "double", "luby"] = Field(
        "double", description="with many switches: how iterations grow from the base time"
    )

    def span(self, iteration: int, now: float, limit: float) -> tuple[float, float]:
        """The start and the end of an iteration, counted from 1, that is begun `now`."""
        start = now if iteration > 1 else 0.0  # the first includes the filling of the pool
        return start, min(limit, start + limit * self._share(iteration))

    def _share(self, iteration: int) -> float:
        if self.switch == "one":
            return 1
        if self.growth == "double":
            return math.ldexp(self.base_share, max(0, iteration - 2))
        return self.base_share * (luby(iteration - 1) if self.growth == "luby" else 1)


class PhaseParameters(IterationParameters):
    order: Literal["ists-sgs", "sgs-ists"] = Field(
        "ists-sgs", description="which algorithm goes first in each iteration"
    )
    alpha: float = Field(
        0.0, ge=0, le=1, description="with many switches: the rate at which time shares are learned"
    )


@dataclass
class Phases:
    count: int = 0  # of phases begun
    began: float = 0.0
    end: float = 0.0
    iteration_end: float = 0.0
    makespan: int = 0  # the best when the phase began
    # Both are by turn: for the algorithm that goes first, and for the one that goes second.
    weights: list[float] = field(default_factory=lambda: [0.5, 0.5])
    rates: list[float] = field(default_factory=lambda: [0.0, 0.0])

    @property
    def turn(self) -> int:
        return (self.count - 1) % 2

    @property
    def iteration(self) -> int:
        """Counted from 1."""
        return (self.count + 1) // 2

    def begin_next(self, parameters: PhaseParameters, now: float, limit: float, makespan: int) -> None:
        if self.count:
            self.rates[self.turn] = (self.makespan - makespan) / (now - self.began or math.inf)
        self.count, self.began, self.makespan = self.count + 1, now, makespan
        if self.turn == 1:
            self.end = self.iteration_end
            return
        if self.iteration > 2:  # the first iteration's gains come too easily to learn from
            self._learn(parameters.alpha)
        start, self.iteration_end = parameters.span(self.iteration, now, limit)
        self.end = start + self.weights[0] * (self.iteration_end - start)

    def _learn(self, alpha: float) -> None:
        if total := sum(self.rates):
            first = (1 - alpha) * self.weights[0] + alpha * self.rates[0] / total
            self.weights = [first, 1 - first]
