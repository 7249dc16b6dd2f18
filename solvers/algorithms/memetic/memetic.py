"""The solver `memetic`."""

from solvers.algorithms.memetic.population import MemeticParameters, MemeticPopulation
from solvers.engines.pools.breeding import PopulationSolver
from solvers.problems.features import PLANNING_FEATURES, Feature
from solvers.problems.model import Problem
from solvers.problems.routes import MAX_MACHINES


def population_for(problem: Problem) -> type[MemeticPopulation]:
    if not problem.features:
        return MemeticPopulation
    if PLANNING_FEATURES.intersection(problem.features):
        from solvers.algorithms.memetic.planned import PlannedPopulation

        return PlannedPopulation
    from solvers.algorithms.memetic.flexible import FlexiblePopulation

    return FlexiblePopulation


class Memetic(PopulationSolver[MemeticParameters]):
    """The project's own: N7 tabu search and path relinking in a population that is kept diverse."""

    name = "memetic"
    parameters_type = MemeticParameters
    handles = PLANNING_FEATURES | {Feature.ALTERNATIVES}
    state_version = 3

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if problem.machine_count + len(problem.fixed) > MAX_MACHINES:  # each gets a machine of its own
            return f"it has over {MAX_MACHINES:,} machines and fixed operations together"
        return None

    def population_type(self) -> type[MemeticPopulation]:
        return population_for(self.problem)
