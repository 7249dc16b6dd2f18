import pytest

from solvers.algorithms.ists_sgs_hybrid.tree import Tree
from solvers.contract.events import Measurement, PoolChange
from solvers.engines.tabu.search import TabuSearch
from solvers.errors import MAX_INTEGER
from solvers.files.catalogue import load_instance
from tests.reference import brute_force, random_problem
from tests.solvers.algorithms.ists_sgs_hybrid.runs import history, of_kind, run_through

PROBLEM = load_instance("ta21").problem
BRIEF = {"initial_iterations": 10, "pool_size": 2}
TENTHS = {"switch": "many", "base_share": 0.1, **BRIEF}


def calls_of(monkeypatch, kind):
    """The arguments of each search that is started from now on."""
    calls, start = [], kind.start
    monkeypatch.setattr(kind, "start", lambda self, *given: (calls.append(given), start(self, *given))[1])
    return calls


@pytest.mark.parametrize(
    ("growth", "lengths"),
    [("static", [1] * 10), ("double", [1, 1, 2, 4, 2]), ("luby", [1, 1, 2, 1, 1, 2, 2])],
)
def test_ists_begins_a_new_search_at_each_iteration(monkeypatch, growth, lengths):
    searches = calls_of(monkeypatch, TabuSearch)
    _, events = run_through(PROBLEM, "ists", 5000, growth=growth, **TENTHS)
    # An iteration is shorter than a step here, so its record is made at its end.
    ends = [event.work for event in of_kind(events, Measurement)]
    assert ends == [500 * sum(lengths[: count + 1]) for count in range(len(lengths))]
    assert len(searches) == 2 + len(lengths)
    searches.clear()
    _, events = run_through(PROBLEM, "ists", 5000, **BRIEF)
    assert (len(searches), of_kind(events, Measurement)) == (2 + 1, [])


@pytest.mark.parametrize(
    ("solver", "parameters", "trees"),
    [
        ("sgs", {"switch": "one"}, 1),
        ("sgs", {}, 5),
        ("hybrid", {}, 1),
        ("hybrid", {"keep_tree": False}, 5),
    ],
)
def test_backtracking_has_a_new_tree_for_each_restart(monkeypatch, solver, parameters, trees):
    searches = calls_of(monkeypatch, Tree)
    _, events = run_through(PROBLEM, solver, 30_000, tree="chron", **TENTHS | parameters)
    members = {event.change.solution.objective for event in of_kind(events, PoolChange)}
    assert sum(bound + 1 in members for bound, _, _ in searches) == trees  # the others raise the first bound


def test_a_restart_begins_the_fail_limits_again(monkeypatch):
    searches = calls_of(monkeypatch, Tree)
    parameters = {"switch": "many", "base_share": 0.5, "growth": "static", "fail_scale": 1, **BRIEF}
    run_through(PROBLEM, "sgs", 60_000, tree="rr", **parameters)
    limits = [limit for _, limit, _ in searches if limit < MAX_INTEGER]
    luby = [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
    luby = [*luby, *luby, 16, *luby, *luby, 16, 32]
    assert limits != luby[: len(limits)]
    assert any(limits == luby[:first] + luby[: len(limits) - first] for first in range(1, len(limits)))


@pytest.mark.parametrize("solver", ["ists", "sgs"])
def test_a_checkpoint_at_every_step_changes_nothing(solver):
    plain, restored = (
        history(run_through(PROBLEM, solver, 20_000, restoring=flag, **TENTHS)[1]) for flag in (False, True)
    )
    assert plain == restored


def test_a_restarted_tree_still_proves_the_optimum():
    for seed in range(10):
        problem = random_problem(seed, 4, 4)
        last, _ = run_through(problem, "sgs", 10**7, seed, tree="chron", switch="many", base_share=1e-7)
        assert (last.status, last.best.objective) == ("optimal", brute_force(problem)), seed


def test_all_three_solvers_build_the_same_first_pool():
    def first_pool(solver, **more):
        _, events = run_through(PROBLEM, solver, 4000, initial_iterations=167, **more)
        return [event.change.solution.objective for event in of_kind(events, PoolChange)[:8]]

    assert first_pool("ists") == first_pool("sgs", start_share=1) == first_pool("hybrid", start_share=1)
