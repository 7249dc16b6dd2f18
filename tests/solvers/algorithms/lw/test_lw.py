import itertools
from contextlib import closing

import numpy as np
import pytest

from solvers import InputError, Problem, solve
from solvers.contract.events import Improvement, Measurement
from solvers.engines.booleans import engine, search
from solvers.engines.booleans.search import gini
from solvers.problems.checker import solution_of
from solvers.running.run import Run
from tests.peer import cpsat_optima
from tests.reference import random_problem
from tests.solvers.provers import proved, published, spec_of
from tests.solvers.running.suite.cases import run_to_end, trace
from tests.variants import TYPES, optimum, random_mixture, random_variant

# With no help from the insertion, and restarts at every turn, so that small problems reach all the code.
RESTLESS = {"insertions": 0, "restart_base": 1, "luby_scale": 1}
VARIATIONS = [
    *({"variables": name} for name in ("tdom/bwt", "tdom/twt", "tdom", "bwt", "twt")),
    *({"values": name} for name in ("promise", "lexical")),
    *({"restarts": name} for name in ("luby", "none")),
    {"nogoods": False},
    {"dichotomy_share": 0},
    {"dichotomy_share": 1e-9},
    {"timing": "leaves"},
    {"timing": "nodes"},
]
# Its one job would have to set the machine up in no time.
IMPOSSIBLE = Problem([[(0, 1), (0, 1)]], lags=[[(0, 2)]], setups=([[0, 1]], [[0, 3], [3, 0]]))


def test_the_papers_example():
    jobs = [[(1, 21), (0, 53), (2, 34)], [(0, 21), (1, 71), (2, 26)], [(2, 12), (0, 42), (1, 31)]]
    assert proved("lw", Problem(jobs)) == 147


@pytest.mark.parametrize("kind", TYPES)
def test_each_type_against_brute_force(kind):
    for seed in range(15):
        problem = random_variant(
            seed, TYPES[kind], machines=2 if kind == "open shop" else 3, zeros=seed % 2 / 4
        )
        assert proved("lw", problem, seed) == proved("lw", problem, seed, **RESTLESS) == optimum(problem), (
            problem
        )


@pytest.mark.slow
def test_mixtures_against_brute_force():
    optima = []
    for seed, variation in zip(range(280), itertools.cycle(VARIATIONS)):
        problem = random_mixture(seed)
        optima.append(optimum(problem))
        assert proved("lw", problem, seed, **(RESTLESS if seed % 3 else {}), **variation) == optima[-1], (
            problem
        )
    assert None in optima


@pytest.mark.slow
def test_types_mixtures_and_variations_against_cpsat():
    problems = [
        random_variant(
            seed, features, *((4, 4) if "open" in features else (6, 4)), longest=30, zeros=seed % 2 / 8
        )
        for features in TYPES.values()
        for seed in range(14)
    ]
    problems += [random_mixture(seed, 6, 4) for seed in range(112)]
    cases = zip(problems, cpsat_optima(problems), itertools.cycle(VARIATIONS))
    for seed, (problem, expected, variation) in enumerate(cases):
        assert proved("lw", problem, seed, **RESTLESS, **variation) == expected, (problem, variation)


@pytest.mark.parametrize(
    "case",
    [
        *itertools.product(["ft06", "la01", "la05"], ["0", "0.5", "1"]),
        *([name] for name in ("jb1", "jb2", "jb4", "1010_1_3", "1010_1_5", "1010_2_3")),
    ],
    ids="-".join,
)
def test_published_optima(case):
    problem, expected = published(*case)
    assert problem.value(proved("lw", problem)) == expected


@pytest.mark.parametrize("wait", [(0, 2), (1, 1)])
def test_a_problem_without_a_schedule_is_infeasible(wait):
    result = solve(IMPOSSIBLE.replaced(lags=[[wait]]), "lw")
    assert (result.solver, result.status, result.objective, result.schedule) == ("lw", "infeasible", None, [])


