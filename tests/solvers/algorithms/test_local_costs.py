"""HLS and the annealing."""

import numpy as np
import pytest

from solvers.algorithms.hls_mip_probing.hls_kernel import iterate, list_moves, new_memory
from solvers.algorithms.punctual.annealing import Annealing
from solvers.algorithms.punctual.annealing_kernel import COST
from solvers.algorithms.punctual.lateness import LatenessSearch
from solvers.algorithms.punctual.lateness_kernel import NOW
from solvers.algorithms.punctual.neighbourhoods import NeighbourhoodSearch
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.booleans.network import new_network
from solvers.engines.compiling.random import new_generator
from solvers.engines.timing.sequenced import AFTER, Timing, cost_of_swap
from solvers.problems.checker import solution_of, verify, violations
from solvers.problems.model import Solution
from tests.reference import random_solution
from tests.solvers.provers import proved, spec_of
from tests.solvers.running.suite.cases import run_to_end
from tests.variants import TYPES, optimum, random_variant

COSTS = TYPES["earliness/tardiness"]


def loaded(seed, **shape):
    problem = random_variant(seed, COSTS, 6, 4, **shape)
    timing = Timing(problem)
    timing.load(random_solution(problem, seed).starts)
    return problem, timing


def windows(problem, timing):
    """Arc consistency on the orders, with each job's last operation at its start."""
    starts, duration, lasts = timing.solution.starts, problem.duration, problem.job_offset[1:] - 1
    arcs = [(a - 1, b - 1) for a, b in enumerate(timing.shop.on_machine[AFTER]) if a and b]
    arcs += [(i - 1, i) for i in np.flatnonzero(problem.follows)]
    low, high = problem.release.copy(), np.full(problem.size, 10**9)
    low[lasts] = high[lasts] = starts[lasts]
    for a, b in arcs * problem.size:
        low[b], high[a] = max(low[b], low[a] + duration[a]), min(high[a], high[b] - duration[a])
    return low, high


def test_the_moves_are_those_of_the_papers_equation_3():
    for seed in range(30):
        problem, timing = loaded(seed, zeros=seed % 2 / 5)
        memory, (low, high) = new_memory(problem, 5, 10), windows(problem, timing)
        expected = [
            a + 1
            for a, b in enumerate(timing.shop.on_machine[AFTER, 1:] - 1)
            if b >= 0 and low[a] == high[a] and low[b] == high[b] == high[a] + problem.duration[a]
        ]
        count = list_moves(timing.shop, memory)
        assert memory.moves[:count].tolist() == expected != []


def test_each_move_is_the_best_that_is_not_tabu_or_that_beats_the_best():
    tenure, aspired = 6, 0
    for seed in range(20):
        problem, timing = loaded(seed, longest=30)
        shop, memory, generator = timing.shop, new_memory(problem, tenure, 1), new_generator(seed)
        best, swapped = timing.solution.objective, []
        for _ in range(60):
            count = list_moves(shop, memory)
            pairs = [(a, shop.on_machine[AFTER, a]) for a in memory.moves[:count]]
            costs = {pair: cost for pair in pairs if (cost := cost_of_swap(shop, pair[0], 2**61)) >= 0}
            tabu = swapped[-tenure:]
            while costs and not (allowed := [p for p in costs if p not in tabu or costs[p] < best]):
                tabu, swapped = tabu[1:], tabu[1:]
            assert iterate(shop, memory, generator, best, 0, 0) == bool(costs)
            if not costs:
                break
            [move] = (pair for pair in pairs if shop.on_machine[AFTER, pair[1]] == pair[0])
            assert move in allowed and timing.solution.objective == min(costs[pair] for pair in allowed)
            aspired += move in tabu
            best = min(best, costs[move])
            swapped.append(move[::-1])
    assert aspired > 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"first": "dispatch", "large_steps": True, "patience": 20}])
def test_hls_finds_the_optimum_of_tiny_problems(options):
    for seed in range(30):
        problem = random_variant(seed, COSTS, zeros=seed % 2 / 4, repeats=seed % 3 == 0)
        assert run_to_end(spec_of("hls", problem, seed, 4_000_000, **options)).best.objective == optimum(
            problem
        )


def test_dispatching_gives_a_better_first_solution():
    problem = random_variant(0, COSTS, 20, 5, longest=50)
    naive, dispatched = (
        run_to_end(spec_of("hls", problem, work=1, first=first)) for first in ("naive", "dispatch")
    )
    assert dispatched.best.objective < naive.best.objective


@pytest.mark.slow
def test_the_annealing_keeps_true_schedules_and_mostly_reaches_the_optimum():
    misses = 0
    for seed in range(20):
        problem, timing = loaded(seed, zeros=seed % 2 / 4, repeats=seed % 3 == 0, uneven=seed % 5 == 0)
        ledger = Ledger(Limits(work_limit=10**12), "annealing")
        annealing = Annealing(problem, new_generator(seed), ledger)
        annealing.start(timing.solution)
        for heat in (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.003):
            annealing.advance(heat)
            line = annealing._line
            verify(problem, Solution(int(line.registers[COST]), line.start))
        misses += ledger.best.objective != proved("lw", problem)
    assert misses <= 4


def test_neighbourhoods_alone_reach_the_optimum_and_never_claim_it():
    for seed in range(6):
        problem = random_variant(seed, COSTS, 7, 4, longest=30)
        ledger = Ledger(Limits(work_limit=10**12), "neighbourhoods")
        ledger.offer(solution_of(problem, Timing(problem).load(random_solution(problem, seed).starts).starts))
        search = NeighbourhoodSearch(new_network(problem), new_generator(seed), ledger)
        for _ in range(300):
            search.advance()
        verify(problem, ledger.best)
        assert (ledger.best.objective, ledger.lower_bound) == (proved("lw", problem), 0)


def test_the_search_on_late_jobs_keeps_true_schedules_and_tails():
    moves = 0
    for seed in range(30):
        jobs = 40 if seed % 10 == 0 else 6
        problem = random_variant(
            seed, COSTS, jobs, 4, zeros=seed % 2 / 4, repeats=seed % 3 == 0, uneven=seed % 4 == 0
        )
        ledger = Ledger(Limits(work_limit=200_000), "tabu")
        ledger.offer(Timing(problem).load(random_solution(problem, seed).starts))
        first = ledger.best.objective
        search = LatenessSearch(problem, new_generator(seed), ledger, lambda due=problem.costs.due: due)
        search.advance()
        paths = search._paths
        verify(problem, ledger.best)
        assert ledger.best.objective < first
        starts = (paths.finish - paths.duration)[1:]
        assert not violations(problem, starts)
        if search._give_up_at:
            tails = paths.tail.reshape(-1, paths.width)[1 : problem.size + 1, :jobs]
            held = starts == paths.hold[1:]
            assert ((starts[:, None] + tails)[held].max(axis=0) == paths.finish[paths.last]).all()
            moves += paths.registers[NOW]
    assert moves > 5000
