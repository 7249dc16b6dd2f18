"""A quick lower bound for a problem with any features."""

import numpy as np

from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Problem


def simple_bound(problem: Problem) -> int:
    """Each job alone, and for the makespan each machine alone as well."""
    firsts = problem.job_offset[:-1]
    ends = np.minimum.reduceat(problem.release, firsts)
    ends += np.add.reduceat(problem.duration + problem.least_wait, firsts)
    if problem.costs is not None:
        return problem.costs.total(np.maximum(ends, problem.costs.due))
    if not problem.open_jobs:
        return max(int(ends.max()), one_machine_bound(problem))
    loads = np.zeros(problem.machine_count, np.int64)
    np.add.at(loads, problem.machine, problem.duration)
    return int(max(ends.max(), loads.max()))
