import functools
import itertools

import numpy as np
import pytest

from solvers import InputError, solve
from solvers.algorithms.ijar_brucker import search as search_module
from solvers.algorithms.ijar_brucker.ijar import IjarSearch
from solvers.algorithms.ijar_brucker.kept_tree import DEPTH, FRESH, NEXT, NIL, NODE, SIZE
from solvers.algorithms.ijar_brucker.nodes import MOVES, Outcome
from solvers.algorithms.ijar_brucker.search import BranchAndBound
from solvers.contract.events import Improvement
from solvers.engines.compiling.random import new_generator
from solvers.engines.windows.store import TICKS
from solvers.files.catalogue import load_instance
from solvers.problems.model import Problem
from tests.peer import cpsat_optima
from tests.reference import brute_force, random_problem
from tests.solvers.algorithms.ijar_brucker.orientations import awkward_problem
from tests.solvers.algorithms.ists_sgs_hybrid.runs import history, run_through
from tests.support import shared

ENOUGH = 10**7
GUIDANCES = ["none", "ub", "ub+br", "ub+br+vs"]
every_algorithm = pytest.mark.parametrize(
    ("search", "guidance"), list(itertools.product(["dfs", "lds", "dds"], GUIDANCES))
)


def proved(problem, seed=0, **parameters):
    last, _ = run_through(problem, "brucker", ENOUGH, seed, **parameters)
    assert last.status == "optimal"
    return last.best.objective


def stretched(problem, factor):
    return Problem([[(machine, duration * factor) for machine, duration in job] for job in problem.jobs])


@functools.cache
def solved_by_cpsat():
    problems = [
        random_problem(
            seed, 7, 7, longest=50, zeros=seed % 3 / 5, repeats=seed % 4 == 1, uneven=seed % 8 == 7
        )
        for seed in range(32)
    ]
    return list(zip(problems, cpsat_optima(problems), strict=True))


@pytest.mark.slow
@every_algorithm
def test_proves_the_optimum_of_brute_force(search, guidance):
    for seed in range(48):
        problem = awkward_problem(seed, 4, 3)
        found = proved(problem, seed, search=search, guidance=guidance, tree_size=seed % 3 * 8)
        assert found == brute_force(problem), seed


@pytest.mark.slow
@every_algorithm
def test_proves_the_optimum_of_cpsat_at_any_scale_and_size_of_tree(search, guidance):
    for seed, (problem, optimum) in enumerate(solved_by_cpsat()):
        factor, size = (3**25 if seed % 5 == 0 else 1), (0, 60, 10**5)[seed // 3 % 3]
        found = proved(stretched(problem, factor), seed, search=search, guidance=guidance, tree_size=size)
        assert found == optimum * factor, seed


@pytest.mark.slow
@every_algorithm
def test_machines_of_several_blocks(search, guidance):
    for seed in range(3):
        problem = random_problem(seed, 7, 6, longest=50)
        padded = Problem([[(machine, 0)] for machine in (0, 2, 3) for _ in range(29)] + list(problem.jobs))
        assert proved(padded, search=search, guidance=guidance) == proved(problem)


@pytest.mark.slow
@every_algorithm
@pytest.mark.parametrize("tree_size", [40, 10**5])
def test_a_checkpoint_in_mid_tree_changes_nothing(search, guidance, tree_size, monkeypatch):
    problem = random_problem(6, 8, 7, longest=50, zeros=0.1)
    parameters = {"search": search, "guidance": guidance, "tree_size": tree_size}
    whole, events = run_through(problem, "brucker", ENOUGH, **parameters)
    monkeypatch.setattr(search_module, "_STEP_TICKS", 200_000)
    restored, restored_events = run_through(problem, "brucker", ENOUGH, restoring=True, **parameters)
    assert history(restored_events) == history(events)
    assert restored.status == "optimal" and restored.work == whole.work > 30


def records_off_the_path(tree):
    count = tree.counters[SIZE]
    for record in tree.path[1 : tree.counters[DEPTH] + 1, NODE]:
        while record != NIL:
            count, record = count - 1, tree.records[record, NEXT]
    return count


@pytest.mark.slow
@pytest.mark.parametrize("search", ["dfs", "lds", "dds"])
def test_the_kept_tree_stays_within_its_bound_and_one_path(search):
    problem, most = load_instance("ta01").problem, {}
    for size in 150, 10**6:
        tree_search, most[size] = BranchAndBound(problem, search, "ub+br", tree_size=size), 0
        longest_path = 0
        while tree_search.nodes < 1500:
            outcome, _ = tree_search.advance(1)
            off_the_path = records_off_the_path(tree_search.tree)
            longest_path = max(longest_path, tree_search.tree.counters[SIZE] - off_the_path)
            if outcome == Outcome.SUSPENDED:
                most[size] = max(most[size], off_the_path)
        # A node that is closed at once is never seen on the path.
        assert tree_search.tree.counters[FRESH] <= size + longest_path + 2 * problem.size
    assert 0 < most[150] <= 150 < most[10**6]


@pytest.mark.parametrize("guidance", GUIDANCES)
def test_the_work_of_an_improvement_is_the_exact_count_of_nodes(guidance):
    problem = random_problem(0, 9, 9, longest=99)
    _, events = run_through(problem, "brucker", ENOUGH, guidance=guidance)
    *_, found = (event for event in events if isinstance(event.change, Improvement) and event.change.solution)
    short, enough = (
        solve(problem, "brucker", parameters={"guidance": guidance}, work_limit=work)
        for work in (found.work - 1, found.work)
    )
    assert short.objective > enough.objective == found.change.objective
    assert {event.component for event in events} == {"bound", "tree"} | (
        {"ijar"} if "ub" in guidance else set()
    )


def test_ijar_has_half_of_the_effort():
    problem = load_instance("ta01").problem
    search = BranchAndBound(problem, guidance="ub", seed=4)
    while search.advance()[0] != Outcome.SUSPENDED:
        pass
    moves, twin = int(search.space.counters[MOVES]), IjarSearch(problem, new_generator(4), None)
    assert moves * search.space.move_ticks == pytest.approx(search.store.registers[TICKS], rel=0.01)
    assert twin.advance(moves, 0) == moves > 1000
    assert np.array_equal(twin.walk.generator, search.space.free.generator)
    assert np.array_equal(twin.walk.graph.order, search.space.free.graph.order)


@pytest.mark.parametrize(("name", "optimum"), [("ft10", 930), ("orb07", 397)])
def test_proves_public_instances(name, optimum):
    assert proved(load_instance(shared(f"instances/jobshop/{name}.txt")).problem) == optimum


def test_a_problem_too_large_is_refused_with_the_limit():
    with pytest.raises(InputError, match=r"the limit is 256\. Solvers that can: .*ijar"):
        solve(Problem([[(0, 1)]] * 257), "brucker", work_limit=1)
