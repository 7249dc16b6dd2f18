"""`memetic` and `auto` on flexible job shops."""

import random

import pytest

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.compiling.random import new_generator
from solvers.engines.flexible.search import FlexibleSearch
from solvers.engines.graph.orders import random_order
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import REACH
from solvers.problems.checker import verify
from solvers.problems.model import Problem, Solution
from solvers.running.suite import checks
from tests.reference import random_problem
from tests.solvers.provers import proved, spec_of
from tests.solvers.running.suite.cases import run_to_end
from tests.variants import optimum

pytestmark = pytest.mark.slow


def flexible(seed, jobs, machines, share=0.5, longest=9, **shape):
    rng, problem = random.Random(seed), random_problem(seed, jobs, machines, longest=longest, **shape)
    least = 0 if shape.get("zeros") else 1

    def alternatives(step):
        others = [m for m in range(machines) if m != step.machine and rng.random() < share]
        return [step, *((m, rng.choice([least, rng.randint(1, longest)])) for m in others)]

    return Problem([[alternatives(step) for step in job] for job in problem.jobs])


@pytest.mark.parametrize("longest", [9, 2**45])
def test_every_move_leaves_a_valid_schedule(longest):
    assignments = set()
    for seed in range(12):
        problem = flexible(seed, 5, 4, longest=longest, uneven=True, repeats=True, zeros=seed % 3 / 4)
        generator, ledger = new_generator(seed), Ledger(Limits(work_limit=10**9), "test")
        search = FlexibleSearch(problem, Rules(REACH["n7"], 2, 4), generator, ledger)
        order = random_order(problem, generator)
        search.assign_greedily(order, 0)
        search.start(order, 10**6)
        graph = search._graph
        for _ in range(60):
            search._iterate(1)
            finish, machines = graph.finish[graph.node], graph.machine[graph.node]
            verify(problem, Solution(int(finish.max()), finish - graph.duration[graph.node], machines))
            assert graph.tail.max() == finish.max()
            assignments.add(machines.tobytes())
    assert len(assignments) > 100


def test_it_finds_the_optima_of_small_shops():
    for seed in range(15):
        problem = flexible(seed, 3, 2, share=0.4, zeros=seed % 2 / 4)
        assert run_to_end(spec_of("memetic", problem, seed, work=5000)).best.objective == optimum(problem)


def test_it_repeats_however_it_is_cut_and_takes_a_start():
    problem = flexible(1, 12, 8, share=0.2, longest=99)
    checks.repeats_however_it_is_cut(spec_of("memetic", problem, work=20_000, pool_size=4, patience=100))
    start = run_to_end(spec_of("memetic", problem, work=5000)).best
    checks.never_worsens_a_start(spec_of("memetic", problem, 2, work=50, initial=(start,)))


def test_auto_proves_what_lcg_does():
    for seed in range(6):
        problem = flexible(seed, 7, 5, share=0.3, longest=50)
        assert proved("auto", problem) == proved("lcg", problem)
