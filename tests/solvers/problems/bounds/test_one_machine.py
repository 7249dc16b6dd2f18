import itertools

import pytest

from solvers.problems.bounds.one_machine import one_machine_bound
from tests.reference import brute_force, random_problem


def by_subsets(problem):
    """The preemptive optimum is the largest least head + total duration + least tail of any set."""
    rows = {}
    for job in problem.jobs:
        times = [duration for _, duration in job]
        for step, (machine, duration) in enumerate(job):
            rows.setdefault(machine, []).append((sum(times[:step]), duration, sum(times[step + 1 :])))
    return max(
        min(row[0] for row in chosen) + sum(row[1] for row in chosen) + min(row[2] for row in chosen)
        for machine in rows.values()
        for size in range(1, len(machine) + 1)
        for chosen in itertools.combinations(machine, size)
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_the_preemptive_optimum_and_never_above_the_true_one(seed):
    problem = random_problem(seed, 4, 3, uneven=seed % 2, repeats=seed % 3, zeros=0.2)
    assert by_subsets(problem) == one_machine_bound(problem) <= brute_force(problem)
