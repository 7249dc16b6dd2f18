"""Orders, distances, relinking and repair, against their definitions."""

import itertools

import numpy as np
import pytest

from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.dispatching import dispatched_order
from solvers.engines.graph.orders import order_of, random_order
from solvers.engines.graph.relinking import relink
from solvers.engines.graph.repair import repaired_order
from solvers.engines.graph.sequences import common_subsequence, places_in, sequences_of, swap_distance
from solvers.problems.model import Problem
from tests.reference import random_problem, random_solution

SEEDS = range(20)


def tangled(seed):
    return random_problem(seed, 7, 5, uneven=True, repeats=True, zeros=0.25)


def assert_respects_jobs(problem, order):
    assert sorted(order) == list(range(problem.size))
    assert order[np.argsort(problem.job[order], kind="stable")].tolist() == list(range(problem.size))


def machine_pairs(problem, order):
    return {(a, b) for a, b in itertools.combinations(order, 2) if problem.machine[a] == problem.machine[b]}


def two_orders(seed):
    problem, generator = tangled(seed), new_generator(seed)
    return problem, random_order(problem, generator), random_order(problem, generator)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_source_of_orders_respects_the_jobs(seed):
    problem, drawn, _ = two_orders(seed)
    for order in drawn, dispatched_order(problem), order_of(problem, random_solution(problem, seed)):
        assert_respects_jobs(problem, order)


def test_an_operation_of_no_length_goes_before_one_that_starts_with_it():
    problem = Problem([[(0, 5)], [(0, 0)]])
    solution = random_solution(problem, 0)
    solution.starts[:] = 0
    assert order_of(problem, solution).tolist() == [1, 0]


def test_dispatching_serves_the_job_with_most_left_first():
    problem = Problem([[(0, 2), (1, 1)], [(0, 2), (1, 9)]])
    assert sequences_of(problem, dispatched_order(problem)).tolist() == [2, 0, 3, 1]


@pytest.mark.parametrize("seed", SEEDS)
def test_swap_distance_counts_the_pairs_in_opposite_order(seed):
    problem, one, other = two_orders(seed)
    expected = len(machine_pairs(problem, one) - machine_pairs(problem, other))
    assert swap_distance(sequences_of(problem, one), sequences_of(problem, other)) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_the_common_subsequence_is_common_and_longest(seed):
    problem, *orders = two_orders(seed)
    one, other = (sequences_of(problem, order) for order in orders)
    table = np.zeros((len(one) + 1, len(other) + 1), int)
    for (row, a), (column, b) in itertools.product(enumerate(one), enumerate(other)):
        table[row + 1, column + 1] = max(
            table[row, column] + (a == b), table[row, column + 1], table[row + 1, column]
        )
    common = common_subsequence(one, other)
    assert one[common[one]].tolist() == other[common[other]].tolist()
    assert common.sum() == table[-1, -1]


@pytest.mark.parametrize("seed", SEEDS)
def test_relinking_stops_half_way_and_keeps_what_the_parents_share(seed):
    problem, origin, goal = two_orders(seed)
    child = relink(problem, origin, goal, new_generator(seed))
    assert_respects_jobs(problem, child)
    of_origin, of_goal, of_child = (machine_pairs(problem, order) for order in (origin, goal, child))
    assert of_origin & of_goal <= of_child
    assert abs(len(of_child - of_origin) - len(of_child - of_goal)) <= 1


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_keeps_feasible_sequences_and_mends_any_others(seed):
    problem, order, _ = two_orders(seed)
    feasible = sequences_of(problem, order)
    assert sequences_of(problem, repaired_order(problem, feasible)).tolist() == feasible.tolist()
    shuffled = sequences_of(problem, np.random.default_rng(seed).permutation(problem.size))
    assert_respects_jobs(problem, repaired_order(problem, shuffled))


def test_repair_pulls_forward_the_ready_operation_nearest_to_the_front():
    problem = Problem([[(0, 1), (1, 1)], [(1, 1), (0, 1)], [(1, 1), (0, 1)]])
    # Operation 0 is third on machine 0, operation 4 is second on machine 1, and operation 2 is third.
    order = repaired_order(problem, np.array([5, 3, 0, 1, 4, 2]))
    assert places_in(order)[4] == 0
