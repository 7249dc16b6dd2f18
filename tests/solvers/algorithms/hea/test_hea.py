"""HEA's operators on the worked examples of Cheng, Peng and Lü 2013."""

import numpy as np
import pytest

from solvers.algorithms.hea.hea import HeaParameters, goodness, recombine, similarity
from solvers.contract.events import PoolChange
from solvers.contract.limits import Limits
from solvers.engines.graph.orders import order_of
from solvers.engines.graph.sequences import sequences_of
from solvers.engines.tabu.kernel import BEST, TENURE
from solvers.problems.model import Solution
from solvers.running.run import Run, RunSpec
from tests.reference import random_problem


def chromosome(*machines):
    """The paper's job numbers, one string a machine, as sequences."""
    return np.array([5 * number + int(job) - 1 for number, jobs in enumerate(machines) for job in jobs])


def test_the_similarity_example_of_section_2_5_1():
    x, y = ("12345", "52341", "54321"), ("12354", "12345", "54321")
    assert [similarity(chromosome(a), chromosome(b)) for a, b in zip(x, y, strict=True)] == [4, 3, 5]
    assert similarity(chromosome(*x), chromosome(*y)) == 12


def test_the_recombination_example_of_section_2_5_2():
    first, second = recombine(chromosome("52341"), chromosome("12534"))
    assert first.tolist() == chromosome("12345").tolist()
    assert second.tolist() == chromosome("52134").tolist()


def test_recombination_treats_each_machine_apart():
    first, second = recombine(chromosome("52341", "12345"), chromosome("12534", "54321"))
    # On the second machine any one job is a longest common sequence. Here it is job 5.
    assert first.tolist() == chromosome("12345", "43215").tolist()
    assert second.tolist() == chromosome("52134", "51234").tolist()


def test_goodness_follows_equations_8_to_10():
    scores = goodness(np.array([100, 104, 109]), np.array([[0, 9, 5], [9, 0, 3], [5, 3, 0]]), 0.6)
    assert scores == pytest.approx([0.6 * 9 / 10, 0.6 * 5 / 10, 0.4 * 4 / 5])


def test_the_defaults_are_those_of_table_1():
    assert HeaParameters().model_dump() == {
        "tenure_min": 2,  # tt
        "tenure_divisor": 5,  # d1
        "tenure_spread": 12,  # d2
        "iterations": 12_000,  # α
        "quality_weight": 0.6,  # β
        "pool_size": 30,  # p
    }


@pytest.mark.parametrize(("gap", "spread"), [(0, 12), (64, 12), (65, 13), (150, 30)])
def test_the_tenure_follows_equations_5_and_6(gap, spread):
    """RL = max((f - UB) / d1, d2), and the tenure is tt + rand(RL), drawn anew for each move."""
    run = Run(RunSpec(random_problem(1, 12, 10, longest=99), "hea", {}, 0, Limits(work_limit=10**6)))
    [breeder], tenures = run._solver._population.breeders, set()
    breeder.begin_search()
    search, share = breeder.search, breeder.share
    for _ in range(600):
        current = int(search._graph.finish.max())
        search._counters[BEST] = current
        share.open(1)
        share.best = Solution(current - gap, search.best.starts)
        search.advance()
        tenures.add(int(search._counters[TENURE]))
    assert tenures == set(range(2, 2 + spread))


def test_each_generation_drops_the_two_of_least_goodness():
    problem = random_problem(1, 12, 10, longest=99)
    run = Run(RunSpec(problem, "hea", {"pool_size": 5, "iterations": 50}, 0, Limits(work_limit=3000)))
    evolution, generations, entries = run._solver._population, 0, 0
    while not run.finished:
        members, first_child = list(evolution.pool.members), evolution._searched
        entries += sum(isinstance(event.change, PoolChange) for event in run.advance(0).events)
        if first_child is not None:
            everyone = [*members, first_child, evolution.breeders[0].search.best]
            rows = [sequences_of(problem, order_of(problem, solution)) for solution in everyone]
            matrix = np.array([[similarity(a, b) * (a is not b) for b in rows] for a in rows])
            scores = goodness(np.array([solution.objective for solution in everyone]), matrix, 0.6)
            ranking = np.lexsort((-np.arange(len(scores)), scores))
            expected = [everyone[index].starts.tolist() for index in ranking[2:]]
            assert sorted(member.starts.tolist() for member in evolution.pool.members) == sorted(expected)
            generations += 1
    assert generations == (3000 // 50 - 5) // 2 and entries > 10
