"""The warm-started timing against the linear program of Beck and Refalo's section 3.4, as they wrote it."""

import itertools
import random

import highspy
import numpy as np
import pytest

from solvers import Problem
from solvers.engines.timing.sequenced import AFTER, Timing, cost_of_swap, swap
from solvers.problems.checker import verify
from tests.reference import random_solution
from tests.variants import random_variant

ANY_COST = 2**61


def linear_program(problem, pairs):
    """The least cost with the first operation of each pair before the second, or None."""
    size, jobs, duration = problem.size, len(problem.jobs), problem.duration.tolist()
    rows = [(j, 1, i, -1, duration[i]) for i, j in pairs]
    for job, (first, stop) in enumerate(itertools.pairwise(problem.job_offset.tolist())):
        rows += [(i + 1, 1, i, -1, duration[i]) for i in range(first, stop - 1)]
        due, early, late = (int(column[job]) for column in problem.costs)
        start = due - duration[stop - 1]
        rows += [
            (size + job, 1, stop - 1, -late, -late * start),
            (size + job, 1, stop - 1, early, early * start),
        ]
    rows = np.array(rows, float)
    program = highspy.Highs()
    for option in [("output_flag", False), ("threads", 1), ("presolve", "off")]:
        program.setOptionValue(*option)
    lower = np.append(problem.release, np.zeros(jobs))
    program.addVars(size + jobs, lower, np.full(size + jobs, np.inf))
    program.changeColsCost(jobs, size + np.arange(jobs, dtype=np.int32), np.ones(jobs))
    starts, index = 2 * np.arange(len(rows), dtype=np.int32), rows[:, [0, 2]].ravel().astype(np.int32)
    program.addRows(
        len(rows),
        rows[:, 4].copy(),
        np.full(len(rows), np.inf),
        len(index),
        starts,
        index,
        rows[:, [1, 3]].ravel(),
    )
    program.run()
    if program.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert program.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(program.getObjectiveValue())


def adjacent_pairs(shop, swapped=None):
    """As operations, if the node `swapped` changed places with its next."""
    after = shop.on_machine[AFTER].tolist()
    trade = {swapped: after[swapped], after[swapped]: swapped} if swapped else {}
    return [(trade.get(a, a) - 1, trade.get(b, b) - 1) for a, b in enumerate(after) if a and b]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"zeros": 0.3, "repeats": True}, {"uneven": True, "longest": 99}])
def test_a_thousand_random_sequences(shape):
    cycles = 0
    for seed in range(25):
        problem, rng = random_variant(seed, ["releases", "costs"], 7, 4, **shape), random.Random(seed)
        timing = Timing(problem)
        shop, loaded = timing.shop, timing.load(random_solution(problem, seed).starts)
        assert loaded.objective == linear_program(problem, adjacent_pairs(shop))
        for _ in range(40):
            node = rng.choice(adjacent_pairs(shop))[0] + 1
            expected = linear_program(problem, adjacent_pairs(shop, node))
            if expected is None:
                cycles += 1
                assert cost_of_swap(shop, node, ANY_COST) == -1
                continue
            assert [cost_of_swap(shop, node, most) for most in (expected - 1, expected)] == [-1, expected]
            swap(shop, node)
            assert timing.solution.objective == expected
            verify(problem, timing.solution)
    assert cycles > 10


def test_costs_are_exact_beyond_floating_point():
    due = 2**40
    problem = Problem([[(0, 3)], [(0, 5)]], due_dates=[(due, "0.100001", "0.2"), (due, "0.2", "0.100002")])
    assert Timing(problem).load(np.array([0, 3])).starts.tolist() == [due - 8, due - 5]
