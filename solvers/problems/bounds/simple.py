"""A quick lower bound for a problem with any features."""

import numpy as np

from solvers.problems.bounds.loads import load_bound
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.bounds.plans import start_windows
from solvers.problems.model import Problem


def simple_bound(problem: Problem) -> int:
    """Each job alone, and for the makespan each machine alone as well."""
    firsts = problem.job_offset[:-1]
    ends = np.minimum.reduceat(problem.release, firsts)
    ends += np.add.reduceat(problem.duration + problem.least_wait, firsts)
    if problem.costs is not None:
        return problem.costs.total(np.maximum(ends, problem.costs.due))
    bound = max(int(ends.max()), load_bound(problem) if problem.alternatives else 0)
    if not problem.open_jobs:
        if problem.fixed or problem.after:
            bound = max(bound, int((start_windows(problem)[0] + problem.duration).max()))
        return max(bound, one_machine_bound(problem))
    loads = np.zeros(problem.machine_count, np.int64)
    np.add.at(loads, problem.machine, problem.duration * (np.diff(problem.options.first) == 1))
    return max(bound, int(loads.max()))
