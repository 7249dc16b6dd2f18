"""Bounds consistency on precedences, disjuncts and the objective (Grimes and Hebrard 2015, 3.1.1)."""

from solvers.engines.booleans.engine import (
    ASSIGNED,
    BOUND,
    CONTRADICTED,
    FALSE,
    NONE,
    TICKS,
    TRUE,
    WOKEN,
    Engine,
    blame,
    raise_side,
    settle,
)
from solvers.engines.booleans.nogoods import Clauses, wake_clauses
from solvers.engines.compiling.jit import at, inline
from solvers.engines.windows.agenda import clear, take, waiting

# The costs and the arcs can tighten each other by a unit at a time. Stopping early only weakens them.
_COST_ROUNDS = 12
_CALL_TICKS = 8


@inline
def propagate(engine: Engine, clauses: Clauses) -> bool:
    """False if no schedule within the bound fits. The engine must then be undone."""
    registers, cells, sink = engine.registers, engine.trail.cells, engine.objective.sink
    consistent, rounds = registers[CONTRADICTED] == 0, _COST_ROUNDS
    if sink != NONE:
        rounds = 0
        if consistent and -registers[BOUND] > cells[at(2 * sink + 1)]:
            consistent = raise_side(engine, 2 * sink + 1, -registers[BOUND], NONE, 0)
    while consistent:
        if registers[WOKEN] < registers[ASSIGNED]:
            literal = engine.order[at(registers[WOKEN])] + 0
            registers[WOKEN] += 1
            consistent = _impose(engine, literal) and wake_clauses(engine, clauses, literal ^ 1)
        elif waiting(engine.changed):
            side, arcs = take(engine.changed)
            consistent = _follow_arcs(engine, side, arcs)
        elif rounds > 0:
            consistent = _limit_costs(engine)
            rounds = rounds - 1 if waiting(engine.changed) else 0
        else:
            return True
    clear(engine.changed)
    return False


@inline
def _impose(engine: Engine, literal: int) -> bool:
    """Propagates the arc of a literal that has become true, in both directions."""
    cells = engine.trail.cells
    source, target = 2 * engine.tail[at(literal)], 2 * engine.tail[at(literal ^ 1)]
    engine.registers[TICKS] += _CALL_TICKS
    for _ in range(2):
        value = cells[at(source)] + engine.length[at(literal)]
        if value > cells[at(target)] and not raise_side(engine, target, value, source, 1):
            blame(engine, literal)
            return False
        source, target = target + 1, source + 1
    return True


@inline
def _follow_arcs(engine: Engine, side: int, arcs: int) -> bool:
    """Pushes along the true arcs of a side that has risen, and rules out open arcs that no longer fit."""
    edges, cells = engine.edges, engine.trail.cells
    own, anchor = cells[at(side)], engine.anchor[at(side)] + 0
    first, stop = edges.first[at(side)], edges.first[at(side + 1)]
    engine.registers[TICKS] += stop - first + _CALL_TICKS
    for edge in range(first, stop):
        target, literal = edges.target[at(edge)] + 0, edges.literal[at(edge)] + 0
        value, status = own + edges.length[at(edge)], engine.status[at(literal)] + 0
        # One rare branch in place of three that mispredict. With TRUE = 0 and OPEN = 1, the limit is the
        # target's earliest time for a true arc, and its latest for an open one.
        is_open = status & 1
        limit = (cells[at(target ^ is_open)] ^ -is_open) + is_open + ((status & FALSE) << 60)
        if value > limit:
            if status != TRUE:
                settle(engine, literal ^ 1)
            elif not raise_side(engine, target, value, anchor, arcs):
                blame(engine, literal)
                return False
    return True


@inline
def _limit_costs(engine: Engine) -> bool:
    """Keeps each job's end where its cost, with the least that the others can have, is within the bound."""
    objective, cells = engine.objective, engine.trail.cells
    slack = engine.registers[BOUND]
    engine.registers[TICKS] += 4 * len(objective.end)
    for job in range(len(objective.end)):
        slack -= _least_cost(engine, job)
    if slack < 0:
        return False
    for job in range(len(objective.end)):
        allowed = slack + _least_cost(engine, job)
        side, due, rate = 2 * objective.end[at(job)], objective.due[at(job)], objective.earliness[at(job)]
        for _ in range(2):
            too_far = rate * (due - cells[at(side)]) > allowed
            if too_far and not raise_side(engine, side, due - allowed // rate, NONE, 0):
                return False
            side, due, rate = side + 1, -due, objective.tardiness[at(job)]
    return True


@inline
def _least_cost(engine: Engine, job: int) -> int:
    objective, cells = engine.objective, engine.trail.cells
    side, due = 2 * objective.end[at(job)], objective.due[at(job)]
    late, early = cells[at(side)] - due, due + cells[at(side + 1)]
    return max(0, objective.tardiness[at(job)] * late, objective.earliness[at(job)] * early)
