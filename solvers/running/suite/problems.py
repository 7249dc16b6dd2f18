"""The problems of the contract suite."""

from typing import Any

from solvers.problems.features import Feature
from solvers.problems.model import Problem
from solvers.running.suite.reference import random_problem

MEDIUM = random_problem(1, 12, 10, longest=99)  # too hard to prove within the work limit
TANGLED = random_problem(2, 14, 12, longest=30, uneven=True, repeats=True, zeros=0.2)
AWKWARD = {
    "one operation": Problem([[(0, 7)]]),
    "one job": Problem([[(1, 2), (0, 3), (1, 4)]]),
    "one machine": Problem([[(0, 2), (0, 0)], [(0, 3)], [(0, 1), (0, 5)]]),
    "all zero": Problem([[(0, 0), (1, 0)], [(1, 0), (0, 0)]]),
    "unused machines": Problem([[(9, 2), (4, 3)], [(9, 4), (4, 1)]]),
    "a zero that must wait": Problem([[(0, 10)], [(1, 4), (0, 0), (1, 4)]]),
    "over 31 bits": random_problem(3, 4, 3, longest=2**30),
    "over 32 bits": random_problem(4, 4, 3, longest=2**40),
    "near the largest horizon": random_problem(5, 4, 3, longest=2**49),
}
SHAPES: dict[str, dict[str, Any]] = {
    "square": {"jobs": 4, "machines": 3},
    "uneven": {"jobs": 4, "machines": 4, "uneven": True},
    "repeated machines": {"jobs": 3, "machines": 4, "repeats": True},
    "zeros": {"jobs": 4, "machines": 3, "zeros": 0.4},
    "everything": {"jobs": 4, "machines": 4, "uneven": True, "repeats": True, "zeros": 0.3},
}


def with_tight_due_dates(problem: Problem) -> Problem:
    ends = (sum(duration for _, duration in job) for job in problem.jobs)
    return problem.replaced(
        due_dates=[(end + end // 4, 1 + job % 3, 1 + job % 5) for job, end in enumerate(ends)]
    )


_SHOP = random_problem(6, 4, 3)
VARIANTS = {
    Feature.OPEN_JOBS: _SHOP.replaced(open_jobs=range(4)),
    Feature.RELEASE_DATES: _SHOP.replaced(releases=[30, 0, 12, 5]),
    Feature.TIME_LAGS: _SHOP.replaced(lags=[[(2, 4), (0, 0)]] * 4),
    Feature.SETUP_TIMES: _SHOP.replaced(setups=([[0, 1, 0], [1, 0, 1]] * 2, [[0, 3], [4, 0]], [1, 2])),
    Feature.EARLINESS_TARDINESS: with_tight_due_dates(_SHOP),
    Feature.ALTERNATIVES: Problem(
        [[(machine, time), ((machine + 1) % 3, time + 2)] for machine, time in job] for job in _SHOP.jobs
    ),
    Feature.DOWNTIME: _SHOP.replaced(downtime=[(0, 4, 9), (2, 0, 3), (2, 11, 14)]),
    Feature.FIXED_OPERATIONS: _SHOP.replaced(fixed=[(1, 0, 2), (3, 2, 70)]),
    Feature.WAITING_JOBS: _SHOP.replaced(after=[[2], [], [], [0, 1]]),
}
