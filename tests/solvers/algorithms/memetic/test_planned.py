"""`memetic` and `auto` with release dates, downtime, fixed operations and jobs that wait."""

import dataclasses
import random

import pytest

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.booleans.dispatching import dispatched
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.orders import random_order
from solvers.engines.learning.settings import learning_refusal
from solvers.engines.planned.plan import settle
from solvers.engines.planned.search import PlannedSearch
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import REACH
from solvers.problems.bounds.plans import start_windows
from solvers.problems.checker import violations
from solvers.problems.model import NO_LIMIT, Problem
from solvers.running.suite import checks
from tests.reference import random_problem
from tests.solvers.algorithms.memetic.test_flexible import flexible
from tests.solvers.provers import spec_of
from tests.solvers.running.suite.cases import run_to_end
from tests.variants import optimum, random_plan

pytestmark = pytest.mark.slow
OTHERS = ("some open", "lags", "some no-wait", "setups", "costs")


def under_way(problem, seed):
    """With two breaks on each machine, a few waiting jobs, and some operations fixed as in a schedule."""
    rng, jobs = random.Random(seed), len(problem.jobs)
    span = int(problem.duration.sum()) // problem.machine_count
    starts = [(machine, rng.randrange(span)) for machine in 2 * [*range(problem.machine_count)]]
    problem = problem.replaced(
        downtime=[(machine, start, start + span // 10) for machine, start in starts],
        after=[[job + 1] if job % 5 == 0 and job + 1 < jobs else [] for job in range(jobs)],
    )
    found = run_to_end(spec_of("memetic", problem, seed, work=10)).best
    fixed = [(job, 1, int(found.starts[problem.job_offset[job] + 1])) for job in range(0, jobs, 4)]
    return problem.replaced(fixed=fixed)


def test_a_move_breaks_no_rule_but_that_a_fixed_operation_is_on_time():
    orders, late = set(), 0
    for seed in range(40):
        problem = random_plan(seed, 6, 4, always=("downtime", "after"), never=OTHERS)
        generator, ledger = new_generator(seed), Ledger(Limits(work_limit=10**9), "test")
        settled = settle(problem)
        search = PlannedSearch(problem, settled, Rules(REACH["n7"], 2, 4), generator, ledger)
        search.assign(problem.machine)
        search.start(random_order(problem, generator), 10**6)
        graph = search._graph
        for _ in range(40):
            search._iterate(1)
            finish, machines = graph.finish[graph.node], graph.machine[graph.node]
            machines[settled.operations] = settled.machines
            broken = violations(problem, finish - graph.duration[graph.node], machines)
            assert bool(broken) == (graph.finish > search._plan.due).any(), (seed, broken)
            orders.add((seed, graph.order.tobytes()))
            late += bool(broken)
    assert len(orders) > 200 and 0 < late < 800


def test_it_finds_the_optima_of_small_shops_and_no_schedule_where_there_is_none():
    outcomes = set()
    for seed in range(60):
        problem = random_plan(seed, always=("downtime",), never=OTHERS)
        end = run_to_end(spec_of("memetic", problem, seed, work=1500))
        assert (end.best and end.best.objective) == optimum(problem), seed
        outcomes.add(end.status)
    assert outcomes == {"optimal", "feasible", "unknown", "infeasible"}


def test_a_short_operation_takes_the_gap_before_a_break():
    problem = Problem([[(0, 9)], [(0, 8)], [(0, 3)], [(0, 2)]], downtime=[(0, 5, 10)])
    assert run_to_end(spec_of("memetic", problem, work=200)).best.objective == 27


@pytest.mark.parametrize("share", [0, 0.2])
def test_it_repeats_however_it_is_cut_and_takes_a_start(share):
    problem = under_way(flexible(1, 12, 8, share=share, longest=99), 1)
    spec = spec_of("memetic", problem, work=10_000, pool_size=4, patience=100)
    checks.repeats_however_it_is_cut(spec)
    checks.repeats_however_it_is_cut(dataclasses.replace(spec, cores=2))
    start = run_to_end(spec).best
    checks.never_worsens_a_start(spec_of("memetic", problem, 2, work=50, initial=(start,)))


def test_a_second_core_may_begin_with_a_child():
    problem = random_problem(1, 10, 10).replaced(releases=range(10))
    starts = tuple(run_to_end(spec_of("memetic", problem, seed, work=5)).best for seed in range(4))
    spec = dataclasses.replace(spec_of("auto", problem, work=3 * 10**7, initial=starts), cores=2)
    members = [getattr(event.change, "solution", None) for event in run_to_end(spec).events]
    assert len(members) > 4
    assert not any(violations(problem, one.starts) for one in members if one)


def test_moves_reach_the_end_of_a_path_with_many_breaks():
    rng = random.Random(1)
    jobs = [[(0, rng.randint(5, 60))] for _ in range(100)]
    problem = Problem(jobs, downtime=[(0, start, start + 10) for start in range(100, 9000, 110)])
    packed_tightly = 1.1 * problem.duration.sum()
    assert run_to_end(spec_of("memetic", problem, work=5000)).best.objective < 1.05 * packed_tightly


def test_a_fixed_operation_leaves_its_quickest_machine_to_one_that_has_no_other():
    jobs = [[[(0, 5), (1, 6)]], [[(0, 5), (2, 6)]]]
    problem = Problem(jobs, downtime=[(2, 0, 50)], fixed=[(0, 0, 10), (1, 0, 11)])
    assert run_to_end(spec_of("memetic", problem, work=10)).best.machines.tolist() == [1, 0]


def test_auto_does_without_memetic_where_fixed_operations_would_make_too_many_machines():
    problem = Problem([[(999_999, 3)], [(0, 2)]], fixed=[(0, 0, 5)])
    assert run_to_end(spec_of("auto", problem, work=1000)).best.objective == 8


def test_times_beyond_32_bits_come_from_the_dates_alone():
    problem = random_problem(1, 5, 4)
    late = problem.replaced(releases=[2**45] * 5)
    plain, shifted = (run_to_end(spec_of("memetic", one, work=5000)).best for one in (problem, late))
    assert shifted.objective == plain.objective + 2**45


def test_auto_takes_a_shop_under_way_that_is_too_large_for_its_prover():
    problem = under_way(flexible(1, 80, 20, share=0.1, longest=99), 1).replaced(fixed=[(1, 0, 50)])
    found = run_to_end(spec_of("auto", problem, work=3 * 10**8)).best
    assert learning_refusal(problem) and not violations(problem, found.starts, found.machines)
    assert found.objective < dispatched(problem).objective


def test_windows_pass_along_jobs_and_to_those_that_wait():
    jobs = [[(0, 1), (1, 2)], [(0, 3), (1, 4)]]
    earliest, latest = start_windows(Problem(jobs, releases=[0, 5], after=[[1], []], fixed=[(0, 0, 20)]))
    assert earliest.tolist() == [20, 21, 5, 8] and latest.tolist() == [20, NO_LIMIT, 13, 16]
