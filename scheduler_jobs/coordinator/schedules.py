"""Checks a slice's schedules and makes their rows. One by one, that would be most of a coordinator's work."""

from collections.abc import Sequence

import numpy as np

from scheduler_jobs.store.queue import QueuedRun
from scheduler_jobs.store.rows import Row
from scheduler_jobs.store.solutions import solution_rows
from solvers.problems.checker import verify
from solvers.problems.many import objectives_of
from solvers.problems.model import Problem, Solution

_NUMBERS_AT_ONCE = 50_000


def checked_rows(run: QueuedRun, solutions: Sequence[Solution]) -> list[Row]:
    """Raises `InvalidSchedule` unless each is valid, and has the objective that it claims."""
    problem, rows = run.spec.problem, []
    at_once = max(1, _NUMBERS_AT_ONCE // problem.size)
    for first in range(0, len(solutions), at_once):
        block = solutions[first : first + at_once]
        if not _plainly_right(problem, block):
            for solution in block:
                verify(problem, solution)
            if problem.alternatives is None:  # any machines that are given are the problem's own
                block = [Solution(solution.objective, solution.starts) for solution in block]
        rows += solution_rows(problem.digest + run.instance, run.instance_id, block, problem.value)
    return rows


def _plainly_right(problem: Problem, block: Sequence[Solution]) -> bool:
    usual = all(
        isinstance(one.starts, np.ndarray)
        and (one.starts.shape, one.starts.dtype) == ((problem.size,), np.int64)
        and (type(one.objective) is int or isinstance(one.objective, np.integer))
        and one.machines is None
        for one in block
    )
    return usual and objectives_of(problem, np.stack([one.starts for one in block])) == [
        one.objective for one in block
    ]
