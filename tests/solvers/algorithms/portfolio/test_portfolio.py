from collections import Counter
from contextlib import closing
from unittest import mock

import pytest

from solvers import load_instance, solve
from solvers.algorithms.portfolio.shares import outlook
from solvers.contract.events import PoolChange
from solvers.engines.cores.crew import Share
from solvers.engines.learning.engine import CLAUSES
from solvers.problems.model import Solution
from solvers.running.registry import solver_class
from solvers.running.run import Run
from solvers.running.suite import checks
from tests.reference import random_problem
from tests.solvers.provers import proved, spec_of
from tests.solvers.running.suite.cases import run_to_end
from tests.variants import TYPES, optimum, random_mixture, random_variant


def shares_of(spec):
    """The share of the work that each component took, and the run's last slice."""
    spent, settle = Counter(), Share.settle

    def counting(share):
        spent["finder" if share.component in ("memetic", "sweep") else share.component] += share.spent
        settle(share)

    with mock.patch.object(Share, "settle", counting):
        part = run_to_end(spec)
    return Counter({name: work / part.work for name, work in spent.items()}), part


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_it_is_auto_and_proves_what_lw_proves(kind):
    for seed in range(10):
        problem = random_variant(seed, TYPES[kind], 5 if kind == "open shop" else 7, 5, longest=40)
        assert solver_class("auto", problem).name == "portfolio"
        assert proved("auto", problem, seed) == proved("lw", problem), problem


def test_mixtures_against_brute_force():
    for seed in range(120):
        assert proved("auto", random_mixture(seed), seed) == optimum(random_mixture(seed)), seed


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_each_type_repeats_however_it_is_cut(kind):
    problem = random_variant(1, TYPES[kind], 14, 7, longest=60)
    checks.repeats_however_it_is_cut(spec_of("auto", problem, work=20_000_000, clauses=50))


@pytest.mark.slow
def test_time_goes_to_the_proof_where_one_is_within_reach_and_else_to_the_local_search():
    easy, part = shares_of(spec_of("auto", load_instance("ta02").problem))
    assert part.status == "optimal" and easy["proof"] > 0.5
    hard, part = shares_of(spec_of("auto", load_instance("ta27").problem, work=10**9))
    assert (
        hard["finder"] > 0.75 and part.lower_bound > solve("ta27", "memetic", work_limit=1).lower_bound + 20
    )


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_given_share_is_kept(share):
    shares, _ = shares_of(spec_of("auto", load_instance("ta22").problem, work=10**8, proof_share=share))
    assert shares["proof"] + shares["bound"] == pytest.approx(share, abs=0.06)


def test_neighbourhoods_alone_reach_the_optimum_of_a_no_wait_shop():
    problem = random_variant(0, TYPES["no-wait"], 10, 5, longest=99)
    outcome = run_to_end(spec_of("auto", problem, work=4 * 10**8, proof_share=0))
    assert outcome.best.objective == proved("lw", problem)
    assert {event.component for event in outcome.events} <= {"dispatching", "insertion", "neighbourhoods"}


def test_a_schedule_from_elsewhere_joins_the_elite():
    problem = load_instance("ta22").problem
    good = run_to_end(spec_of("memetic", problem, work=300_000)).best
    with closing(Run(spec_of("auto", problem, work=10**7, proof_share=0))) as run:
        run.advance(0), run.advance(0)
        run._ledger.offer(good)
        changes = [event.change for event in run.advance(3600).events]
    assert any(isinstance(change, PoolChange) and change.solution is good for change in changes)


@pytest.mark.slow
def test_a_large_job_shop_gets_the_local_search_alone_unless_a_share_is_given():
    problem = random_problem(0, 60, 60, longest=99)
    assert shares_of(spec_of("auto", problem, work=10**7))[0].keys() == {"finder"}
    assert shares_of(spec_of("auto", problem, work=10**8, proof_share=0.9))[0]["finder"] < 0.5


@pytest.mark.parametrize(
    ("forecast", "gained", "work", "bound", "expected"),
    [
        (10**9, 10**9, 10**9, 1500, "within reach"),
        (10**15, 10**9, 2 * 10**9, 1500, "remote"),
        (10**12, 10**9, 4 * 10**9, 1500, "doubtful"),
        (10**15, 10**9, 4 * 10**9, 1500, "remote"),
        (10**15, 10**10, 10**11, 1500, "spent"),
        (10**15, 2 * 10**10, 10**11, 1500, "remote"),
        (10**15, 10**10, 10**11, 1590, "spent and close"),
    ],
)
def test_time_goes_to_the_bound_once_schedules_have_stopped_improving(
    forecast, gained, work, bound, expected
):
    with closing(Run(spec_of("auto", load_instance("ta22").problem, work=10**12))) as run:
        ledger, provers = run._ledger, run._solver._provers
        ledger.work, ledger.lower_bound, ledger.best = work, bound, Solution(1600, None)
        provers.climb.forecast = lambda _: forecast
        assert outlook("memetic", provers, {"finder": gained}, ledger) == expected


@pytest.mark.slow
def test_a_proof_that_gets_no_turn_drops_its_long_clauses():
    with closing(Run(spec_of("auto", load_instance("ta27").problem, work=10**9))) as run:
        proof, held = run._solver._provers.proof, []
        with mock.patch("solvers.algorithms.portfolio.shares.outlook", return_value="near"):
            while proof.work < 10**7:
                run.advance(0)
        with mock.patch("solvers.algorithms.portfolio.shares.outlook", return_value="remote"):
            while not run.finished:
                held.append(proof.search.engine.registers[CLAUSES])
                run.advance(0)
    assert held[-1] < held[0] / 2
