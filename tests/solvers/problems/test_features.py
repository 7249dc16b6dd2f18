"""Open jobs, releases, lags, setups and due dates: in the model and in the checker."""

import itertools
import random
from collections import Counter
from decimal import Decimal, localcontext

import pytest

from solvers.errors import InputError
from solvers.problems.checker import InvalidSchedule, check, violations
from solvers.problems.lags import with_max_lag
from solvers.problems.model import Problem
from solvers.problems.summary import normalised_cost, problem_type
from tests.solvers.files.formats.samples import SHOP, VARIANTS
from tests.variants import TYPES, random_mixture, random_variant

COSTS = SHOP.replaced(due_dates=[(9, 0.1, 7), (4, 5, "0.25")])


def valid_by_definition(problem, starts):
    """Tries every order of each machine, with setups between neighbours only."""
    places = [(job, at) for job, route in enumerate(problem.jobs) for at in range(len(route))]
    start = dict(zip(places, starts, strict=True))
    end = {(job, at): start[job, at] + problem.jobs[job][at].duration for job, at in places}
    for a, b in itertools.combinations(places, 2):
        if a[0] == b[0] and a[0] in problem.open_jobs:
            if end[a] > start[b] and end[b] > start[a]:
                return False
        elif (a[0], a[1] + 1) == b:
            least, most = problem.lags[a[0]][a[1]] if problem.lags else (0, None)
            if start[b] - end[a] < least or (most is not None and start[b] - end[a] > most):
                return False
    if problem.releases and any(start[job, at] < problem.releases[job] for job, at in places):
        return False
    family = {(job, at): problem.setups.families[job][at] if problem.setups else 0 for job, at in places}
    times, initial = problem.setups[1:] if problem.setups else ([[0]], [0])

    def fits(order):
        gaps = (start[b] - end[a] >= times[family[a]][family[b]] for a, b in itertools.pairwise(order))
        return start[order[0]] >= initial[family[order[0]]] and all(gaps)

    return all(
        any(
            map(
                fits, itertools.permutations(p for p in places if problem.jobs[p[0]][p[1]].machine == machine)
            )
        )
        for machine in set(problem.machine.tolist())
    )


def test_the_checker_agrees_with_the_definition_on_mixtures():
    rng, verdicts = random.Random(0), Counter()
    for seed in range(150):
        problem = random_mixture(seed, 3, 2)
        for _ in range(30):
            starts = []
            for job in problem.jobs:
                time = rng.randrange(40)
                for _, duration in job:
                    starts.append(time)
                    time = max(0, time + duration + rng.choice([-1, 0, 0, 0, 1, 2, 4]))
            valid = valid_by_definition(problem, starts)
            assert (violations(problem, starts) == []) == valid, (seed, starts)
            verdicts[valid] += 1
    assert min(verdicts[True], verdicts[False]) > 500


@pytest.mark.slow
def test_the_checker_finds_an_order_for_tied_operations_of_no_length():
    """The setups are any that the model accepts, so this also tests what it refuses."""
    rng, verdicts = random.Random(0), Counter()
    for _ in range(1500):
        times = [[rng.choice([0, 0, 0, 1, 2]) for _ in range(3)] for _ in range(3)]
        setups = [[rng.randrange(3)] for _ in range(4)], times, [rng.choice([0, 0, 1]) for _ in range(3)]
        try:
            problem = Problem([[(0, rng.choice([0, 0, 0, 1]))] for _ in range(4)], setups=setups)
        except InputError:
            verdicts["refused"] += 1
            continue
        for _ in range(6):
            starts = [rng.choice([0, 1, 1, 1, 3]) for _ in range(4)]
            valid = valid_by_definition(problem, starts)
            assert (violations(problem, starts) == []) == valid, (problem, starts)
            verdicts[valid] += 1
    assert min(verdicts[True], verdicts[False], verdicts["refused"]) > 200


@pytest.mark.parametrize(
    ("features", "starts", "violation"),
    [
        (
            {"releases": [0, 1]},
            [0, 4, 0, 4],
            "job 1 operation 0 starts at 0, before the job's release date 1",
        ),
        ({"lags": [[(2, None)], [(0, 0)]]}, [0, 4, 0, 4], "starts 1 after the job's .* must be at least 2"),
        ({"lags": [[(0, 0)], [(0, 0)]]}, [0, 4, 0, 4], "job 0 operation 1 starts 1 after .* at most 0"),
        ({"open_jobs": [1]}, [0, 4, 0, 3], r"open job 1: .*0 \(0 to 4\) overlaps .*1 \(3 to 4\)"),
        (
            {"setups": ([[0, 0], [0, 0]], [[1]])},
            [0, 4, 0, 4],
            "machine 1: job 0 operation 1 starts at 4, but needs a setup of 1 after job 1 .* ends at 4",
        ),
        (
            {"setups": ([[0, 0], [1, 1]], [[0, 0], [0, 0]], [1, 0])},
            [0, 4, 0, 4],
            "machine 0: job 0 operation 0 starts at 0, but needs a setup of 1 after the start",
        ),
    ],
)
def test_each_violation_is_named(features, starts, violation):
    with pytest.raises(InvalidSchedule, match=violation) as raised:
        check(SHOP.replaced(**features), starts)
    assert len(raised.value.violations) == 1


