"""Single nodes, against every orientation of tiny problems."""

import functools
import itertools
import random

import numpy as np
import pytest

from solvers.algorithms.ijar_brucker.kept_tree import (
    BRANCH,
    HOLDER,
    NEXT,
    NIL,
    NODE,
    STATE,
    TASK,
    UNEXPANDED,
    select,
)
from solvers.algorithms.ijar_brucker.nodes import Outcome
from solvers.algorithms.ijar_brucker.search import BranchAndBound
from solvers.engines.windows.store import MIRROR
from solvers.problems.checker import verify
from solvers.problems.model import Problem
from tests.reference import random_problem
from tests.solvers.algorithms.ijar_brucker.orientations import Orientations, awkward_problem, pairs_of


def expand(problem, arcs, guidance="none", bound=None):
    search = BranchAndBound(problem, guidance=guidance, fixed=arcs)
    if bound is not None:
        search.tighten(bound)
    return search, *search.advance(1)


def has_arcs(search, arcs):
    """Whether the schedule of the last node has them."""
    graph = search.space.held.graph
    return all(graph.rank[graph.node[before]] < graph.rank[graph.node[after]] for before, after in arcs)


@functools.cache
def enumerated(seed):
    problem = awkward_problem(seed, *((3, 3) if seed & 2 else (4, 3)))
    return problem, Orientations(problem), pairs_of(problem)


@pytest.mark.slow
@pytest.mark.parametrize("guidance", ["none", "vs"])
@pytest.mark.parametrize("slacks", [[None], [0, 1, 3]], ids=["loose", "tight"])
def test_the_children_of_a_node_are_disjoint_and_together_hold_every_better_schedule(guidance, slacks):
    """With a slack, the bound is that far above the optimum, so a node's own schedule may be past it."""
    divided = past_the_bound = 0
    for seed, slack in itertools.product(range(64), slacks):
        (problem, every, pairs), chance = enumerated(seed), random.Random(seed)
        bound = None if slack is None else int(every.makespans.min()) + slack
        nodes = [[]]
        for places in chance.choices(every.places, k=12):
            some = chance.sample(pairs, min(len(pairs), chance.randint(1, 3)))
            nodes.append([sorted(pair, key=places.__getitem__) for pair in some])
        for arcs in nodes:
            inside = every.having(arcs)
            search, _, schedule = expand(problem, arcs, guidance, bound)
            children = [arcs + added for added in search.children()]
            holders = sum((every.having(child) for child in children), np.zeros(len(inside), int))
            better = inside & (every.makespans <= search.bound)
            assert holders.max() <= 1 and holders[better].all(), (seed, arcs)
            if schedule:
                verify(problem, schedule)
                assert search.bound == schedule.objective - 1
            elif bound is None:
                assert not inside.any(), (seed, arcs)
            if schedule or children:
                assert has_arcs(search, arcs)
                assert not any(has_arcs(search, child) for child in children)
            divided += better.any() and len(children) > 1
            past_the_bound += better.any() and schedule is None
            nodes += children
    assert divided > 20 if slacks == [None] else past_the_bound > 5


def open_branches(tree):
    """The root's, in the order of `children`, each with the number of its group."""
    record, group = tree.path[1, NODE], -1
    while record != NIL:
        group += int(tree.records[record, STATE] == HOLDER)
        if tree.records[record, STATE] >= UNEXPANDED:
            yield record, group
        record = tree.records[record, NEXT]


def test_under_br_the_branch_that_holds_the_schedule_to_beat_goes_first():
    kinds = set()
    for seed in range(12):
        problem = random_problem(seed, 8, 8, longest=99)
        search, *_ = expand(problem, [], "br")
        tree = search.tree
        for place, child in reversed(list(enumerate(search.children()))):
            if guide := expand(problem, child)[2]:
                search.beat(guide)
                assert select(tree)
                record, group = list(open_branches(tree))[place]
                assert tree.path[1, BRANCH] == record, (seed, child)
                kinds.add((group > 0, bool(tree.records[record, TASK] & MIRROR)))
    assert len(kinds) == 4  # in the first group and in later ones, at either end of a block


def test_arcs_that_close_a_cycle_of_no_length_hold_no_schedule():
    problem = Problem([[(0, 0), (1, 0), (2, 3)], [(1, 0), (0, 0), (2, 4)]])
    assert expand(problem, [(4, 0), (1, 3)])[1:] == (Outcome.EXHAUSTED, None)
    assert expand(problem, [(4, 0)])[2].objective == 7


def test_a_node_is_pruned_by_the_preemptive_bound_where_each_pair_would_fit():
    problem = Problem([[(1 + job, 2), (0, 3), (5 + job, 1)] for job in range(4)])
    for bound, outcome in (14, Outcome.EXHAUSTED), (15, Outcome.TREE_IMPROVED):
        search = BranchAndBound(problem)
        search.tighten(bound)
        assert (search.advance()[0], search.nodes) == (outcome, 1)


def test_ijar_inside_a_node_shortens_its_schedule_and_keeps_its_arcs():
    gains = []
    for seed in range(30):
        problem, chance = random_problem(seed, 8, 8, longest=99, zeros=seed % 2 / 5), random.Random(seed)
        arcs = [sorted(pair, key=lambda op: op % 8) for pair in chance.sample(pairs_of(problem), 40)]
        search, _, improved = expand(problem, arcs, "vs")
        assert has_arcs(search, arcs)
        gains.append(expand(problem, arcs)[2].objective - improved.objective)
    assert min(gains) >= 0 and np.count_nonzero(gains) > 15
