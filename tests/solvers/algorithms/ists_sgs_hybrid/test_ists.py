import itertools

import pytest

from solvers.algorithms.ists_sgs_hybrid import ists
from solvers.contract.events import PoolChange
from solvers.contract.limits import Limits
from solvers.running.run import Run, RunSpec
from tests.reference import brute_force, random_problem

PROBLEM = random_problem(1, 12, 10, longest=99)
QUICK = {"pool_size": 3, "initial_iterations": 40, "iterations": 30, "improvement_iterations": 60}


def pool_events(**parameters):
    outcome = Run(RunSpec(PROBLEM, "ists", QUICK | parameters, 0, Limits(work_limit=10_000))).advance(3600)
    return [event for event in outcome.events if isinstance(event.change, PoolChange)]


def test_the_pool_fills_by_searches_of_fixed_length_and_then_each_slot_only_improves():
    events = pool_events()
    assert [(event.change.slot, event.work) for event in events[:3]] == [(0, 40), (1, 80), (2, 120)]
    for slot in range(3):
        makespans = [event.change.solution.objective for event in events if event.change.slot == slot]
        assert len(makespans) > 1 and all(a > b for a, b in itertools.pairwise(makespans))


@pytest.mark.parametrize(("intensification", "relinks"), [(0, True), (1, False)])
def test_intensification_is_the_chance_of_not_relinking(monkeypatch, intensification, relinks):
    calls, relink = [], ists.relink
    monkeypatch.setattr(ists, "relink", lambda *arguments: calls.append(1) or relink(*arguments))
    pool_events(intensification=intensification)
    assert bool(calls) == relinks


def test_restarts_free_a_pool_that_n5_cuts_off_from_the_optimum():
    problem = random_problem(13, 4, 3, zeros=0.4)

    def misses(restart_after):
        parameters = QUICK | {"pool_size": 1, "restart_after": restart_after}
        specs = (RunSpec(problem, "ists", parameters, seed, Limits(work_limit=10_000)) for seed in range(10))
        return sum(Run(spec).advance(3600).best.objective > brute_force(problem) for spec in specs)

    assert misses(0) > 0 == misses(5)
