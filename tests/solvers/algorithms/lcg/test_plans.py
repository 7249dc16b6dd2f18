"""`lcg` and `cpsat` on alternatives, downtime, fixed operations and jobs that wait."""

import itertools

import pytest

from solvers.engines.booleans.dispatching import dispatched
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.model import Problem
from solvers.running.suite import checks
from tests.peer import cpsat_optima
from tests.solvers.algorithms.lcg.test_lcg import RESTLESS, require_optima
from tests.solvers.provers import proved, spec_of
from tests.variants import optimum, random_plan

CLASSIC = ("some open", "releases", "lags", "some no-wait", "setups", "costs")


@pytest.mark.slow
def test_mixtures_against_brute_force():
    problems = [random_plan(seed, 3, 2) for seed in range(200)]
    optima = [optimum(problem) for problem in problems]
    assert cpsat_optima(problems) == optima and 0 < optima.count(None) < 100
    require_optima(problems, optima)


@pytest.mark.slow
def test_larger_mixtures_against_cpsat():
    problems = [random_plan(seed, 5, 4, flexible=0.4) for seed in range(300)]
    problems += [
        random_plan(seed, 7, 4, flexible=0.6, always=["alternatives"], never=CLASSIC) for seed in range(100)
    ]
    optima = cpsat_optima(problems)
    require_optima(problems, optima)
    assert all(best is None or simple_bound(p) <= best for p, best in zip(problems, optima, strict=True))


def test_dispatching_finds_a_schedule_unless_times_are_tied():
    assert all(
        dispatched(random_plan(seed, 6, 4, never=["fixed", "lags", "some no-wait"])) for seed in range(60)
    )


def test_dispatching_puts_first_what_a_fixed_operation_waits_for():
    problem = Problem([[(0, 5), (1, 50)], [(0, 5)], [(1, 1)]], after=[[], [], [1]], fixed=[(2, 0, 5)])
    assert dispatched(problem).starts.tolist() == [5, 10, 0, 5]


def test_loads_prove_what_orders_could_not():
    """Forty operations that fill three machines have far too many orders to search."""
    lengths = itertools.islice(itertools.cycle([7, 9, 13, 5]), 40)
    problem = Problem([[[(0, length), (1, 2 * length), (2, 3 * length)]] for length in lengths])
    assert simple_bound(problem) == proved("lcg", problem) == 186


@pytest.mark.slow
def test_a_search_with_choices_repeats_however_it_is_cut():
    problem = random_plan(3, 14, 8, always=["alternatives", "downtime"], never=[*CLASSIC, "fixed", "after"])
    checks.repeats_however_it_is_cut(spec_of("lcg", problem, work=8_000_000, **RESTLESS))
