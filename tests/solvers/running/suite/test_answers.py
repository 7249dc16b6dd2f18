"""Every solver of the registry gives right answers. `run_to_end` checks each schedule and event."""

import dataclasses

import pytest

from solvers.contract.limits import Limits
from solvers.problems.model import Solution
from solvers.running.registry import solver_class
from solvers.running.suite import checks
from tests.reference import brute_force, random_problem, random_solution
from tests.solvers.running.suite.cases import (
    AWKWARD,
    FOR_COSTS,
    MEDIUM,
    REPEATABLE,
    SHAPES,
    SOLVERS,
    TANGLED,
    run_to_end,
    spec_for,
)

pytestmark = pytest.mark.slow

every_solver = pytest.mark.parametrize("solver", SOLVERS)
# tests/solvers/algorithms/test_complete_costs.py has the same for costs.
for_makespans = pytest.mark.parametrize("solver", [name for name in SOLVERS if name not in FOR_COSTS])


@for_makespans
@pytest.mark.parametrize("shape", SHAPES)
def test_finds_the_optimum_of_tiny_problems(solver, shape):
    for seed in range(20 if solver in REPEATABLE else 1):  # the others start a process for each run
        problem = random_problem(seed, **SHAPES[shape])
        outcome = run_to_end(spec_for(solver, problem, seed=seed))
        assert outcome.best.objective == brute_force(problem), problem


@for_makespans
@pytest.mark.parametrize("case", AWKWARD)
def test_finds_the_optimum_of_awkward_problems(solver, case):
    assert run_to_end(spec_for(solver, AWKWARD[case])).best.objective == brute_force(AWKWARD[case])


@every_solver
def test_searches_among_zeros_and_repeated_machines(solver):
    chance = spec_for(solver, TANGLED, initial=[random_solution(TANGLED, seed) for seed in range(10)]).initial
    outcome = run_to_end(spec_for(solver, TANGLED, seed=2**63 - 1))
    assert outcome.best.objective < min(solution.objective for solution in chance)


@every_solver
def test_stops_at_a_target_and_takes_it_for_no_proof(solver):
    spec = spec_for(solver, MEDIUM)
    assert checks.stops_at_a_target(spec).work < spec.limits.work_limit


@every_solver
def test_stops_at_a_time_limit(solver):
    spec = spec_for(solver, random_problem(0, 20, 15, longest=99))
    outcome = checks.stops_at_its_time_limit(
        dataclasses.replace(spec, limits=Limits(time_limit=0.5)), lateness=10
    )
    assert outcome.cpu_seconds >= 0.5 and outcome.status == "feasible"


@every_solver
def test_never_worsens_a_starting_schedule(solver):
    good = run_to_end(spec_for(solver, MEDIUM, seed=1)).best
    spec = spec_for(solver, MEDIUM, initial=(random_solution(MEDIUM, 0), good, good))
    checks.never_worsens_a_start(dataclasses.replace(spec, limits=Limits(work_limit=50)))


@for_makespans
def test_improves_a_starting_schedule_that_idles_past_the_horizon(solver):
    problem = random_problem(0, **SHAPES["everything"])
    compact = random_solution(problem, 0)
    idle = Solution(compact.objective + 2**40, compact.starts + 2**40)
    assert run_to_end(spec_for(solver, problem, initial=(idle,))).best.objective == brute_force(problem)


@every_solver
def test_describes_itself_and_its_parameters(solver):
    kind = solver_class(solver)
    assert kind.name == solver and kind.__doc__
    assert all(
        field.description and not field.is_required() for field in kind.parameters_type.model_fields.values()
    )
