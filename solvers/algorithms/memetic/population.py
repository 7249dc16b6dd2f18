"""The population of `memetic`.

A child lies half-way between two members, and N7 tabu search improves it. Members must keep a least
distance from each other, which falls to zero as the budget is spent (after Constantino and Segura 2021).
"""

import numpy as np
from pydantic import Field

from solvers.algorithms.memetic.waves import Wave, plan_waves
from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.graph.dispatching import dispatched_order
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.relinking import relink
from solvers.engines.graph.sequences import place_distance, places_in
from solvers.engines.pools.pair_table import PairTable
from solvers.engines.pools.pool_search import PoolSearch
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH
from solvers.engines.tabu.tenure import Longest, TenureParameters
from solvers.problems.model import Solution

# After this many children in a row that better no member, an equal child no longer replaces one. The
# history of a population that has converged then stops growing.
_MOST_DRIFT = 200
_SUITORS = 3


class MemeticParameters(TenureParameters):
    pool_size: int | None = Field(
        None, ge=2, le=1000, description="the size of the population; by default it suits problem and limit"
    )
    patience: int | None = Field(
        None,
        ge=1,
        le=MAX_ITERATIONS,
        description="iterations without improvement that end a search; by default it suits problem and limit",
    )
    tenure_max: Longest = 8
    diversity: float = Field(
        0.5, ge=0, le=1, description="the least distance at first, as a share of the members' mean distance"
    )


def leaver(makespans: Array, distances: Array, least_distance: float) -> int:
    """Who goes: the worse of the closest two if they are too close, or else the worst. Ties go in order."""
    first, second = np.triu_indices(len(makespans), 1)
    pair = distances[first, second].argmin()
    if distances[first[pair], second[pair]] < least_distance:
        return int(max(first[pair], second[pair], key=lambda slot: makespans[slot]))
    return int(makespans.argmax())


class MemeticSearch(PoolSearch[MemeticParameters]):
    def set_up(self) -> None:
        self._waves = plan_waves(self.problem, self.ledger.limits)
        self._wave_number = -1
        self._unfilled: list[int] = []  # the slots that this wave has yet to fill from scratch
        self._first_distance: float | None = None  # known once this wave's pool is filled
        self._drift = 0
        self._distances = PairTable(lambda solution: places_in(self.sequences(solution)), place_distance)

    @property
    def _wave(self) -> Wave:
        return self._waves[self._wave_number]

    def rules(self) -> Rules:
        least, spread = self.parameters.tenure_min, self.parameters.tenure_spread
        return Rules(REACH["n7"], least, spread, rare_spread=4 * spread, fading=True)

    def begin_search(self) -> None:
        pool = self.pool
        number = sum(self.ledger.fraction_used >= wave.start for wave in self._waves) - 1
        if number > self._wave_number:
            self._begin_wave(number)
        if not pool.members:
            order = self.first_order()
        elif self.ledger.work == 0:
            order = self.own_order(pool.members[0])  # the best starting schedule
        elif self._unfilled:
            order = self.random_order()
        else:
            order = self.child_order(*(pool.members[slot] for slot in self._draw_parents()))
        patience = self.parameters.patience or self._wave.patience
        self.search.start(order, patience, renewal=patience)

    def first_order(self) -> Array:
        return dispatched_order(self.problem)

    def own_order(self, solution: Solution) -> Array:
        return order_of(self.problem, solution)

    def random_order(self) -> Array:
        return random_order(self.problem, self.generator)

    def child_order(self, one: Solution, other: Solution) -> Array:
        return relink(self.problem, self.own_order(one), self.own_order(other), self.generator)

    def _draw_parents(self) -> tuple[int, int]:
        """A random member, and the nearest of a few others: distant parents make poor children."""
        first = below(self.generator, len(self.pool.members))
        suitors = [self.pool.draw_other(first, self.generator) for _ in range(_SUITORS)]
        distances = self._distances.of(self.pool.members)[first]
        return first, min(suitors, key=lambda slot: distances[slot])

    def _begin_wave(self, number: int) -> None:
        """Keeps the best member, or at first the starting schedules, and leaves the other slots to fill."""
        makespans = [member.objective for member in self.pool.members]
        kept = range(len(makespans)) if self._wave_number < 0 else [int(np.argmin(makespans))]
        self._wave_number = number
        size = max(self.parameters.pool_size or self._wave.pool_size, len(makespans))
        self._unfilled = [slot for slot in range(size) if slot not in kept]
        self._first_distance, self._drift = None, 0

    def take_result(self, found: Solution) -> None:
        members, wave = self.pool.members, self._wave
        if self._unfilled:
            self.pool.put(self._unfilled.pop(0), found)
            self._distances.of(self.pool.members)  # row by row, which keeps every step short
            return
        size, distances = len(members), self._distances.of([*members, found])
        if self._first_distance is None:
            mean = distances[:size, :size].sum() / (size * (size - 1))
            self._first_distance = self.parameters.diversity * float(mean)
        time_left = (wave.end - self.ledger.fraction_used) / (wave.end - wave.start)
        makespans = np.array([solution.objective for solution in (*members, found)])
        slot = leaver(makespans, distances, max(1.0, self._first_distance * time_left))

        self._drift = self._drift + 1 if makespans[slot] <= found.objective else 0
        equal = makespans[slot] == found.objective
        if slot < size and not (equal and (self._drift > _MOST_DRIFT or distances[slot, size] == 0)):
            self.pool.put(slot, found)

    def save(self) -> State:
        return super().save() | {
            "wave": self._wave_number,
            "unfilled": self._unfilled,
            "first_distance": self._first_distance,
            "drift": self._drift,
            "distances": self._distances.of(self.pool.members),
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._wave_number, self._unfilled = state["wave"], state["unfilled"]
        self._first_distance, self._drift = state["first_distance"], state["drift"]
        self._distances.restore(self.pool.members, state["distances"])
