import numpy as np

from solvers.engines.booleans.network import new_network
from solvers.engines.learning.symmetry import agreeing, fixed_orders
from solvers.problems.checker import solution_of
from solvers.problems.model import Problem

SHOP = Problem([[(0, 9), (1, 1)], [(0, 8), (1, 2)]], open_jobs=[0, 1])


def test_a_schedule_and_its_mirror_image_give_one_guide_that_has_the_fixed_order():
    network, starts = new_network(SHOP), np.array([0, 9, 9, 0])
    fixed = fixed_orders(network)
    one, other = (
        agreeing(network.literals_at(network.times_of(solution_of(SHOP, each))), fixed)
        for each in (starts, 17 - starts - SHOP.duration)
    )
    assert (one == other).all() and fixed[0] in one
    assert sorted(network.length[[fixed[0], fixed[0] ^ 1]]) == [8, 9]


def test_no_order_is_fixed_where_time_has_a_direction():
    for change in {"open_jobs": [0]}, {"releases": [1, 0]}, {"due_dates": [(5, 1, 1)] * 2}:
        assert len(fixed_orders(new_network(SHOP.replaced(**change)))) == 0
