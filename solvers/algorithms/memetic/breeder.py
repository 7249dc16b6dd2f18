"""One core of `memetic`: where each search starts, and how long it lasts."""

from typing import TYPE_CHECKING, NamedTuple

from solvers.contract.solver import State
from solvers.engines.annealing.cooling import LEAST_ROUNDS, Cooling
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below, uniform
from solvers.engines.cores.crew import Share
from solvers.engines.graph.dispatching import dispatched_order
from solvers.engines.graph.orders import random_order
from solvers.engines.graph.relinking import relink
from solvers.engines.pools.breeding import Breeder
from solvers.engines.tabu.search import TabuSearch
from solvers.problems.model import Solution

if TYPE_CHECKING:
    from solvers.algorithms.memetic.population import MemeticPopulation

_SUITORS = 3
# The share of children that take whole jobs from each parent, in a shop without and with stages.
_BY_JOBS = 0.2, 0.35
_ROUND_ITERATIONS = 65  # that take as long as a round of annealing


class Member(NamedTuple):
    solution: Solution
    order: Array
    places: Array  # what distances are measured on


class MemeticBreeder(Breeder[Member]):
    """A child first gets `trial` of the patience, and `reward` only if it is good enough for the pool."""

    trial, reward = 0.35, 1.5

    def __init__(
        self, population: "MemeticPopulation", search: TabuSearch, generator: Array, share: Share
    ) -> None:
        super().__init__(search, generator, share)
        self.population, self.problem = population, population.problem
        self._opens = not population.breeders  # whether the run's first search is still to be this one's
        self._wave = -1  # of the search under way
        self._on_trial = False
        self._cooling: Cooling | None = None

    def advance(self) -> None:
        if self._wave != self.population.wave_number:
            self._wave = self.population.wave_number
            self.search.stop()
            if self._cooling:
                self._cooling.stop()
        if not (self.search.running or (self._cooling and self._cooling.running)):
            self.begin_search()
        if self._cooling and self._cooling.running:
            self.share.work += _ROUND_ITERATIONS * self._cooling.advance(
                self.share.work_left // _ROUND_ITERATIONS
            )
            if not self._cooling.running:
                self._start(self._cooling.order)
        else:
            super().advance()

    def begin_search(self) -> None:
        population = self.population
        rounds = int(population.parameters.annealing * population.wave.founder_iterations / _ROUND_ITERATIONS)
        if self._opens:
            self._opens = False
            self._start(self.own_order(population.members[0]) if population.members else self.first_order())
        elif not population.unfilled:
            self._start(self.child_order(*self._draw_parents()), on_trial=self.trial < 1)
        elif rounds < LEAST_ROUNDS or self.problem.features:
            self._start(self.random_order())
        else:
            self._cooling = self._cooling or Cooling(self.problem, self.generator)
            self._cooling.start(self.random_order(), rounds)

    def end_search(self) -> None:
        """The run's end takes a search as it is."""
        promising = self._on_trial and self.search.best_makespan <= self.population.worst
        self._on_trial = False
        if promising and not self.search.running:
            patience = self.population.patience
            self.search.prolong(
                max(1, int((self.reward - self.trial) * patience)), int(self.reward * patience)
            )
        else:
            super().end_search()

    def child(self, found: Solution) -> Member:
        return self.population.member(found)

    def _start(self, order: Array, on_trial: bool = False) -> None:
        patience = (
            max(1, int(self.trial * self.population.patience)) if on_trial else self.population.patience
        )
        self.search.start(order, patience, renewal=patience)
        self._on_trial = on_trial

    def _draw_parents(self) -> tuple[Member, Member]:
        """A random member, and the nearest of a few others: distant parents make poor children."""
        population = self.population
        first = below(self.generator, len(population.members))
        suitors = [population.pool.draw_other(first, self.generator) for _ in range(_SUITORS)]
        second = min(suitors, key=population.distances[first].__getitem__)
        return population.members[first], population.members[second]

    def first_order(self) -> Array:
        return dispatched_order(self.problem)

    def own_order(self, member: Member) -> Array:
        return member.order

    def random_order(self) -> Array:
        stages = self.population.stages
        return (
            stages.first_order(self.generator) if stages.exist else random_order(self.problem, self.generator)
        )

    def child_order(self, one: Member, other: Member) -> Array:
        if uniform(self.generator) < _BY_JOBS[self.population.stages.exist]:
            return self.population.stages.mixed_order(one.order, other.order, self.generator)
        return relink(self.problem, one.order, other.order, self.generator)

    def save(self) -> State:
        counts = [self._opens, self._wave, self._on_trial]
        return super().save() | {"counts": counts, "cooling": self._cooling and self._cooling.save()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._opens, self._wave, self._on_trial = state["counts"]
        if state["cooling"]:
            self._cooling = Cooling(self.problem, self.generator)
            self._cooling.restore(state["cooling"])
