"""The hybrid evolutionary algorithm of Cheng, Peng and Lü 2013, section 2."""

import numpy as np
from pydantic import Field

from solvers.contract.parameters import Parameters
from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.cores.crew import Share
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.repair import repaired_order
from solvers.engines.graph.sequences import common_subsequence, sequences_of
from solvers.engines.pools.breeding import Breeder, Population, PopulationSolver
from solvers.engines.pools.pair_table import PairTable
from solvers.engines.tabu.kernel import MAX_TENURE, Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH, TabuSearch
from solvers.problems.model import Solution


class HeaParameters(Parameters):
    """The defaults are Table 1's."""

    pool_size: int = Field(30, ge=2, le=1000, description="p, the size of the population")
    iterations: int = Field(12_000, ge=1, le=MAX_ITERATIONS, description="α, the tabu search cutoff")
    quality_weight: float = Field(0.6, ge=0, le=1, description="β, the weight of makespan against similarity")
    tenure_min: int = Field(2, ge=1, le=MAX_TENURE, description="tt, the shortest tabu tenure")
    tenure_divisor: int = Field(
        5, ge=1, le=MAX_ITERATIONS, description="d1: the tenure's spread is the gap to the best over this"
    )
    tenure_spread: int = Field(12, ge=1, le=MAX_TENURE, description="d2, the least spread of the tenure")


def recombine(one: Array, other: Array) -> tuple[Array, Array]:
    """Algorithm 2, on sequences.

    A child keeps the longest common subsequence where one parent has it, and takes the remaining
    operations in the other parent's order.
    """
    common = common_subsequence(one, other)
    first, second = one.copy(), other.copy()
    first[~common[one]] = other[~common[other]]
    second[~common[other]] = one[~common[one]]
    return first, second


def similarity(one: Array, other: Array) -> int:
    """Definition 2."""
    return int(common_subsequence(one, other).sum())


def goodness(makespans: Array, similarities: Array, quality_weight: float) -> Array:
    """Definitions 3 and 4. `similarities` is a square matrix with 0 on its diagonal."""

    def normalised(values: Array) -> Array:
        return (values.max() - values) / (values.max() - values.min() + 1)

    return quality_weight * normalised(makespans) + (1 - quality_weight) * normalised(
        similarities.max(axis=1)
    )


class Generations(Breeder[Solution]):
    """The searches of Algorithm 1, on one core. A generation is two of them, one for each child."""

    def __init__(self, evolution: "Evolution", search: TabuSearch, generator: Array, share: Share) -> None:
        super().__init__(search, generator, share)
        self._evolution = evolution
        self._unsearched: Array | None = None  # the second child, while the first is searched

    def begin_search(self) -> None:
        evolution, problem, pool = self._evolution, self._evolution.problem, self._evolution.pool
        if not pool.full:
            order = random_order(problem, self.generator)
        elif self._unsearched is None:
            parents = (evolution.sequences(pool.members[slot]) for slot in pool.draw_pair(self.generator))
            child, self._unsearched = recombine(*parents)
            order = repaired_order(problem, child)
        else:
            order, self._unsearched = repaired_order(problem, self._unsearched), None
        self.search.start(order, evolution.parameters.iterations)

    def child(self, found: Solution) -> Solution:
        return found

    def save(self) -> State:
        return super().save() | {"unsearched": self._unsearched}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._unsearched = state["unsearched"]


class Evolution(Population[HeaParameters, Solution]):
    """The population of Algorithm 1. It takes children two at a time."""

    name = "hea"

    def set_up(self) -> int:
        self._searched: Solution | None = None  # a child that waits for the next
        self._similarities = PairTable(self.sequences, similarity)
        return self.parameters.pool_size

    def new_breeder(self, generator: Array, share: Share) -> Generations:
        parameters = self.parameters
        rules = Rules(
            REACH["n7"], parameters.tenure_min, parameters.tenure_spread, 1, parameters.tenure_divisor
        )
        return Generations(self, TabuSearch(self.problem, rules, generator, share), generator, share)

    def sequences(self, solution: Solution) -> Array:
        return sequences_of(self.problem, order_of(self.problem, solution))

    def take(self, child: Solution) -> None:
        if not self.pool.full:
            self.pool.add(child)
            self._similarities.of(self.pool.members)  # row by row, which keeps every step short
        elif self._searched is None:
            self._searched = child
        else:
            self._update_population([self._searched, child])
            self._searched = None

    def _update_population(self, children: list[Solution]) -> None:
        """Algorithm 3: of the members and the children, the two of least goodness go."""
        everyone, size = self.pool.members + children, self.pool.capacity
        makespans = np.array([solution.objective for solution in everyone])
        scores = goodness(makespans, self._similarities.of(everyone), self.parameters.quality_weight)
        # Children lose ties, or a population that has converged would change for ever.
        leaving = sorted(range(size + 2), key=lambda index: (scores[index], -index))[:2]
        staying = [child for child in (size, size + 1) if child not in leaving]
        for slot, child in zip([slot for slot in leaving if slot < size], staying, strict=True):
            self.pool.put(slot, everyone[child])

    def save_own(self) -> State:
        return {"searched": self._searched, "similarities": self._similarities.of(self.pool.members)}

    def restore_own(self, state: State) -> None:
        self._searched = state["searched"]
        self._similarities.restore(self.pool.members, state["similarities"])


class Hea(PopulationSolver[HeaParameters]):
    """HEA (Cheng, Peng and Lü): N7 tabu search in a population, with common-subsequence recombination."""

    name = "hea"
    parameters_type = HeaParameters

    def population_type(self) -> type[Evolution]:
        return Evolution
