"""The tabu kernel against plain definitions, on problems with zero durations and revisited machines too."""

import graphlib
import itertools

import numpy as np
import pytest

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.compiling.jit import kernel
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.graph import NONE, link, new_graph
from solvers.engines.graph.orders import random_order
from solvers.engines.tabu import search as tabu_search
from solvers.engines.tabu.kernel import NOW, Rules
from solvers.engines.tabu.neighbourhood import list_moves, new_moves
from solvers.engines.tabu.search import REACH, TabuSearch
from tests.reference import random_problem


@kernel
def call_list_moves(graph, moves, makespan, reach, generator):
    return list_moves(graph, moves, makespan, reach, generator)


def problem_for(seed):
    odd = bool(seed % 2)
    return random_problem(seed, 8, 4, longest=30, uneven=odd, repeats=odd, zeros=0.3 * odd)


def listed(problem, seed, neighbourhood):
    """A random schedule's graph, its critical path, and the estimate of each move."""
    graph, generator = new_graph(problem), new_generator(seed)
    graph.order[:] = graph.node[random_order(problem, generator)]
    makespan, moves = link(graph), new_moves(graph)
    count = call_list_moves(graph, moves, makespan, REACH[neighbourhood], generator)
    path = moves.path[: 1 + np.flatnonzero(graph.duration[moves.path].cumsum() == makespan)[0]].tolist()
    estimates = {divmod(int(moves.places[i]), 2**32): moves.estimate[i] for i in range(count)}
    assert len(estimates) == count
    return graph, path, estimates


def reordered(path, moved, anchor):
    if moved < anchor:
        return [*path[moved + 1 : anchor + 1], path[moved]]
    return [path[moved], *path[anchor:moved]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_every_move_is_acyclic_and_its_estimate_is_the_longest_path_through_it(seed):
    graph, path, estimates = listed(problem_for(seed), seed, "n7")
    for (moved, anchor), estimate in estimates.items():
        first, last = path[min(moved, anchor)], path[max(moved, anchor)]
        segment = reordered(path, moved, anchor)
        time, longest = graph.finish[graph.machine_pred[first]], 0
        for op in segment:
            time = max(time, graph.finish[op - 1]) + graph.duration[op]
            longest = max(longest, time + graph.tail[op + 1])
        assert estimate == max(longest, time + graph.tail[graph.machine_succ[last]])

        pred = graph.machine_pred.tolist()
        for before, op in itertools.pairwise([pred[first], *segment, graph.machine_succ[last]]):
            pred[op] = before
        nodes = set(graph.node.tolist())
        graphlib.TopologicalSorter({op: {op - 1, pred[op]} & nodes for op in nodes}).prepare()


@pytest.mark.parametrize("seed", range(0, 40, 2))
@pytest.mark.parametrize("neighbourhood", ["n5", "n7"])
def test_the_moves_are_those_of_the_neighbourhood(seed, neighbourhood):
    graph, path, estimates = listed(problem_for(seed), seed, neighbourhood)
    expected = set()
    for _, places in itertools.groupby(range(len(path)), lambda place: graph.machine[path[place]]):
        block = list(places)
        for low, high in itertools.combinations(block, 2):
            if not (low == block[0] > 0 or high == block[-1] < len(path) - 1):
                continue
            u, v = path[low], path[high]
            if high == low + 1 or (neighbourhood == "n7" and graph.tail[v] > graph.tail[u + 1]):
                expected.add(tuple(reordered(path, low, high)))
            if neighbourhood == "n7" and graph.finish[u] > graph.finish[v - 1]:
                expected.add(tuple(reordered(path, high, low)))
    assert sorted(tuple(reordered(path, *move)) for move in estimates) == sorted(expected)


def searching(problem, seed, rules):
    generator, ledger = new_generator(seed), Ledger(Limits(work_limit=10**6), "test")
    search = TabuSearch(problem, rules, generator, ledger)
    search.start(random_order(problem, generator), patience=300)
    return search, ledger


@pytest.mark.parametrize("seed", range(20))
def test_the_graph_after_each_move_equals_one_built_afresh(seed):
    problem = problem_for(seed)
    search, _ = searching(problem, seed, Rules(REACH["n7"], 2, 8, rare_spread=20, fading=True))
    search._step, graph, fresh = 1, search._graph, new_graph(problem)
    while search.running:
        search.advance()
        fresh.order[:] = graph.order
        link(fresh)
        for name in "rank", "machine_pred", "machine_succ", "finish", "tail":
            assert getattr(graph, name)[graph.node].tolist() == getattr(fresh, name)[graph.node].tolist()
        assert graph.finish[NONE] == graph.tail[NONE] == graph.carried.sum() == 0


def test_winding_back_the_clock_of_the_tabu_list_changes_nothing(monkeypatch):
    def walk():
        search, _ = searching(random_problem(0, 12, 10, longest=99), 0, Rules(REACH["n7"], 5, 8))
        search._step = 7
        while search.running:
            search.advance()
        return search._counters[NOW], search._graph.finish.tolist()

    clock, finish = walk()
    monkeypatch.setattr(tabu_search, "_CLOCK_LIMIT", 20)
    wound_clock, wound_finish = walk()
    assert wound_clock < 30 < clock and wound_finish == finish


def test_a_search_lasts_its_patience_and_longer_if_improvements_renew_it():
    def length(renewal):
        problem = random_problem(0, 12, 10, longest=99)
        search, ledger = searching(problem, 0, Rules(REACH["n5"], 4, 7))
        search.start(random_order(problem, new_generator(0)), 10, renewal)
        while search.running:
            search.advance()
        return ledger.work

    assert length(0) == 10 and length(500) > 500


def test_a_tenure_of_one_forbids_undoing_the_last_move():
    search, _ = searching(random_problem(0, 12, 10, longest=99), 0, Rules(REACH["n5"], 1, 1))
    search._step, seen = 1, []
    while search.running:
        search.advance()
        seen.append(search._graph.machine_pred[search._graph.node].tolist())
    assert len(seen) == 300 and not any(a == b for a, b in zip(seen, seen[2:], strict=False))
