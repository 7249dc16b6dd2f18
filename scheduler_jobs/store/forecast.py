"""How much a campaign will add to the database. It is fitted to runs on ta41: see docs/performance.md."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scheduler_jobs.specification.configurations import Configuration
from scheduler_jobs.store.solutions import MOST_OPERATIONS_ALL_KEPT
from solvers.contract.limits import Limits
from solvers.problems.features import PLANNING_FEATURES, Feature
from solvers.problems.model import Problem
from solvers.running.registry import AUTO

_RUN_BYTES = 1000
_EVENT_BYTES = 200
_SOLUTION_BYTES = 200  # beside its starts
_WORK_A_SECOND = 5e8
_CHECKPOINT_BYTES_A_PAIR = 130  # of operations on one machine, in a solver that learns clauses
_MOST_LEARNING_PAIRS = 50_000  # of the portfolio
_MOST_BRED = 2000  # operations, likewise
_CHECKPOINT_COPIES = 2  # with the room of those that it replaced


class _Pool(NamedTuple):
    """It changes `factor * effort ** power` times, where effort is tabu iterations for each operation."""

    size: int
    factor: float
    power: float
    most: float = math.inf  # changes for each iteration


_POOLS = {
    **dict.fromkeys(["portfolio", "memetic"], _Pool(40, 3.4, 0.53)),
    **dict.fromkeys(["ists", "sgs", "hybrid"], _Pool(8, 7.0, 0.2)),
    "hea": _Pool(30, 4e-5, 1.45, 3e-5),
}


class Forecast(NamedTuple):
    lasting_bytes: float
    bytes_a_core: float  # of checkpoints, while runs are under way

    def __str__(self) -> str:
        return (
            f"The database will grow by roughly {_spelled(self.lasting_bytes)}, "
            f"and meanwhile hold {_spelled(self.bytes_a_core)} of checkpoints for each core."
        )


def forecast(
    problems: Sequence[Problem],
    configurations: Iterable[Configuration],
    limits: Limits,
    runs: Mapping[str, int],
) -> Forecast:
    """`runs` counts the new ones by configuration. They are taken to spread evenly and use their limit."""
    alike: dict[object, list[Problem]] = defaultdict(list)
    for problem in problems:
        alike[problem.size, _pairs(problem), problem.features].append(problem)
    lasting = checkpoints = 0.0
    for configuration in configurations:
        for group in alike.values():
            if share := runs.get(configuration.name, 0) * len(group) / len(problems):
                one = _of_run(group[0], _as_it_runs(configuration, group[0]), limits)
                lasting += share * one.lasting_bytes
                checkpoints += share * one.bytes_a_core
    return Forecast(lasting, checkpoints / max(1, sum(runs.values())))


def _as_it_runs(configuration: Configuration, problem: Problem) -> Configuration:
    return configuration.on(problem) if configuration.requested_solver == AUTO else configuration


def _of_run(problem: Problem, configuration: Configuration, limits: Limits) -> Forecast:
    size, solver = problem.size, configuration.solver
    iteration_work = 3 * size // 4 + 120  # as the solvers count it
    iterations = (limits.time_limit or math.inf) * _WORK_A_SECOND / iteration_work
    if limits.work_limit is not None:
        counts_iterations = solver in {*_POOLS, "tabu"} - {"portfolio"}
        iterations = min(iterations, limits.work_limit / (1 if counts_iterations else iteration_work))
    seconds = iterations * iteration_work / _WORK_A_SECOND

    members = changes = 0.0
    if solver in _POOLS and (solver != "portfolio" or _breeds(problem)):
        pool = _POOLS[solver]
        members = configuration.parameters.get("pool_size") or pool.size
        changes = min(pool.factor * (iterations / size) ** pool.power, pool.most * iterations)
    large = size > MOST_OPERATIONS_ALL_KEPT
    kept = 1 + math.log2(1 + seconds)
    improvements = min(3 * math.sqrt(size), iterations) + (seconds if large else 0)
    schedule = _SOLUTION_BYTES + size * (2.5 if large else 1.15)
    lasting = _RUN_BYTES + (improvements + changes) * _EVENT_BYTES + (kept + changes) * schedule

    pairs = _pairs(problem)
    learns = solver == "lcg" or (solver == "portfolio" and pairs <= _MOST_LEARNING_PAIRS)
    checkpoint = (min(members, changes) + 4) * 3 * size + (_CHECKPOINT_BYTES_A_PAIR * pairs if learns else 0)
    return Forecast(lasting, _CHECKPOINT_COPIES * checkpoint)


def _breeds(problem: Problem) -> bool:
    """Whether the portfolio's local search is `memetic`."""
    if problem.features:
        return PLANNING_FEATURES.issuperset(set(problem.features) - {Feature.ALTERNATIVES})
    return problem.size <= _MOST_BRED


def _pairs(problem: Problem) -> int:
    loads = np.bincount(problem.options.machine)
    return int((loads * (loads - 1) // 2).sum())


def _spelled(size: float) -> str:
    power = min(4, max(1, int(math.log10(max(size, 1)) // 3)))
    return f"{float(f'{size / 1000**power:.2g}'):,g} {'kMGT'[power - 1]}B"
