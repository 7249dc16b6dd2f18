"""How `memetic` spends its budget.

A population that is kept diverse for a day is poor after a minute. So a run is a series of waves, each
a whole memetic search that is several times longer than the last. The final one has most of the
budget, and the earlier ones leave a good schedule for whoever stops the run early.
"""

from typing import NamedTuple

from solvers.contract.limits import Limits
from solvers.engines.tabu.search import iterations_a_second
from solvers.problems.model import Problem

_GROWTH, _LATE_GROWTH = 16, 3
_LONG = 250_000  # iterations for each operation, from which a user may well stop a wave before its end
_SHORTEST = 250  # iterations for each operation: less than this is no use to a population


class Wave(NamedTuple):
    start: float  # as fractions of the run's limit
    end: float
    pool_size: int
    patience: int
    founder_iterations: float  # the wave's, for each member


def expected_iterations(problem: Problem, limits: Limits, unit: int) -> float:
    """What the limit allows, by a rule of thumb and not by the clock, so that a plan repeats."""
    if limits.work_limit is not None:
        return limits.work_limit / unit
    assert limits.time_limit is not None
    return min(limits.time_limit * iterations_a_second(problem), 2.0**63)


def plan_waves(problem: Problem, limits: Limits, unit: int = 1) -> list[Wave]:
    """An iteration is `unit` of a work limit."""
    effort = expected_iterations(problem, limits, unit) / problem.size
    ends = [1.0]
    while effort * ends[0] / _GROWTH >= _SHORTEST:
        ends.insert(0, ends[0] / (_LATE_GROWTH if effort * ends[0] >= _LONG else _GROWTH))
    return [
        _wave(problem, start, end, effort * (end - start))
        for start, end in zip([0.0, *ends], ends, strict=False)
    ]


def _wave(problem: Problem, start: float, end: float, effort: float) -> Wave:
    """Sizes fitted to generated instances. `effort` is the wave's iterations for each operation."""
    scale = effort / 100_000
    pool_size = min(100, max(2, round(26 * scale**0.4)))
    # Long waves get a larger pool and longer searches, but no more generations.
    patience = max(200, round(12 * problem.size * scale ** (0.2 if scale < 1 else 0.6)))
    return Wave(start, end, pool_size, patience, effort * problem.size / pool_size)
