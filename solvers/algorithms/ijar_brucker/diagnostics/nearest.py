"""How far a schedule is from the nearest one within a given makespan.

Branching on blocks finds better schedules, not nearer ones, so this search has its own. A node gives each
open pair the order of the *centre*. If that fits the horizon, it is the node's nearest schedule. If not,
the node branches on an open pair of a path that is too long.
"""

import itertools
from typing import NamedTuple

import numpy as np

from solvers.algorithms.ijar_brucker.branching import precedes
from solvers.algorithms.ijar_brucker.diagnostics.limits import DEFAULT_LIMITS, CensoredError, Limits
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.graph.orders import order_of
from solvers.engines.windows.precedences import order
from solvers.engines.windows.propagation import propagate
from solvers.engines.windows.store import HORIZON, MIRROR, Store, earliest_end, new_store
from solvers.engines.windows.trail import mark, undo
from solvers.problems.model import Problem, Solution

_DEPTH, _NEAREST = range(2)
_KEPT, _OPEN, _REVERSED = range(3)
_NO_ARC = -1
_STEP_NODES = 10_000


class _Centre(NamedTuple):
    arcs: Array  # rows of two tasks, and whether they are of different jobs
    choices: Array  # for each open choice, the trail's mark and the arc
    counters: Array
    # Scratch.
    state: Array  # of each arc
    head: Array  # of each task
    last_open: Array  # for each task, the last open arc of the path that gave it its head


@inline
def _count_reversed(store: Store, centre: _Centre) -> int:
    count = 0
    for arc in range(len(centre.arcs)):
        before, after, state = centre.arcs[arc, 0], centre.arcs[arc, 1], _KEPT
        if centre.arcs[arc, 2] and not precedes(store, before, after):
            state = _REVERSED if precedes(store, after, before) else _OPEN
        centre.state[arc] = state
        count += state == _REVERSED
    return count


@inline
def _conflict(store: Store, centre: _Centre) -> int:
    """An open arc of a cycle or of a path past the horizon, or _NO_ARC if the open arcs make neither."""
    head, last_open = centre.head, centre.last_open
    for task in range(len(head)):
        head[task] = store.trail.cells[task]
    changed = True
    while changed:
        changed = False
        for arc in range(len(centre.arcs)):
            flip = np.int64(centre.state[arc] == _REVERSED)
            before, after = centre.arcs[arc, flip], centre.arcs[arc, 1 - flip]
            start = head[at(before)] + store.duration[at(before)]
            if start > head[at(after)]:
                # The store is propagated, so a fixed arc raises a head only if an open one came before it.
                head[at(after)], changed = start, True
                last_open[at(after)] = arc if centre.state[arc] == _OPEN else last_open[at(before)]
                if start + earliest_end(store, after ^ MIRROR) > store.registers[HORIZON]:
                    return last_open[at(after)]
    return _NO_ARC


@kernel
def _search(store: Store, centre: _Centre, nodes: int) -> bool:
    """Goes on for so many nodes, and tells whether the tree is exhausted."""
    arcs, choices, counters = centre.arcs, centre.choices, centre.counters
    for _ in range(nodes):
        arc, depth = _NO_ARC, counters[_DEPTH]
        distance = _count_reversed(store, centre) if propagate(store) else counters[_NEAREST]
        if distance < counters[_NEAREST]:
            arc = _conflict(store, centre)
            if arc == _NO_ARC:
                counters[_NEAREST] = distance
        if arc != _NO_ARC:
            choices[depth, 0], choices[depth, 1] = mark(store.trail), arc
            counters[_DEPTH], before, after = depth + 1, arcs[arc, 0], arcs[arc, 1]
        elif depth:
            undo(store.trail, choices[depth - 1, 0])
            arc = choices[depth - 1, 1]
            counters[_DEPTH], before, after = depth - 1, arcs[arc, 1], arcs[arc, 0]
        else:
            return True
        order(store, before, after)
    return False


def nearest_distance(
    problem: Problem, centre: Solution, makespan: int, limits: Limits = DEFAULT_LIMITS
) -> int | None:
    """The fewest pairs of one machine that a schedule within `makespan` orders otherwise than `centre`.

    None if there is no such schedule. Durations must be positive.
    """
    store, task = new_store(problem, min(makespan, problem.horizon))
    sequence = order_of(problem, centre)
    job, machine = problem.job.tolist(), problem.machine.tolist()
    arcs = [
        (task[before], task[after], job[before] != job[after])
        for before, after in itertools.combinations(sequence.tolist(), 2)
        if (after == before + 1 if job[before] == job[after] else machine[before] == machine[after])
    ]
    # Each choice on the path logs each cell once at most.
    log = np.zeros(2 * len(store.trail.cells) * (len(arcs) + 2), np.int64)
    store = store._replace(trail=store.trail._replace(log=log))
    state = _Centre(
        arcs=np.array(arcs, np.int64).reshape(-1, 3),
        choices=np.zeros((len(arcs), 2), np.int64),
        counters=np.array([0, len(arcs) + 1], np.int64),
        state=np.zeros(len(arcs), np.int64),
        head=np.zeros_like(store.duration),
        last_open=np.zeros_like(store.duration),
    )
    left = limits.nodes
    while not _search(store, state, min(left, _STEP_NODES)):
        left -= _STEP_NODES
        if left <= 0:
            raise CensoredError
    return int(state.counters[_NEAREST]) if state.counters[_NEAREST] <= len(arcs) else None
