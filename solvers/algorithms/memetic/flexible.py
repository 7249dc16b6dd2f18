"""`memetic` on a flexible job shop: the same population, around a search that also changes machines."""

import numpy as np

from solvers.algorithms.memetic.breeder import Member, MemeticBreeder
from solvers.algorithms.memetic.population import MemeticPopulation
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.cores.crew import Share
from solvers.engines.flexible.reinsertion import Weights
from solvers.engines.flexible.search import FlexibleSearch
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.sequences import places_in
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Solution

_WEIGHTS = Weights(thrift=1.0, balance=1.0, tenure_min=15, tenure_spread=30)
_THRIFTS = 0.3, 1.5, 4.0, 12.0  # each search draws one, since the best depends on how scarce time is
_FAR = 4  # the distance of an operation on another machine, and the most of one on the same
GREEDY_THRIFT = 2


class FlexibleBreeder(MemeticBreeder):
    search: FlexibleSearch
    trial = 1

    def begin_search(self) -> None:
        self.search.weights = _WEIGHTS._replace(thrift=_THRIFTS[below(self.generator, len(_THRIFTS))])
        super().begin_search()

    def first_order(self) -> Array:
        """The operation with the most work left in its job goes first."""
        order = np.argsort(-job_heads_and_tails(self.problem)[1] - self.problem.duration, kind="stable")
        self.search.assign_greedily(order, GREEDY_THRIFT)
        return order

    def own_order(self, member: Member) -> Array:
        self.search.assign(member.places[0])
        return member.order

    def random_order(self) -> Array:
        order = random_order(self.problem, self.generator)
        self.search.assign_greedily(order, GREEDY_THRIFT)
        return order

    def child_order(self, one: Member, other: Member) -> Array:
        """The mean of the parents' places keeps each order that they share. Either may give a machine."""
        coins = np.random.SeedSequence(below(self.generator, 2**31)).generate_state(self.problem.size)
        self.search.assign(np.where(coins & 1, one.places[0], other.places[0]))
        return np.lexsort((coins, places_in(one.order) + places_in(other.order)))


class FlexiblePopulation(MemeticPopulation):
    def new_breeder(self, generator: Array, share: Share) -> FlexibleBreeder:
        return FlexibleBreeder(
            self, FlexibleSearch(self.problem, self.rules(), generator, share), generator, share
        )

    def member(self, solution: Solution) -> Member:
        """Its places are each operation's machine, and its place there."""
        order = order_of(self.problem, solution)
        machines = self.problem.machine if solution.machines is None else solution.machines
        counts, sequences = np.bincount(machines), order[np.argsort(machines[order], kind="stable")]
        return Member(
            solution, order, np.stack([machines, places_in(sequences) - (counts.cumsum() - counts)[machines]])
        )

    def distances_to(self, places: Array, others: Array) -> Array:
        apart = np.minimum(abs(others[:, 1] - places[1]), _FAR)
        return np.where(others[:, 0] == places[0], apart, _FAR).sum(axis=1)
