"""`memetic` on a flexible job shop: the same population, around a search that also changes machines."""

import numpy as np

from solvers.algorithms.memetic.population import MemeticSearch
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.flexible.reinsertion import Weights
from solvers.engines.flexible.search import FlexibleSearch
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.sequences import places_in
from solvers.engines.pools.pair_table import PairTable
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Solution

_WEIGHTS = Weights(thrift=1.0, balance=1.0, tenure_min=15, tenure_spread=30)
_THRIFTS = 1.5, 4.0, 12.0  # each search draws one, since the best depends on how scarce time is
_FAR = 4  # the distance of an operation on another machine, and the most of one on the same
_GREEDY_THRIFT = 2


class FlexibleMemeticSearch(MemeticSearch):
    search_type = FlexibleSearch
    search: FlexibleSearch

    def set_up(self) -> None:
        super().set_up()
        self._distances = PairTable(self._places, _distance)

    def begin_search(self) -> None:
        self.search.weights = _WEIGHTS._replace(thrift=_THRIFTS[below(self.generator, len(_THRIFTS))])
        super().begin_search()

    def _places(self, solution: Solution) -> Array:
        """By operation, its machine and its place there."""
        assert solution.machines is not None
        order = order_of(self.problem, solution)
        sequences = order[np.argsort(solution.machines[order], kind="stable")]
        counts = np.bincount(solution.machines)
        return np.stack(
            [solution.machines, places_in(sequences) - (counts.cumsum() - counts)[solution.machines]]
        )

    def first_order(self) -> Array:
        """The operation with the most work left in its job goes first."""
        order = np.argsort(-job_heads_and_tails(self.problem)[1] - self.problem.duration, kind="stable")
        self.search.assign_greedily(order, _GREEDY_THRIFT)
        return order

    def own_order(self, solution: Solution) -> Array:
        assert solution.machines is not None
        self.search.assign(solution.machines)
        return order_of(self.problem, solution)

    def random_order(self) -> Array:
        order = random_order(self.problem, self.generator)
        self.search.assign_greedily(order, _GREEDY_THRIFT)
        return order

    def child_order(self, one: Solution, other: Solution) -> Array:
        """The mean of the parents' places keeps each order that they share. Either may give a machine."""
        assert one.machines is not None and other.machines is not None
        coins = np.random.SeedSequence(below(self.generator, 2**31)).generate_state(self.problem.size)
        self.search.assign(np.where(coins & 1, one.machines, other.machines))
        places = places_in(order_of(self.problem, one)) + places_in(order_of(self.problem, other))
        return np.lexsort((coins, places))


def _distance(one: Array, other: Array) -> int:
    return int(np.where(one[0] == other[0], np.minimum(abs(one[1] - other[1]), _FAR), _FAR).sum())
