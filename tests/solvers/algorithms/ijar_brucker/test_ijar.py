import random

import numpy as np
import pytest

from solvers.algorithms.ijar_brucker import ijar_kernel
from solvers.algorithms.ijar_brucker.ijar import IjarSearch
from solvers.algorithms.ijar_brucker.search import arcs_of_store
from solvers.engines.compiling.jit import kernel
from solvers.engines.compiling.random import new_generator
from solvers.problems.checker import verify
from tests.reference import random_problem, random_solution
from tests.solvers.algorithms.ijar_brucker.orientations import Orientations, awkward_problem, pairs_of
from tests.solvers.engines.windows.bench import Bench
from tests.solvers.provers import spec_of
from tests.solvers.running.suite.cases import run_to_end

list_neighbours = kernel(ijar_kernel.list_neighbours.py_func)


def makespan_after_swap(problem, graph, op):
    """By plain relaxation. None if the swap closes a cycle."""
    after = graph.machine_succ[op]
    swapped = {op: after, after: op}
    arcs = [(node, node + 1) for node in graph.node.tolist() if node + 1 in graph.node]
    for node in graph.node.tolist():
        if other := graph.machine_succ[node]:
            arcs.append((swapped.get(node, node), swapped.get(other, other)))
    finish = {}
    while len(finish) < problem.size:
        waiting = {later for earlier, later in arcs if earlier not in finish}
        if not (ready := set(graph.node.tolist()) - waiting - set(finish)):
            return None
        for node in ready:
            start = max((finish[earlier] for earlier, later in arcs if later == node), default=0)
            finish[node] = start + graph.duration[node]
    return max(finish.values())


@pytest.mark.slow
def test_n1_has_no_cycle_and_its_improving_moves_are_exactly_those_that_improve():
    for seed in range(150):
        problem = random_problem(seed, 4, 4, longest=3, repeats=seed % 2, zeros=seed % 3 / 4)
        search = IjarSearch(problem, new_generator(seed), None)
        search.advance(seed % 7, 0)
        walk, graph = search.walk, search.walk.graph
        makespan = graph.finish.max()
        count, improving = list_neighbours(walk, makespan)
        swaps = {op: makespan_after_swap(problem, graph, op) for op in graph.node if graph.machine_succ[op]}
        acyclic = {op for op, value in swaps.items() if value is not None}
        critical = {op for op in acyclic if graph.finish[op] + graph.tail[graph.machine_succ[op]] == makespan}
        assert set(walk.improving[:improving]) == {op for op in acyclic if swaps[op] < makespan}
        assert set(walk.neighbours[:count]) <= critical
        assert count == len(critical) or not problem.duration.all()


def test_it_descends_to_a_local_optimum_and_then_walks_two_moves_or_rarely_five():
    search = IjarSearch(random_problem(0, 8, 8, longest=99), new_generator(0), None)
    walk, escapes = search.walk, []
    for _ in range(20_000):
        before, descending = walk.graph.finish.max(), walk.counters[ijar_kernel.RANDOM_MOVES] == 0
        search.advance(1, 0)
        if descending and (left := walk.counters[ijar_kernel.RANDOM_MOVES]):
            escapes.append(left + 1)
        elif descending:
            assert walk.graph.finish.max() < before
    assert set(escapes) == {2, 5}
    assert 0.006 < escapes.count(5) / len(escapes) < 0.014


@pytest.mark.slow
def test_held_to_arcs_it_finds_the_best_schedule_that_has_them():
    for seed in range(48):
        problem = awkward_problem(seed, 3, 3)
        start, pairs, bench = (
            random_solution(problem, seed),
            pairs_of(problem),
            Bench(problem, problem.horizon),
        )
        graph = IjarSearch(problem, new_generator(seed), start).walk.graph
        some = random.Random(seed).sample(pairs, len(pairs) // 3)
        arcs = [sorted(pair, key=graph.rank[graph.node].__getitem__) for pair in some]
        for arc in arcs:
            bench.order(*arc)
        task_of_node = np.zeros(len(graph.rank), np.int64)
        task_of_node[graph.node] = bench.tasks

        search = IjarSearch(problem, new_generator(seed), start, arcs_of_store(bench.store, task_of_node))
        search.advance(5000, 0)
        every = Orientations(problem)
        verify(problem, search.best)
        assert search.best.objective == every.makespans[every.having(arcs)].min()
        rank = search.walk.graph.rank[graph.node]
        assert all(rank[before] < rank[after] for before, after in arcs)


def test_a_run_ends_after_its_moves_as_it_would_at_that_work_limit():
    problem = random_problem(0, 11, 11, longest=99)
    capped = run_to_end(spec_of("ijar", problem, work=10**6, moves=12_345))
    limited = run_to_end(spec_of("ijar", problem, work=12_345))
    assert (capped.work, capped.status, capped.best.objective) == (12_345, "feasible", limited.best.objective)
