import itertools

import numpy as np

from solvers import Problem
from solvers.engines.booleans.network import new_network
from solvers.engines.booleans.nogoods import nogoods_of
from solvers.problems.checker import violations
from tests.variants import random_mixture, random_variant


def test_a_job_shop_has_a_boolean_for_each_pair_on_a_machine():
    assert new_network(random_variant(0, [], 5, 4)).booleans == 4 * 5 * 4 // 2


def test_a_no_wait_job_is_one_node_with_its_overlapping_intervals_merged():
    problem = Problem([[(0, 2), (1, 3), (2, 1)], [(0, 4), (1, 1), (2, 9)]], lags=[[(0, 0)] * 2] * 2)
    network = new_network(problem)
    assert network.node.tolist() == [1, 1, 1, 2, 2, 2] and network.offset.tolist() == [0, 2, 5, 0, 4, 5]
    assert network.arcs_of(np.arange(2 * network.booleans)).tolist() == [[1, 2, 2], [2, 1, 9]]


def test_times_fit_the_network_exactly_when_the_checker_takes_them():
    rng, verdicts = np.random.default_rng(0), []
    for seed, _ in itertools.product(range(100), range(8)):
        problem = random_mixture(seed, 2, 3, never=["costs"])
        network = new_network(problem)
        times = np.concatenate([[0], np.cumsum(rng.integers(0, 11, len(network.earliest) - 2)), [10**6]])
        times[1 + network.node[problem.job_offset[1] - 1] : -1] -= rng.integers(0, 12)
        tail, head, length = network.arcs.T
        fits = (
            (times >= network.earliest).all()
            and (times[tail] + length <= times[head]).all()
            and (network.shortfalls(times).min(axis=1, initial=1) <= 0).all()
        )
        assert fits == (not violations(problem, times[network.node] + network.offset)), problem
        verdicts.append(fits)
    assert 50 < sum(verdicts) < len(verdicts) - 50


def test_a_nogood_holds_the_standing_decisions_above_a_refuted_one():
    nogoods = nogoods_of(np.array([0, 2, 4, 6, 8]), np.array([True, False, True, False, True]))
    assert [sorted(nogood) for nogood in nogoods] == [[1], [3, 5], [3, 7, 9]]
