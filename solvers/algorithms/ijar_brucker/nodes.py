"""The loop over nodes: the procedures Brucker, UB and UB+BR+VS of Streeter and Smith 2006.

A node stands for the acyclic orientations of the disjunctive graph that have its arcs and end within the
store's horizon, which is one less than the best makespan.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from solvers.algorithms.ijar_brucker.branching import Blocks, add_branches, precedes
from solvers.algorithms.ijar_brucker.dispatching import Dispatcher, dispatch
from solvers.algorithms.ijar_brucker.ijar_kernel import BEST, Walk, begin, iterate
from solvers.algorithms.ijar_brucker.kept_tree import (
    APPLIED,
    BRANCH,
    CLOSED,
    DEPTH,
    MARK,
    NODE,
    KeptTree,
    can_grow,
    cut,
    list_arcs,
    select,
)
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.graph.graph import link
from solvers.engines.windows.precedences import order
from solvers.engines.windows.propagation import propagate
from solvers.engines.windows.store import HORIZON, TICKS, Store
from solvers.engines.windows.trail import has_room, mark, undo

# The places in `Workspace.counters`. The tree's effort is the store's TICKS.
NODES = 0
MOVES = 1  # of the I-JAR that runs in step with the tree
COUNTERS = 2

_LEVEL_TICKS = 500
_NO_FLOOR: Any = np.int64(0)  # for a literal, numba would compile `iterate` a second time


class Outcome(IntEnum):
    SUSPENDED = 0
    TREE_IMPROVED = 1  # the graph of `Workspace.held` has a schedule that was within the horizon
    IJAR_IMPROVED = 2  # the best schedule of `Workspace.free` is within the horizon
    EXHAUSTED = 3
    TRAIL_FULL = 4
    TREE_FULL = 5


class Guidance(NamedTuple):
    upper_bounds: bool
    branch_order: bool
    variable_selection: bool


class Workspace(NamedTuple):
    guidance: Guidance
    move_ticks: int  # the cost of a move of I-JAR
    free: Walk  # I-JAR over all schedules
    held: Walk  # a node's schedule, and I-JAR within the node's arcs
    dispatcher: Dispatcher
    blocks: Blocks
    arcs: Array  # scratch
    counters: Array


@inline
def _apply(store: Store, tree: KeptTree, arcs: Array, level: int) -> bool:
    """Immediate selection and pruning, below the branch that the path takes at `level`.

    A preemptive one-machine bound past the horizon is an overloaded set, on which `propagate` fails.
    """
    undo(store.trail, tree.path[level, MARK])
    store.registers[TICKS] += _LEVEL_TICKS
    for arc in range(list_arcs(tree.records, tree.path[level, NODE], tree.path[level, BRANCH], arcs)):
        if not precedes(store, arcs[arc, 0], arcs[arc, 1]):
            order(store, arcs[arc, 0], arcs[arc, 1])
    if not propagate(store):
        return False
    tree.path[level + 1, MARK] = mark(store.trail)
    tree.counters[APPLIED] = level + 1
    return True


@inline
def _improve_within_node(walk: Walk, moves: int) -> None:
    begin(walk)
    iterate(walk, moves, _NO_FLOOR)
    for place in range(len(walk.best_order)):
        walk.graph.order[at(place)] = walk.best_order[at(place)]


@kernel
def explore(store: Store, tree: KeptTree, space: Workspace, last_tick: int, last_node: int) -> Outcome:
    """Goes on to a better schedule, or until the count of ticks or of nodes reaches its last."""
    registers, counters, graph = store.registers, space.counters, space.held.graph
    while select(tree):
        if space.guidance.upper_bounds:
            owed = registers[TICKS] // space.move_ticks - counters[MOVES]
            iterate(space.free, owed, _NO_FLOOR)
            counters[MOVES] += owed
            if space.free.counters[BEST] <= registers[HORIZON]:
                return Outcome.IJAR_IMPROVED
        if counters[NODES] >= last_node or registers[TICKS] >= last_tick:
            return Outcome.SUSPENDED
        if not has_room(store.trail):
            return Outcome.TRAIL_FULL
        if not can_grow(tree, 2 * len(graph.order)):
            return Outcome.TREE_FULL

        # The store catches up with the path one level at a time. Only the last is a new node.
        level = tree.counters[APPLIED]
        new = level == tree.counters[DEPTH]
        counters[NODES] += new
        if not _apply(store, tree, space.arcs, level) or (
            new and not dispatch(store, space.dispatcher, graph.order)
        ):
            cut(tree, level, CLOSED)
        elif new:
            if space.guidance.variable_selection:
                equivalent = registers[TICKS] // (counters[NODES] * space.move_ticks) + 1
                _improve_within_node(space.held, equivalent)
            makespan = link(graph)
            improved = makespan <= registers[HORIZON]
            registers[HORIZON] = min(registers[HORIZON], makespan - 1)
            if not add_branches(store, graph, space.blocks, tree, makespan):
                cut(tree, level, CLOSED)
            if improved:
                return Outcome.TREE_IMPROVED
    return Outcome.EXHAUSTED
