"""Orders of all operations that respect the jobs. Each stands for the schedule that it dispatches."""

import numpy as np

from solvers.engines.compiling.jit import Array, kernel
from solvers.engines.compiling.random import below
from solvers.problems.model import Problem, Solution


def order_of(problem: Problem, solution: Solution) -> Array:
    """The operations by start. One of no length goes before a longer one that starts with it."""
    return np.lexsort((problem.duration_on(solution.machines) > 0, solution.starts))


def random_order(problem: Problem, generator: Array) -> Array:
    turns = problem.job.copy()
    _shuffle(turns, generator)
    return order_of_turns(turns)


def order_of_turns(turns: Array) -> Array:
    """`turns` holds a job for each place. A job's kth turn runs its kth step."""
    order = np.empty(len(turns), np.int64)
    order[np.argsort(turns, kind="stable")] = np.arange(len(turns))
    return order


@kernel
def _shuffle(values: Array, generator: Array) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(generator, last + 1)
        values[last], values[other] = values[other], values[last]
