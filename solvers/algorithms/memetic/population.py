"""The population of `memetic`.

Members must keep a least distance from each other, which falls to zero as a wave's budget is spent (after
Constantino and Segura 2021).
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from solvers.algorithms.memetic.breeder import Member, MemeticBreeder
from solvers.algorithms.memetic.stages import Stages
from solvers.algorithms.memetic.waves import Wave, plan_waves
from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.cores.crew import Share
from solvers.engines.graph.orders import order_of
from solvers.engines.graph.sequences import places_in, sequences_of
from solvers.engines.pools.breeding import Breeder, Population
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH, TabuSearch
from solvers.engines.tabu.tenure import Longest, TenureParameters
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Solution

# After this many children in a row that better no member, an equal child no longer replaces one. The
# history of a population that has converged then stops growing.
_MOST_DRIFT = 200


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
        0.55, ge=0, le=1, description="the least distance at first, as a share of the members' mean distance"
    )
    annealing: float = Field(
        0.04, ge=0, le=0.5, description="the share of a wave that anneals its first members"
    )


def leaver(makespans: Array, distances: Array, least_distance: float) -> int:
    """Who goes: the worse of the closest two if they are too close, or else the worst. Ties go in order.

    The diagonal of `distances` must be above the rest.
    """
    first, second = divmod(int(distances.argmin()), len(makespans))
    if distances[first, second] < least_distance:
        return max(first, second, key=makespans.__getitem__)
    return int(makespans.argmax())


class MemeticPopulation(Population[MemeticParameters, Member]):
    name = "memetic"

    def set_up(self) -> int:
        self._waves = plan_waves(self.problem, self.ledger.limits, self.unit)
        capacity = self.parameters.pool_size or self._waves[-1].pool_size
        self.stages = Stages(self.problem)
        self.wave_number = -1
        self.members: list[Member] = []  # those of the pool
        self.unfilled: list[int] = []  # the slots that this wave has yet to fill from scratch
        # These two have a last row for a child.
        self.distances = np.full((capacity + 1, capacity + 1), MAX_INTEGER)
        self._places: Array | None = None
        self._first_distance: float | None = None  # known once this wave's pool is filled
        self._drift = 0
        self._known: int | None = None  # the best objective that the breeders have seen
        return capacity

    @property
    def wave(self) -> Wave:
        return self._waves[self.wave_number]

    @property
    def patience(self) -> int:
        return self.parameters.patience or self.wave.patience

    @property
    def worst(self) -> int:
        return max(member.objective for member in self.pool.members)

    def rules(self) -> Rules:
        least, spread = self.parameters.tenure_min, self.parameters.tenure_spread
        return Rules(REACH["n7"], least, spread, rare_spread=4 * spread, fading=True)

    def new_breeder(self, generator: Array, share: Share) -> MemeticBreeder:
        return MemeticBreeder(
            self, TabuSearch(self.problem, self.rules(), generator, share), generator, share
        )

    def member(self, solution: Solution) -> Member:
        order = order_of(self.problem, solution)
        return Member(solution, order, places_in(sequences_of(self.problem, order)).astype(np.int32))

    def distances_to(self, places: Array, others: Array) -> Array:
        """The sum of the differences in each operation's place on its machine."""
        return np.abs(others - places).sum(axis=1)

    def begin(self, initial: tuple[Solution, ...]) -> None:
        super().begin(initial)
        self._measure_pool()

    def workers(self, cores: int, quota: int) -> Sequence[Breeder[Member]]:
        best, number = (
            self.ledger.best,
            sum(self.ledger.fraction_used >= wave.start for wave in self._waves) - 1,
        )
        with self.ledger.crediting(self.name):
            if number > self.wave_number:
                self._begin_wave(number)
            elif best is not None and best.objective < (self._known or 0):  # another kind of search found it
                self.take(self.member(best))
        return super().workers(cores, quota)

    def gather(self) -> None:
        self._known = min(breeder.share.to_beat for breeder in self.breeders)
        super().gather()

    def _begin_wave(self, number: int) -> None:
        """Keeps the best schedule, or at first the starting ones, and leaves the other slots to fill."""
        makespans, best = [member.objective for member in self.pool.members], self.ledger.best
        kept = list(range(len(makespans)))
        if self.wave_number >= 0 and best is not None:
            kept = [int(np.argmin(makespans or [0]))]
            if best.objective < min(makespans, default=MAX_INTEGER):
                self._put(kept[0], self.member(best))
        self.wave_number = number
        size = max(self.parameters.pool_size or self.wave.pool_size, len(makespans))
        self.unfilled = [slot for slot in range(size) if slot not in kept]
        self._first_distance, self._drift = None, 0

    def take(self, child: Member) -> None:
        if self.unfilled:
            self._put(self.unfilled.pop(0), child)
            return
        size, wave, found = len(self.members), self.wave, child.solution
        self._measure(size, child)
        distances = self.distances[: size + 1, : size + 1]
        if self._first_distance is None:
            mean = np.triu(distances[:size, :size], 1).sum() / (size * (size - 1) / 2)
            self._first_distance = self.parameters.diversity * float(mean)
        time_left = max(0.0, (wave.end - self.ledger.fraction_used) / (wave.end - wave.start))
        makespans = np.array([solution.objective for solution in (*self.pool.members, found)])
        slot = leaver(makespans, distances, max(1.0, self._first_distance * time_left))

        self._drift = self._drift + 1 if makespans[slot] <= found.objective else 0
        equal = makespans[slot] == found.objective
        if slot < size and not (equal and (self._drift > _MOST_DRIFT or distances[slot, size] == 0)):
            self._put(slot, child)

    def _put(self, slot: int, member: Member) -> None:
        self.pool.put(slot, member.solution)
        self._measure(slot, member)
        self.members[slot : slot + 1] = [member]

    def _measure(self, row: int, member: Member) -> None:
        if self._places is None:
            self._places = np.zeros((len(self.distances), *member.places.shape), member.places.dtype)
        size, self._places[row] = len(self.members), member.places
        self.distances[row, :size] = self.distances[:size, row] = self.distances_to(
            member.places, self._places[:size]
        )
        self.distances[row, row] = MAX_INTEGER

    def _measure_pool(self) -> None:
        for slot, solution in enumerate(self.pool.members):
            self._measure(slot, member := self.member(solution))
            self.members.append(member)

    def save_own(self) -> State:
        return {"wave": [self.wave_number, self.unfilled, self._first_distance, self._drift, self._known]}

    def restore_own(self, state: State) -> None:
        self.wave_number, self.unfilled, self._first_distance, self._drift, self._known = state["wave"]
        self._measure_pool()
