"""Depth-first search over the Booleans."""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.branching import Branching, choose_boolean, choose_value
from solvers.engines.booleans.engine import (
    ASSIGNED,
    CONTRADICTED,
    DEPTH,
    FAILS,
    NODES,
    NONE,
    TICKS,
    Engine,
    reopen,
    settle,
    start_afresh,
)
from solvers.engines.booleans.nogoods import Clauses, require, watch_all
from solvers.engines.booleans.propagation import propagate
from solvers.engines.booleans.relaxation import Relaxation, relax
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.windows.agenda import clear, waiting
from solvers.engines.windows.trail import TOP, has_room, mark, undo

PAUSED, FOUND, EXHAUSTED, CUT_OFF = range(4)


class Path(NamedTuple):
    """By depth: a decision, whether it has been refuted, and the state before it."""

    literal: Array
    refuted: Array
    assigned: Array
    mark: Array  # negative once the log has forgotten it


def new_path(booleans: int) -> Path:
    return Path(*(np.zeros(booleans, kind) for kind in (np.int32, np.bool_, np.int32, np.int32)))


@kernel
def go_to_root(engine: Engine, clauses: Clauses, assumptions: Array) -> None:
    engine.registers[DEPTH] = engine.registers[CONTRADICTED] = 0
    engine.registers[TICKS] += len(engine.order) + len(clauses.next_watch) + len(engine.root)
    reopen(engine, 0)
    start_afresh(engine)
    for literal in assumptions:
        require(engine, literal)
    watch_all(engine, clauses)


@kernel
def descend(
    engine: Engine,
    clauses: Clauses,
    relaxation: Relaxation,
    branching: Branching,
    path: Path,
    generator: Array,
    most_ticks: int,
    most_fails: int,
) -> int:
    """Searches on, until a schedule is FOUND, the tree is EXHAUSTED, or a register reaches its most.

    A schedule is the earliest times, or for costs the relaxation's. The caller must then lower the bound.
    With no ticks allowed, it only propagates.
    """
    registers = engine.registers
    while True:
        if not has_room(engine.trail):
            _forget_older_half(engine, path)
        consistent = propagate(engine, clauses)
        if consistent and registers[TICKS] >= most_ticks:
            return PAUSED
        if consistent and engine.objective.sink == NONE:
            assigned = registers[ASSIGNED]
            timed = branching.only_broken or assigned == len(engine.order)
            consistent = not timed or relax(engine, relaxation)
            if consistent and waiting(engine.changed):
                consistent = propagate(engine, clauses)
                if consistent and registers[ASSIGNED] > assigned:
                    continue
            clear(engine.changed)
        if consistent:
            literal = choose_boolean(engine, branching, relaxation.flow.time, generator)
            if literal == NONE:
                return FOUND
            _decide(engine, path, choose_value(engine, branching, literal))
            continue
        registers[FAILS] += 1
        if not _backtrack(engine, path):
            return EXHAUSTED
        if registers[FAILS] >= most_fails:
            return CUT_OFF


@inline
def _decide(engine: Engine, path: Path, literal: int) -> None:
    depth = at(engine.registers[DEPTH])
    path.literal[depth], path.refuted[depth] = literal, False
    path.assigned[depth], path.mark[depth] = engine.registers[ASSIGNED], mark(engine.trail)
    engine.registers[DEPTH] += 1
    engine.registers[NODES] += 1
    settle(engine, literal)


@inline
def _backtrack(engine: Engine, path: Path) -> bool:
    """Refutes the deepest decision that stands. False if there is none."""
    depth = engine.registers[DEPTH] - 1
    while depth >= 0 and path.refuted[at(depth)]:
        depth -= 1
    engine.registers[DEPTH] = depth + 1
    if depth < 0:
        return False
    reopen(engine, path.assigned[at(depth)] + 0)
    if path.mark[at(depth)] < 0:
        start_afresh(engine)
    else:
        undo(engine.trail, path.mark[at(depth)] + 0)
    path.refuted[at(depth)] = True
    engine.registers[NODES] += 1
    settle(engine, path.literal[at(depth)] ^ 1)
    return True


@inline
def _forget_older_half(engine: Engine, path: Path) -> None:
    """A dive in a large network would log hundreds of megabytes, and seldom comes back far."""
    trail = engine.trail
    dropped = trail.counters[TOP] // 4 * 2
    trail.counters[TOP] -= dropped
    for place in range(trail.counters[TOP]):
        trail.log[at(place)] = trail.log[at(place + dropped)]
    for depth in range(engine.registers[DEPTH]):
        path.mark[at(depth)] = max(-1, path.mark[at(depth)] - dropped)
