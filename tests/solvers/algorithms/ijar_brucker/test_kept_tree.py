"""The walk over the kept tree, on a full tree whose nodes are named by the branches that lead to them."""

import itertools

import pytest

from solvers.algorithms.ijar_brucker import kept_tree
from solvers.algorithms.ijar_brucker.kept_tree import (
    BRANCH,
    CLOSED,
    DDS,
    DEPTH,
    DFS,
    FRESH,
    GUIDED,
    HOLDER,
    LDS,
    NIL,
    REENTER,
    SIZE,
    TASK,
    UNEXPANDED,
)

HEIGHT, WIDTH = 3, 3
LEAVES = list(itertools.product(range(WIDTH), repeat=HEIGHT))
NODES = sorted({leaf[:depth] for leaf in LEAVES for depth in range(HEIGHT + 1)})
RECORDS = WIDTH + 1  # of a node, and so the tasks of a level


def walk(strategy, max_size=1000, guides=None):
    """The nodes as they are expanded. `guides` maps a count of nodes to the leaf that guides from then on."""
    tree, names = kept_tree.new_tree(RECORDS * HEIGHT, strategy, max_size, []), []
    above_the_root = tree.counters[FRESH]
    while kept_tree.select(tree):
        tree = kept_tree.with_room(tree, RECORDS)
        depth = tree.counters[DEPTH]
        assert tree.counters[SIZE] <= max_size + RECORDS * depth
        names.append(tuple(tree.records[tree.path[1 : depth + 1, BRANCH], TASK] % RECORDS))
        if depth == HEIGHT:
            kept_tree.cut(tree, depth, CLOSED)
        else:
            last = kept_tree.append.py_func(tree, NIL, RECORDS * depth + WIDTH, HOLDER)
            for branch in range(WIDTH):
                last = kept_tree.append.py_func(tree, last, RECORDS * depth + branch, UNEXPANDED)
        if leaf := (guides or {}).get(len(names)):
            tree.guide[:] = [task != first for first in leaf for task in range(RECORDS)]
            tree.path[0, GUIDED], tree.counters[REENTER] = tree.path[0, BRANCH], 1
    assert tree.counters[SIZE] == 0
    assert tree.counters[FRESH] - above_the_root <= max_size + RECORDS * HEIGHT  # records are used again
    return names


def discrepancies(name):
    return sum(map(bool, name))


def deepest_discrepancy(name):
    return max((depth for depth, branch in enumerate(name, 1) if branch), default=0)


@pytest.mark.parametrize(
    ("strategy", "key"), [(DFS, lambda _: 0), (LDS, discrepancies), (DDS, deepest_discrepancy)]
)
def test_each_search_expands_each_node_once_in_its_own_order(strategy, key):
    assert walk(strategy) == sorted(NODES, key=key)


def test_with_no_room_each_pass_of_lds_starts_afresh():
    passes = [[name for name in NODES if discrepancies(name) <= limit] for limit in range(HEIGHT + 1)]
    assert walk(LDS, max_size=0) == list(itertools.chain(*passes))


def test_a_new_guide_is_followed_from_the_root_and_no_work_is_lost():
    names = walk(DFS, guides={5: (2, 1, 2), 9: (0, 2, 1)})
    assert names[5:9] == [(2,), (2, 1), (2, 1, 2), (2, 1, 0)]
    assert names[9:14] == [(0, 2), (0, 2, 1), (0, 2, 0), (0, 2, 2), (0, 0, 2)]
    assert sorted(names) == NODES


def test_the_guide_orders_only_the_nodes_that_hold_it():
    names = walk(DFS, guides={1: (1, 2, 2)})
    assert [name for name in names if name[:1] == (0,)] == [name for name in NODES if name[:1] == (0,)]


@pytest.mark.parametrize("strategy", [DFS, LDS, DDS])
def test_no_node_is_missed_at_any_bound_on_the_size(strategy):
    for max_size in range(0, 56, 4):
        assert set(walk(strategy, max_size, {count: LEAVES[count] for count in range(3, 27, 4)})) == set(
            NODES
        )
