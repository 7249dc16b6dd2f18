from fractions import Fraction

import pytest

from solvers.errors import InputError
from solvers.files.catalogue import expand_instances, load_instance, random_shop, workflow_shop
from solvers.files.catalogue.generated import taillard_bound
from solvers.problems.model import Problem


def test_a_name_gives_the_same_problem_for_ever():
    digests = [load_instance(name).problem.digest[:16] for name in ("random-6x5-1", "workflow-6x5-lf1.3-1")]
    assert digests == ["3da53abca506e5d7", "10957c73a53bf3c3"]


def test_random_shops_have_every_route_and_durations_from_1_to_100():
    jobs = [job for seed in range(10) for job in random_shop(50, 4, seed).jobs]
    routes = {tuple(machine for machine, _ in job) for job in jobs}
    assert len(routes) == 24 and all(sorted(route) == [0, 1, 2, 3] for route in routes)
    assert {duration for job in jobs for _, duration in job} == set(range(1, 101))


@pytest.mark.parametrize("looseness", ["1.0", "1.3", "1.5"])
def test_workflow_shops_follow_the_paper(looseness):
    problem = workflow_shop(300, 5, looseness, 1)
    assert problem.jobs == workflow_shop(300, 5, 2, 1).jobs
    routes = {tuple(machine for machine, _ in job) for job in problem.jobs}
    assert len(routes) == 2 * 6 and all(set(route[:2]) == {0, 1} for route in routes)
    assert set(problem.duration.tolist()) == set(range(1, 100))
    dates, *costs = zip(*problem.due_dates, strict=True)
    assert all(set(column) == set(range(1, 21)) for column in costs)
    middle = taillard_bound(problem) * Fraction(looseness)
    assert 0.75 <= min(dates) / middle < 0.77 and 1.23 < max(dates) / middle <= 1.25


def test_taillards_bound_is_a_machines_or_a_jobs():
    assert taillard_bound(Problem([[(0, 1), (1, 5), (2, 3)], [(0, 2), (1, 5), (2, 2)]])) == 1 + 10 + 2
    assert taillard_bound(Problem([[(0, 5), (1, 5)], [(1, 1), (0, 1)]])) == 10


def test_a_range_of_seeds_is_a_spec():
    instances = expand_instances(["Random-3x2-09..10,workflow-3x2-lf1.50-0", "random-3x2-9"])
    assert [instance.name for instance in instances] == [
        "random-3x2-9",
        "random-3x2-10",
        "workflow-3x2-lf1.5-0",
    ]
    assert instances[1].problem == random_shop(3, 2, 10) != instances[0].problem


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("random-3x3-2..1", "backwards"),
        ("random-3x3-1..2", "Name one, as in random-3x3-1"),
        ("random-0x3-1", "0 jobs"),
        ("random-9999x9999-1", "operations"),
        ("random-3x3-1..999999999", "over the limit"),
        ("random-3x3", "such as random-11x11-7"),
        ("workflow-3x3-lf0-1", "looseness"),
        ("random-3x3-1-lag0", "give random-3x3-1 and --max-lag 0"),
    ],
)
def test_a_bad_name_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(name)
