import random

import numpy as np
import pytest

from solvers.problems import many
from solvers.problems.checker import InvalidSchedule, solution_of
from solvers.problems.model import Problem

pytestmark = pytest.mark.slow


def one_by_one(problem, rows):
    return [solution_of(problem, row).objective for row in rows]


def verdict(check, *arguments):
    try:
        return check(*arguments)
    except InvalidSchedule as error:
        return error.violations


@pytest.mark.parametrize("scale", [1, 2**30])
def test_the_verdicts_are_those_of_the_checker(scale):
    generator, quick = random.Random(scale), 0
    for _ in range(1500):
        least = generator.choice([0, 1, 1, 1])
        jobs = [
            [
                (generator.randrange(3), generator.randint(least, 3) * scale)
                for _ in range(generator.randint(1, 2))
            ]
            for _ in range(3)
        ]
        problem = Problem(jobs, releases=generator.choice([None, None, None, [0, 0, 4 * scale]]))
        starts = np.array([generator.randint(-1, 12) * scale for _ in range(problem.size)])
        serial = 4 * scale + np.cumsum(problem.duration) - problem.duration
        both = np.array([serial, starts])
        assert verdict(many.objectives_of, problem, both) == verdict(one_by_one, problem, both)
        quick += many._makespans(problem, both) is not None
    assert quick > 50
