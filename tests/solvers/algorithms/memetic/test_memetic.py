import itertools
import random

import numpy as np
import pytest

from solvers.algorithms.memetic.population import leaver
from solvers.algorithms.memetic.stages import Stages
from solvers.algorithms.memetic.waves import plan_waves
from solvers.contract.events import PoolChange
from solvers.contract.limits import Limits
from solvers.engines.compiling.random import new_generator
from solvers.files.catalogue import load_instance
from solvers.problems.model import Problem
from solvers.running.run import Run, RunSpec
from tests.reference import random_problem
from tests.solvers.running.suite.cases import run_to_end, trace
from tests.support import shared

PROBLEM = random_problem(1, 12, 10, longest=99)


@pytest.mark.parametrize(("least_distance", "slot"), [(5, 2), (4, 1)])
def test_the_worse_of_two_too_close_leaves_or_else_the_worst(least_distance, slot):
    distances = np.array([[99, 9, 4], [9, 99, 8], [4, 8, 99]])
    assert leaver(np.array([10, 30, 20]), distances, least_distance) == slot


@pytest.mark.parametrize("seconds", [0.001, 1, 60, 86400, 365 * 86400])
def test_waves_cover_the_run_and_grow_and_the_last_has_most_of_it(seconds):
    waves = plan_waves(PROBLEM, Limits(time_limit=seconds))
    assert (waves[0].start, waves[-1].end) == (0, 1) and waves[-1].start < 0.34
    assert waves[0].end * seconds < 2
    for early, late in itertools.pairwise(waves):
        assert early.end == late.start and 2 <= early.pool_size <= late.pool_size


@pytest.mark.slow
def test_a_run_of_several_waves_repeats_and_its_pool_never_loses_the_best():
    spec = RunSpec(PROBLEM, "memetic", {}, 0, Limits(work_limit=600_000))
    waves = plan_waves(PROBLEM, spec.limits)
    outcome = run_to_end(spec)
    assert len(waves) > 1
    assert trace(outcome) == trace(run_to_end(spec, seconds=0, restore_after=range(0, 1000, 3)))
    pool, bests = {}, []
    for change in (event.change for event in outcome.events if isinstance(event.change, PoolChange)):
        pool[change.slot] = change.solution.objective
        bests.append(min(pool.values()))
    assert len(pool) == waves[-1].pool_size
    assert bests == sorted(bests, reverse=True) and bests[-1] == outcome.best.objective


def test_a_factory_sized_instance_ends_as_soon_as_its_bound_is_met():
    problem = load_instance(str(shared("instances/reentrant/bel00.txt"))).problem
    outcome = Run(RunSpec(problem, "memetic", {}, 0, Limits(work_limit=10_000))).advance(3600)
    assert (outcome.status, outcome.best.objective) == ("optimal", 766_329) and outcome.work < 100


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["memetic", "hea", "ists"])
def test_ft10_is_solved(solver):
    problem = load_instance(str(shared("instances/jobshop/ft10.txt"))).problem
    spec = RunSpec(problem, solver, {}, 0, Limits(work_limit=10**7, target=930))
    assert Run(spec).advance(3600).best.objective == 930


@pytest.mark.slow
def test_the_history_of_a_converged_pool_stops_growing():
    parameters = {"pool_size": 4, "patience": 20}
    outcome = run_to_end(
        RunSpec(random_problem(0, 5, 5), "memetic", parameters, 0, Limits(work_limit=60_000))
    )
    assert outcome.status == "feasible" and outcome.events[-1].work < 40_000


def two_stages(jobs=20, machines=10):
    rng, half = random.Random(0), machines // 2
    routes = (rng.sample(range(half), half) + rng.sample(range(half, machines), half) for _ in range(jobs))
    return Problem([[(machine, rng.randint(1, 99)) for machine in route] for route in routes])


def test_stages_are_seen_and_jobs_with_late_work_go_first():
    problem, generator = two_stages(), new_generator(0)
    stages = Stages(problem)
    assert stages.exist and not Stages(PROBLEM).exist
    orders = [stages.first_order(generator) for _ in range(20)]
    late_work = problem.duration.reshape(20, 2, 5).sum(axis=2) @ [-1, 1]
    assert (
        np.mean([late_work[problem.job[order[0]]] for order in orders]) > late_work.mean() + late_work.std()
    )
    for order in *orders, stages.mixed_order(*orders[:2], generator):
        assert (order[np.argsort(problem.job[order], kind="stable")] == np.arange(problem.size)).all()


@pytest.mark.slow
def test_annealed_first_members_are_better_than_searched_ones_alone():
    def founders(annealing):
        parameters = {"annealing": annealing, "pool_size": 8, "patience": 500}
        events = run_to_end(
            RunSpec(two_stages(30, 14), "memetic", parameters, 0, Limits(work_limit=300_000))
        ).events
        return np.mean(
            [event.change.solution.objective for event in events if isinstance(event.change, PoolChange)][1:8]
        )

    assert founders(0.4) < 0.99 * founders(0)
