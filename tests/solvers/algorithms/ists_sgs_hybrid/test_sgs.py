import pytest

from solvers import InputError, solve
from solvers.algorithms.ists_sgs_hybrid.tree import Tree
from solvers.contract.events import Improvement, PoolChange
from solvers.files.catalogue import load_instance
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Problem
from tests.reference import brute_force, random_problem, random_solution
from tests.solvers.algorithms.ists_sgs_hybrid.runs import delayed, history, of_kind, run_through
from tests.support import shared

TREES = ["sgs", "rr", "chron"]


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_small_problems_are_proved_from_a_poor_pool(tree):
    for seed in range(70):
        problem = random_problem(seed, 4, 3, repeats=seed % 2 == 1, zeros=seed % 3 / 4)
        last, _ = run_through(problem, "sgs", 10**7, seed, tree=tree, start_share=0, fail_scale=1)
        assert (last.status, last.best.objective) == ("optimal", brute_force(problem)), seed


@pytest.mark.slow
@pytest.mark.parametrize(("busiest", "work"), [(70, 50_000), (256, 10_000)])
def test_machines_of_one_block_and_of_many_up_to_the_limit(busiest, work):
    routes = [[(0, 1 + job % 7)] for job in range(busiest)]
    for machine, count in (1, 5), (2, 33):
        for job in range(count):
            routes[job].insert(job % 2, (machine, (job * 37) % 50))
    problem = Problem(routes)
    start = delayed(random_solution(problem, 1), 1000)
    (last, plain), (_, restored) = (
        run_through(problem, "sgs", work, restoring=flag, initial=(start,), pool_size=1)
        for flag in (False, True)
    )
    assert history(plain) == history(restored)
    assert last.best.objective < start.objective or busiest == 256  # there, one descent is longer than this


def test_starting_schedules_are_not_credited_to_the_search():
    problem = load_instance("ta01").problem
    _, events = run_through(problem, "sgs", 1, initial=(random_solution(problem, 1),), pool_size=1)
    assert [event.component for event in events[:2]] == ["initial"] * 2


@pytest.mark.parametrize("tree", TREES)
def test_an_exhausted_tree_proves_the_best_member_and_ends_the_run(tree):
    problem = load_instance(shared("instances/jobshop/la19.txt")).problem
    last, events = run_through(problem, "sgs", 10**8, tree=tree, start_share=0)
    assert (last.status, last.best.objective, last.lower_bound) == ("optimal", 842, 842)
    assert (events[-1].component, events[-1].change) == (tree, Improvement(842, 842, None))
    assert events[-1].work == last.work < 10**8


def test_propagation_alone_raises_the_bound():
    problem = load_instance("ta14").problem
    last, _ = run_through(problem, "sgs", 20_000)
    assert one_machine_bound(problem) < last.lower_bound == 1345


@pytest.mark.parametrize("tree", TREES)
def test_each_search_has_the_bound_guide_and_fail_limit_of_the_paper(tree, monkeypatch):
    problem, searches, start = load_instance("ta01").problem, [], Tree.start
    monkeypatch.setattr(Tree, "start", lambda *given: (searches.append(given[1:]), start(*given)))
    _, events = run_through(problem, "sgs", 150_000, tree=tree, start_share=0.3, fail_scale=20)
    members = [event.change.solution for event in of_kind(events, PoolChange)]
    best = min(member.objective for member in members[:8])
    restarts = [search for search in searches if search[1] < 10**9]
    if tree == "chron":
        assert (restarts, searches[-1][0]) == ([], best - 1)
        return
    assert [limit for _, limit, _ in restarts[:7]] == [20, 20, 40, 20, 20, 40, 80]
    if tree == "rr":
        assert all(bound < best and guide is None for bound, _, guide in restarts)
    else:
        assert all(guide in members and bound == guide.objective - 1 for bound, _, guide in restarts)
        assert any(bound >= best for bound, _, _ in restarts)


def test_a_better_schedule_replaces_a_member_and_is_credited_to_the_tree():
    _, events = run_through(load_instance("ta01").problem, "sgs", 100_000, pool_size=3)
    changes = of_kind(events, PoolChange)
    assert [event.component for event in changes] == ["ists"] * 3 + ["sgs"] * (len(changes) - 3)
    for slot in range(3):
        makespans = [event.change.solution.objective for event in changes if event.change.slot == slot]
        assert len(makespans) > 1
        assert makespans == sorted(set(makespans), reverse=True)


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_a_checkpoint_at_every_step_changes_nothing(tree):
    problem = load_instance("ta01").problem
    plain, restored = (
        run_through(problem, "sgs", 60_000, restoring=flag, tree=tree) for flag in (False, True)
    )
    assert history(plain[1]) == history(restored[1])
    assert plain[0].work == restored[0].work == 60_000


def test_a_starting_schedule_may_be_longer_than_all_the_work_together():
    problem = random_problem(3, 4, 3)
    late = delayed(random_solution(problem, 1), 2**40)
    last, _ = run_through(problem, "sgs", 10**6, initial=(late,), pool_size=1)
    assert (last.status, last.best.objective) == ("optimal", brute_force(problem))


@pytest.mark.parametrize("solver", ["sgs", "hybrid"])
@pytest.mark.parametrize(
    ("jobs", "reason"),
    [
        ([[(0, 1)]] * 257, "257 operations on one machine, and the limit is 256"),
        ([[(machine, 1) for machine in range(5001)]], "5,001 operations, and the limit is 5,000"),
    ],
)
def test_a_problem_too_large_is_refused_with_the_limit(solver, jobs, reason):
    with pytest.raises(InputError, match=reason):
        solve(Problem(jobs), solver, work_limit=1)
