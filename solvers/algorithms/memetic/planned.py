"""`memetic` with release dates, downtime, fixed operations or jobs that wait."""

import numpy as np

from solvers.algorithms.memetic.breeder import Member, MemeticBreeder
from solvers.algorithms.memetic.flexible import GREEDY_THRIFT, FlexibleBreeder, FlexiblePopulation
from solvers.engines.compiling.jit import Array
from solvers.engines.cores.crew import Share
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.sequences import places_in
from solvers.engines.planned.plan import settle
from solvers.engines.planned.search import PlannedSearch
from solvers.problems.bounds.plans import start_windows
from solvers.problems.model import Solution


class PlannedBreeder(FlexibleBreeder):
    search: PlannedSearch
    population: "PlannedPopulation"

    def first_order(self) -> Array:
        if (best := self.share.best) is None:
            return self.random_order()
        self.search.assign(self.problem.machine if best.machines is None else best.machines)
        return order_of(self.problem, best)

    def random_order(self) -> Array:
        """Each operation draws a time, and is then brought within its window."""
        problem, (earliest, latest) = self.problem, self.population.windows
        places = places_in(random_order(problem, self.generator))
        span = max(problem.duration.sum() / problem.machine_count, earliest.max())
        begins = earliest[problem.job_offset[problem.job]]
        drawn = begins + places / problem.size * (span - begins)
        order = np.lexsort((places, np.maximum(np.minimum(drawn, latest), earliest)))
        self.search.assign_greedily(order, GREEDY_THRIFT)
        return order

    def child_order(self, one: Member, other: Member) -> Array:
        kind = FlexibleBreeder if self.problem.alternatives else MemeticBreeder
        return kind.child_order(self, one, other)

    def end_search(self) -> None:
        if self.search.has_schedule:
            super().end_search()
        else:
            self.search.stop()


class PlannedPopulation(FlexiblePopulation):
    def set_up(self) -> int:
        self.windows = start_windows(self.problem)
        self._settled = settle(self.problem)
        return super().set_up()

    def begin(self, initial: tuple[Solution, ...]) -> None:
        super().begin(initial)
        if np.greater(*self.windows).any():
            self.ledger.raise_bound(self.ledger.ceiling + 1)

    def new_breeder(self, generator: Array, share: Share) -> PlannedBreeder:
        search = PlannedSearch(self.problem, self._settled, self.rules(), generator, share)
        return PlannedBreeder(self, search, generator, share)
