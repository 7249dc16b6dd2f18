"""How `memetic` spends its budget.

A population that is kept diverse for a day is poor after a minute. So a run is a series of waves, each
a whole memetic search that is many times longer than the last. The final one has nearly all of the
budget, and the earlier ones leave a good schedule for whoever stops the run early.
"""

from typing import NamedTuple

from solvers.contract.limits import Limits
from solvers.problems.model import Problem

_GROWTH = 16
_SHORTEST = 250  # iterations for each operation: less than this is no use to a population


class Wave(NamedTuple):
    start: float  # as fractions of the run's limit
    end: float
    pool_size: int
    patience: int


def iteration_work(problem: Problem) -> int:
    """What a tabu iteration costs in the constraint solvers' work, of which a second has 500 million."""
    if problem.alternatives:
        return 2 * problem.size + len(problem.options.machine) + 500
    return problem.size + 100


def expected_iterations(problem: Problem, limits: Limits) -> float:
    """The work that the limit allows, by a rule of thumb and not by the clock, so that a plan repeats."""
    if limits.work_limit is not None:
        return limits.work_limit
    assert limits.time_limit is not None
    return min(limits.time_limit * 5e8 / iteration_work(problem), 2.0**63)


def plan_waves(problem: Problem, limits: Limits) -> list[Wave]:
    effort = expected_iterations(problem, limits) / problem.size
    ends = [1.0]
    while effort * ends[0] / _GROWTH >= _SHORTEST:
        ends.insert(0, ends[0] / _GROWTH)
    return [
        _wave(problem, start, end, effort * (end - start))
        for start, end in zip([0.0, *ends], ends, strict=False)
    ]


def _wave(problem: Problem, start: float, end: float, effort: float) -> Wave:
    """Sizes fitted to generated instances. `effort` is the wave's iterations for each operation."""
    scale = effort / 100_000
    pool_size = min(100, max(2, round(26 * scale**0.4)))
    # Long waves get longer searches rather than a pool without limit.
    patience = max(200, round(12 * problem.size * scale ** (0.2 if scale < 1 else 0.4)))
    return Wave(start, end, pool_size, patience)