def test_a_cycle_of_lags_does_not_creep_to_the_horizon():
    """The long job puts the horizon 10^14 laps away from the cycles that the short ones can form."""
    short = random_variant(3, ["lags"], 5, 4)
    problem = Problem([*short.jobs, [(9, 10**15)]], lags=[*short.lags, []])
    assert proved("lw", problem, work=50_000_000, values="lexical", **RESTLESS) == 10**15
    endless = IMPOSSIBLE.replaced(
        jobs=[*IMPOSSIBLE.jobs, [(9, 10**15)]], lags=[[(0, 2)], []], setups=([[0, 1], [0]], [[0, 3], [3, 0]])
    )
    assert proved("lw", endless, work=1_000_000) is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_a_run_repeats_across_checkpoints_in_mid_tree(kind, monkeypatch):
    monkeypatch.setattr(search, "STEP_WORK", 4_000)
    problem = random_variant(1, TYPES[kind], 8, 8 if kind == "open shop" else 5, longest=99)
    spec = spec_of(
        "lw", problem, work=1_500_000, restart_base=3, insertions=1, first_share=0.05, timing="nodes"
    )
    whole = run_to_end(spec)
    assert trace(run_to_end(spec, seconds=0, restore_after=range(0, 999, 4))) == trace(whole)


def test_a_log_that_overflows_is_worked_out_again(monkeypatch):
    problems = [
        random_variant(seed, TYPES[kind], 7, 5, longest=99)
        for seed in range(4)
        for kind in ("setups", "time lags")
    ]
    expected = [proved("lw", problem) for problem in problems]
    monkeypatch.setattr(engine, "_LOG_PER_SIDE", 9)
    monkeypatch.setattr(engine, "_LEAST_LOG", 0)
    assert [proved("lw", problem, restarts="none") for problem in problems] == expected


def test_records_gini_coefficients_and_each_rise_of_the_bound():
    outcome = run_to_end(spec_of("lw", random_problem(0, 11, 11, longest=99), restart_base=2))
    changes = [event.change for event in outcome.events]
    figures = {
        name: [c.value for c in changes if isinstance(c, Measurement) and c.name == name]
        for name in ("gini", "nodes")
    }
    assert len(figures["gini"]) > 3 and all(0 < value < 1 for value in figures["gini"][1:])
    assert figures["nodes"] == sorted(figures["nodes"])
    assert sum(isinstance(change, Improvement) and change.solution is None for change in changes) > 2


@pytest.mark.parametrize("work", [10**6, 10**10])
def test_the_last_weights_are_recorded_at_the_limit_and_at_a_proof(work):
    problem = random_problem(0, 11, 11, longest=99) if work < 10**9 else random_problem(0, 3, 1)
    for wanted in (False, True):
        outcome = run_to_end(spec_of("lw", problem, work=work, restarts="none", last_weights=wanted))
        last = [event.change for event in outcome.events if event.work == outcome.work]
        assert any(isinstance(change, Measurement) for change in last) == wanted


@pytest.mark.parametrize(
    ("values", "expected"), [([2, 2, 2], 0), ([0, 0, 0, 8], 0.75), ([1, 3], 0.25), ([], 0)]
)
def test_gini(values, expected):
    assert gini(np.array(values, float)) == pytest.approx(expected)


def test_every_variation_changes_the_search():
    problem = random_problem(0, 8, 8, longest=99)
    distinct = [variation for variation in VARIATIONS if "timing" not in variation]
    works = {
        repr(trace(run_to_end(spec_of("lw", problem, work=10**8, restart_base=8, luby_scale=8, **variation))))
        for variation in distinct
    }
    assert len(works) == len(distinct)


def test_a_given_schedule_guides_the_search_and_may_idle():
    problem = random_variant(2, ["releases", "costs", "lags"])
    late = np.array(solve(problem, "lw").starts) + 10**6
    for share in (0.01, 1e-12):
        assert proved("lw", problem, initial=(solution_of(problem, late),), dichotomy_share=share) == optimum(
            problem
        )


def test_a_model_that_is_too_large_is_refused_with_the_limit():
    problem = Problem([[(0, 1)]] * 1500, releases=range(1500))
    with (
        pytest.raises(InputError, match=r"1,124,250 pairs .* the limit is 1,000,000"),
        closing(Run(spec_of("lw", problem))),
    ):
        pass
