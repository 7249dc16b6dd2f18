"""The tree alone, with no tabu search to find the optimum for it."""

import random

import pytest

from solvers.algorithms.ists_sgs_hybrid.tree import Outcome, Tree
from solvers.contract.checkpoint import decode, encode
from solvers.engines.compiling.random import new_generator
from solvers.engines.luby import luby
from solvers.files.catalogue import load_instance
from solvers.problems.checker import verify
from solvers.problems.model import MAX_HORIZON, Problem
from tests.peer import cpsat_optima
from tests.reference import brute_force, random_problem, random_solution

NO_LIMIT = 2**62


def awkward_problem(seed, jobs, machines, longest=9):
    kind = {"uneven": seed % 5 == 0, "repeats": seed % 2 == 1, "zeros": (0, 0.2, 0.6)[seed % 3]}
    return random_problem(seed, jobs, machines, longest=longest, **kind)


def prove(problem, seed):
    """Branches and bounds from the horizon, guided or not, and returns the proved optimum."""
    tree, best = Tree(problem, new_generator(seed)), None
    tree.start(problem.horizon, NO_LIMIT, random_solution(problem, seed) if seed % 4 < 2 else None)
    while (outcome := tree.search(20_000)[0]) != Outcome.EXHAUSTED:
        if outcome == Outcome.SOLVED:
            best = tree.take_solution()
            verify(problem, best)
    assert best.objective == tree.bound + 1
    return best.objective


def test_luby():
    assert [luby(index) for index in range(16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1]


@pytest.mark.slow
def test_proofs_agree_with_brute_force():
    for seed in range(600):
        problem = awkward_problem(seed, *[(3, 3), (4, 3), (3, 4), (5, 2), (1, 3), (4, 1), (2, 6)][seed % 7])
        assert prove(problem, seed) == brute_force(problem), seed


@pytest.mark.slow
def test_proofs_are_exact_with_huge_times_beside_small_ones():
    for seed in range(200):
        rng = random.Random(seed)
        unit = rng.choice([2**24, 2**31, MAX_HORIZON // 40])
        jobs = awkward_problem(seed, 4, 3, longest=3).jobs
        problem = Problem([(m, time * unit * rng.randint(0, 1) + time) for m, time in job] for job in jobs)
        assert prove(problem, seed) == brute_force(problem), seed


@pytest.mark.slow
def test_proofs_agree_with_cpsat():
    problems = [awkward_problem(seed, 5 + seed % 3, 5 + seed % 2, longest=30) for seed in range(200)]
    # Machines of more than one block.
    problems += [
        Problem([(machine % 2, time) for machine, time in job] for job in awkward_problem(seed, 2, 40).jobs)
        for seed in range(1, 20, 2)
    ]
    for seed, (problem, optimum) in enumerate(zip(problems, cpsat_optima(problems), strict=True)):
        assert prove(problem, seed) == optimum, seed


def test_a_bound_that_falls_while_the_tree_is_suspended_loses_nothing():
    for seed in range(100):
        problem = awkward_problem(seed, 6, 5)
        optimum = prove(problem, seed)
        for bound, expected in (optimum, Outcome.SOLVED), (optimum - 1, Outcome.EXHAUSTED):
            tree = Tree(problem, new_generator(seed))
            tree.start(optimum + 5, NO_LIMIT, None)
            for _ in range(seed % 20):
                tree.search(1)
            tree.tighten(bound)
            tree.tighten(bound + 9)
            assert (tree.search(NO_LIMIT)[0], tree.bound) == (expected, bound), seed


def test_a_guide_within_the_bound_is_reached_without_a_fail():
    for seed in range(30):
        problem = awkward_problem(seed, 8, 6)
        guide, tree = random_solution(problem, seed), Tree(problem, new_generator(seed))
        tree.start(guide.objective, 1, guide)
        assert tree.search(NO_LIMIT)[0] == Outcome.SOLVED
        assert (tree.take_solution().starts <= guide.starts).all()


def test_a_search_stops_at_its_fail_limit_and_proves_nothing():
    tree = Tree(load_instance("ta01").problem, new_generator(1))
    for limit in 1, 200:
        tree.start(1230, limit, None)
        assert (tree.search(NO_LIMIT)[0], tree.fails) == (Outcome.CUT_OFF, limit)


@pytest.mark.slow
def test_a_restored_tree_goes_on_node_for_node():
    problem, traces = load_instance("ta01").problem, []
    for restoring in False, True:
        generator, trace = new_generator(1), []
        tree = Tree(problem, generator)
        tree.start(1260, NO_LIMIT, None)
        for _ in range(100):
            trace.append((*tree.search(100_000), tree.fails))
            if restoring:
                state, tree = decode(encode(tree.save())), Tree(problem, generator)
                tree.restore(state)
        traces.append(trace)
    assert traces[0] == traces[1]
    assert tree.fails > 100
