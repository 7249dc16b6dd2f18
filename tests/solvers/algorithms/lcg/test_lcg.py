import itertools
from contextlib import closing

import pytest

from solvers import InputError, Problem, load_instance, solve
from solvers.contract.events import Improvement
from solvers.problems.checker import solution_of
from solvers.running.registry import solver_class
from solvers.running.run import Run
from solvers.running.suite import checks
from tests.peer import cpsat_optima
from tests.reference import random_problem
from tests.solvers.provers import proved, published, spec_of
from tests.solvers.running.suite.cases import MEDIUM, run_to_end
from tests.variants import TYPES, optimum, random_mixture, random_variant

# Restarts and thinning at every turn, so that small problems reach all the code.
RESTLESS = {"restart_scale": 1, "clauses": 3}
VARIATIONS = [{}, RESTLESS, {"edge_finding": False}, {"bound_share": 0}, {"bound_share": 1, **RESTLESS}]


def require_optima(problems, optima):
    for seed, (problem, expected, settings) in enumerate(zip(problems, optima, itertools.cycle(VARIATIONS))):
        assert proved("lcg", problem, seed, **settings) == expected, (seed, problem)


@pytest.mark.slow
def test_types_and_mixtures_against_brute_force():
    problems = [
        random_variant(seed, features, machines=2 if "open" in features else 3, zeros=seed % 2 / 4)
        for features in TYPES.values()
        for seed in range(15)
    ]
    problems += [random_mixture(seed) for seed in range(280)]
    optima = [optimum(problem) for problem in problems]
    require_optima(problems, optima)
    assert None in optima


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*TYPES, "mixtures"])
def test_three_hundred_of_each_type_against_cpsat(kind):
    problems = [
        random_variant(seed, TYPES[kind], 4 if kind == "open shop" else 5, 4, longest=30, zeros=seed % 2 / 8)
        if kind in TYPES
        else random_mixture(seed, 5, 4)
        for seed in range(300)
    ]
    require_optima(problems, cpsat_optima(problems))


@pytest.mark.parametrize(
    "case", [*itertools.product(["ft06", "la01"], ["0", "0.5", "1"]), ["jb1"], ["1010_2_3"]], ids="-".join
)
def test_published_optima(case):
    problem, expected = published(*case)
    assert problem.value(proved("lcg", problem)) == expected


def test_a_taillard_instance_is_proved():
    assert proved("lcg", load_instance("ta01").problem) == 1231


def test_a_machine_of_more_tasks_than_lanes():
    for seed in range(3):
        problem = random_problem(seed, 70, 2, longest=50)
        outcome = run_to_end(spec_of("memetic", problem, work=20_000))
        assert outcome.status == "optimal" and proved("lcg", problem) == outcome.best.objective


@pytest.mark.slow
def test_the_bound_rises_in_steps_on_a_problem_that_is_not_proved():
    outcome = run_to_end(spec_of("lcg", load_instance("ta13").problem, work=600_000_000, bound_share=0.9))
    rises = [event for event in outcome.events if event.component == "bound" and not event.change.solution]
    assert len(rises) >= 3 and 1250 < outcome.lower_bound <= 1342


def test_a_schedule_from_outside_is_taken_up_in_mid_search():
    best = run_to_end(spec_of("lw", MEDIUM)).best
    with closing(Run(spec_of("lcg", MEDIUM))) as run:
        for _ in range(4):
            early = run.advance(0)
        with run._ledger.crediting("outside"):
            run._ledger.offer(best)
        outcome = run.advance(3600)
    assert early.best.objective > best.objective and outcome.status == "optimal"
    found = [
        event for event in outcome.events if isinstance(event.change, Improvement) and event.change.solution
    ]
    assert [event.component for event in found] == ["outside"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_each_type_repeats_however_it_is_cut(kind):
    problem = random_variant(1, TYPES[kind], 8, 7, longest=60)
    outcome = checks.repeats_however_it_is_cut(spec_of("lcg", problem, work=6_000_000, clauses=20))
    assert len(outcome.events) > 2


def test_a_start_that_idles_is_timed_better_with_its_own_orders():
    problem = Problem([[(0, 2)], [(0, 3)]], due_dates=[(10, 1, 1), (20, 1, 1)])
    assert run_to_end(spec_of("lcg", problem, initial=(solution_of(problem, [0, 2]),))).best.objective == 0


@pytest.mark.slow
def test_the_reasons_of_many_jobs_with_costs_take_bounded_room():
    jobs = range(2000)
    due_dates = [(0, 1, 1 + job * 5 % 9) for job in jobs]
    problem = Problem([[(job // 4, 10 + job * 37 % 90)] for job in jobs], due_dates=due_dates)
    with closing(Run(spec_of("lcg", problem, work=4 * 10**8))) as run:
        run.advance(3600)
        sizes = [
            len(run._solver._provers.proof.search.engine.atoms),
            len(run._solver._provers.climb._search.engine.atoms),
        ]
    assert 2**21 < max(sizes) < 2**23


@pytest.mark.parametrize(
    ("problem", "reason", "other"),
    [
        (
            Problem([[(0, 1)]] * 800, releases=range(800)),
            "319,600 pairs .* the limit is 250,000",
            "portfolio",
        ),
        (
            Problem([[(machine, 1) for machine in range(17_000)]], lags=[[(0, 1)] * 16_999]),
            "17,000 operations, and with time lags the limit is 16,384",
            "lw",
        ),
        (
            Problem([[(0, 2**45)]] * 100, releases=range(100)),
            "its horizon is .* at its size the limit is",
            "portfolio",
        ),
    ],
)
def test_a_problem_beyond_its_limits_is_refused_and_auto_takes_another(problem, reason, other):
    with pytest.raises(InputError, match=f"{reason}.* Solvers that can: auto, .*{other}"):
        solve(problem, "lcg")
    assert solver_class("auto", problem).name == other
