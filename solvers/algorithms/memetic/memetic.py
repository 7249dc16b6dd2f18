"""The solver `memetic`."""

from solvers.algorithms.memetic.population import MemeticParameters, MemeticSearch
from solvers.algorithms.memetic.waves import plan_waves
from solvers.engines.pools.pool_search import PoolSolver
from solvers.problems.features import Feature


class Memetic(PoolSolver[MemeticParameters]):
    """The project's own: N7 tabu search and path relinking in a population that is kept diverse."""

    name = "memetic"
    parameters_type = MemeticParameters
    handles = frozenset({Feature.ALTERNATIVES})
    algorithm_type = MemeticSearch

    def set_up(self) -> None:
        if self.problem.alternatives:
            from solvers.algorithms.memetic.flexible import FlexibleMemeticSearch

            self.algorithm_type = FlexibleMemeticSearch
        super().set_up()

    def pool_capacity(self) -> int:
        return self.parameters.pool_size or plan_waves(self.problem, self.ledger.limits)[-1].pool_size