def test_an_open_job_runs_in_any_order_and_ends_with_its_latest_operation():
    problem = Problem([[(0, 3), (1, 2)]], open_jobs=[0], due_dates=[(4, 1, 10)])
    assert check(problem, [2, 0]) == 10


def test_costs_are_exact_in_any_decimal_context():
    with localcontext(prec=1):
        assert repr(check(COSTS, [0, 4, 0, 4])) == "Decimal('0.55')"
    with pytest.raises(InvalidSchedule, match=r"given as 0.5, but the cost is 0.55"):
        check(COSTS, [0, 4, 0, 4], Decimal("0.5"))


def test_the_normalised_cost_needs_one_weight_a_job():
    assert normalised_cost(VARIANTS["morton-pentico"][1], Decimal("1.75")) == 1.75 / (1.5 * 5 + 0.25 * 5)
    for problem in (SHOP, COSTS, SHOP.replaced(due_dates=[(1, 0, 0)] * 2)):
        assert normalised_cost(problem, 1) is None


def test_setups_that_a_detour_would_shorten_are_refused_by_name():
    def shop(direct):
        times = [[0, 1, direct], [0, 0, 1], [0, 0, 0]]
        return Problem([[(0, 2)]] * 3, setups=([[0], [1], [2]], times))

    assert shop(4).setups
    with pytest.raises(InputError, match=r"triangle inequality on machine 0: .*family 2 takes 5, but only 4"):
        shop(5)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ({"open_jobs": [2]}, "job 2 is named as open"),
        ({"releases": [1]}, "expected 2 values"),
        ({"releases": [0, 1.5]}, "job 1: the release date must be a whole number"),
        ({"releases": [0, 2**53]}, "add up to"),
        ({"lags": [[(2, 1)], [(0, 0)]]}, "above the most"),
        ({"lags": [[(0, 1)], [(0, 0)]], "open_jobs": [0]}, "job 0 is open"),
        ({"setups": ([[0, 1], [0, 0]], [[1]])}, "family 1 is not among"),
        ({"setups": ([[0, 0], [0, 0]], [[1, 2]])}, "expected 1 values"),
        ({"due_dates": [(1, -1, 1)] * 2}, "earliness cost must be from 0"),
        ({"due_dates": [(1, 1, "nan")] * 2}, "tardiness cost must be from 0"),
        ({"due_dates": [(1, 1, 1 / 3)] * 2}, "more than 12 decimal places"),
        ({"due_dates": [(1, "1e-12", 10**9)] * 2}, "total cost could reach"),
    ],
)
def test_bad_features_are_refused(features, cause):
    with pytest.raises(InputError, match=cause):
        SHOP.replaced(**features)


def test_one_content_has_one_digest_for_ever():
    idle = {"releases": [0, 0], "lags": [[(0, None)]] * 2, "setups": ([[0, 0]] * 2, [[0]])}
    assert SHOP.replaced(**idle).digest == SHOP.digest
    assert SHOP.replaced(due_dates=[(9, "0.10", 7.0), (4, "5e0", 0.25)]).digest == COSTS.digest
    problem = VARIANTS["makespan"][1]
    assert Problem.from_data(problem.to_data()) == problem
    assert problem.digest[:16] == "62f14ee911f1e564"


def test_each_type_has_its_name():
    names = [problem_type(random_variant(1, features)) for features in TYPES.values()]
    assert names == ["job shop", "open shop", "setup times", "time lags", "no-wait", "earliness/tardiness"]
    assert problem_type(SHOP.replaced(open_jobs=[0])) == problem_type(VARIANTS["makespan"][1]) == "mixed"


@pytest.mark.parametrize("beta", [0.29, "0.29", Decimal("0.290")])
def test_a_maximum_lag_is_exact(beta):
    assert int(0.29 * 100) == 28
    assert with_max_lag(Problem([[(0, 150), (1, 50)], [(0, 9)]]), beta).lags == (((0, 29),), ())


@pytest.mark.parametrize("beta", [-1, "0,5", "nan", "-inf", True, "1e-99", "1e99", [1]])
def test_a_bad_maximum_lag_is_refused(beta):
    with pytest.raises(InputError, match="the maximum lag must be a number"):
        with_max_lag(SHOP, beta)


@pytest.mark.parametrize(
    ("format", "cause"), [("openshop", "open jobs"), ("timelag", "time lags of its own")]
)
def test_a_maximum_lag_is_refused_where_it_has_no_meaning(format, cause):
    with pytest.raises(InputError, match=cause):
        with_max_lag(VARIANTS[format][1], 1)
