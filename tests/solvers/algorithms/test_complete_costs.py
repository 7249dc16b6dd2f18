"""The solvers that prove optimal costs: against brute force, CP-SAT, each other and published optima."""

from decimal import Decimal

import numpy as np
import pytest

from solvers import InputError, Problem, solve
from solvers.algorithms.hls_mip_probing import mip, mip_worker
from solvers.algorithms.hls_mip_probing.mip_messages import Report
from solvers.engines.booleans import search
from solvers.engines.booleans.network import new_network
from solvers.engines.costs.subproblem import last_operations_alone
from solvers.problems.checker import solution_of
from tests.peer import cpsat_optima
from tests.solvers.provers import proved, published, spec_of
from tests.solvers.running.suite.cases import AWKWARD, run_to_end, trace, with_tight_due_dates
from tests.variants import TYPES, optimum, random_mixture, random_variant

COMPLETE = ["mip", "probe-plus", "crs-root", "punctual"]
COSTS = TYPES["earliness/tardiness"]
NEVER = {"mip": [], "punctual": ["some open", "lags", "some no-wait", "setups"]}


class ChildInProcess:
    """Spares each of many runs the start of a process."""

    cpu_seconds = 0.0

    def __init__(self, module, request):
        self.reports = []
        mip_worker.search(request, self.reports.append)

    def receive(self, seconds):
        return self.reports.pop(0)

    def close(self):
        pass


@pytest.fixture
def in_process(monkeypatch):
    monkeypatch.setattr(mip, "Child", ChildInProcess)


@pytest.mark.slow
@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("solver", COMPLETE)
def test_against_brute_force(solver):
    problems = [random_variant(seed, COSTS, zeros=seed % 2 / 4, repeats=seed % 3 == 0) for seed in range(20)]
    problems += [
        random_mixture(seed, always=["costs"], never=NEVER.get(solver, ["some open"])) for seed in range(80)
    ]
    problems += [with_tight_due_dates(problem) for problem in AWKWARD.values() if problem.horizon < 100]
    for seed, problem in enumerate(problems[::2] if solver == "mip" else problems):
        assert proved(solver, problem, seed) == optimum(problem), problem


@pytest.mark.slow
@pytest.mark.usefixtures("in_process")
def test_against_cpsat_and_each_other():
    problems = [random_variant(seed, COSTS, 5, 3, longest=30, zeros=seed % 2 / 8) for seed in range(20)]
    for problem, expected in zip(problems, cpsat_optima(problems), strict=True):
        assert {proved(solver, problem) for solver in COMPLETE} == {expected}, problem
        assert proved("probe-plus", problem, probe_fails=0) == expected, problem


@pytest.mark.slow
@pytest.mark.parametrize("solver", COMPLETE)
@pytest.mark.parametrize("name", ["jb1", "jb4"])
def test_published_optima(solver, name):
    problem, expected = published(name)
    assert problem.value(proved(solver, problem)) == expected


@pytest.mark.parametrize("name", ["1010_2_3", "1510_1_3", "2010_1_3"])
def test_the_subproblem_and_its_extension_settle_loose_due_dates(name):
    problem, expected = published(name)
    outcome = run_to_end(spec_of("crs-root", problem))
    assert (outcome.status, outcome.best.objective) == ("optimal", expected)
    assert [event.component for event in outcome.events][-2:] == ["subproblem", "extension"]


def test_the_subproblem_keeps_the_time_that_a_job_needs_before_its_last_operation():
    problem = Problem([[(0, 4), (1, 2)], [(1, 3)]], releases=[1, 0], due_dates=[(5, "0.5", 1), (9, 2, 3)])
    expected = Problem([[(0, 2)], [(0, 3)]], releases=[5, 0], due_dates=problem.due_dates)
    assert last_operations_alone(problem, np.arange(2)) == expected


@pytest.mark.parametrize("solver", ["probe-plus", "crs-root", "punctual"])
def test_a_proof_repeats_across_checkpoints(solver, monkeypatch):
    monkeypatch.setattr(search, "STEP_WORK", 2_000)
    spec = spec_of(solver, random_variant(4, COSTS, 5, 3, longest=30), work=100_000_000)
    whole = run_to_end(spec)
    assert whole.status == "optimal"
    assert trace(run_to_end(spec, seconds=0, restore_after=range(0, 9999, 7))) == trace(whole)


@pytest.mark.parametrize("claimed", [0, 10**9])
def test_mip_takes_no_schedule_and_no_proof_from_an_answer_that_tolerances_spoilt(claimed, monkeypatch):
    """HiGHS ends with random orders, which hold cycles, and with a bound that no schedule bears out."""
    problem = random_variant(4, COSTS, 5, 3, longest=30)
    count = new_network(problem).booleans
    orders = 2 * np.arange(count) + np.random.default_rng(0).integers(0, 2, (5, count))

    def spoilt(request, report):
        for number, literals in enumerate(orders.tolist(), 1):
            report(Report(literals, claimed, number, number == len(orders)))

    monkeypatch.setattr(mip, "Child", ChildInProcess)
    monkeypatch.setattr(mip_worker, "search", spoilt)
    outcome = run_to_end(spec_of("mip", problem))
    assert outcome.best.objective == outcome.lower_bound == proved("lw", problem)
    assert outcome.events[-1].component == "lw"


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("solver", COMPLETE)
def test_a_given_schedule_may_idle_past_the_horizon(solver):
    problem = random_variant(1, COSTS)
    late = np.array(solve(problem, "lw").starts) + 10**9
    assert proved(solver, problem, initial=(solution_of(problem, late),)) == optimum(problem)


@pytest.mark.parametrize("solver", ["mip", "probe-plus", "crs-root"])
def test_numbers_too_large_for_floating_point_are_refused(solver):
    problem = with_tight_due_dates(AWKWARD["over 32 bits"])
    with pytest.raises(InputError, match=r"the limit for HiGHS is 1,000,000. Solvers that can: auto.* lw"):
        solve(problem, solver)
    assert solve(problem).objective == proved("lw", problem)


def test_costs_may_lie_far_apart_and_a_makespan_is_refused():
    assert solve(
        Problem([[(0, 3)], [(0, 5)]], due_dates=[(5, 2000, "1e-12"), (5, 1, 1)])
    ).objective == Decimal("3e-12")
    with pytest.raises(InputError, match="it has no due dates"):
        solve(random_variant(0, []), "punctual")
