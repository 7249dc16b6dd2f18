"""Propagation of difference constraints and clauses. An arc's events point to their causes, and the values
that explain them are worked out only if a failure asks."""

from solvers.engines.booleans.engine import FALSE, NONE, TRUE
from solvers.engines.compiling.jit import at, inline
from solvers.engines.learning.clauses import wake_clauses
from solvers.engines.learning.engine import (
    ARC,
    FAILED,
    HEAD,
    LISTED,
    TICKS,
    TOP,
    Engine,
    add_reason,
    begin_reason,
    count_as_assigned,
    fail,
    push,
)

_EVENT_TICKS = 16
MOST_ARCS = 2**15


@inline
def propagate(engine: Engine) -> None:
    """Until every event has been followed up, or one has failed."""
    registers = engine.registers
    while registers[HEAD] < registers[TOP] and not registers[FAILED]:
        index = registers[HEAD]
        registers[HEAD] = index + 1
        event = engine.events[at(index)]
        side = event["side"] + 0
        entry = engine.sides[at(side)]
        if entry["handled"] >= index:
            continue
        entry["handled"] = entry["latest"]
        registers[TICKS] += _EVENT_TICKS
        if side < engine.base:
            _impose(engine, side)
        else:
            _follow_arcs(engine, side)
        if entry["watches"] and not registers[FAILED]:
            wake_clauses(engine, side, event["value"] - event["rise"])


@inline
def _impose(engine: Engine, literal: int) -> None:
    """Propagates the arc of a literal that has become true, in both directions."""
    count_as_assigned(engine, literal)
    source = engine.base + 2 * engine.tail[at(literal)]
    target = engine.base + 2 * engine.tail[at(literal ^ 1)]
    for _ in range(2):
        value = engine.cells[at(source)] + engine.length[at(literal)]
        if value > engine.cells[at(target)]:
            cause = engine.sides[at(source)]["latest"] + 0
            if not _push_along(engine, cause, target, value, literal, source, 0):
                return
        source, target = target + 1, source + 1


@inline
def _follow_arcs(engine: Engine, side: int) -> None:
    """Pushes along the true arcs of a side that has risen, and rules out open arcs that no longer fit."""
    cells, cause = engine.cells, engine.sides[at(side)]["latest"] + 0
    own, anchor, arcs = cells[at(side)], engine.events[at(cause)]["anchor"], engine.events[at(cause)]["arcs"]
    first, stop = engine.first_edge[at(side - engine.base)], engine.first_edge[at(side - engine.base + 1)]
    engine.registers[TICKS] += stop - first
    for number in range(first, stop):
        edge = engine.edges[at(number)]
        target, literal = edge["target"] + 0, edge["literal"] + 0
        value, status = own + edge["length"], engine.status[at(literal)] + 0
        is_open = status & 1  # one rare branch, as in `solvers.engines.booleans.propagation`
        if value <= (cells[at(target ^ is_open)] ^ -is_open) + is_open + ((status & FALSE) << 60):
            continue
        if status != TRUE:
            event = push(engine, literal ^ 1, literal & 1, ARC, cause)
            event["second"], event["literal"] = engine.sides[at(target ^ 1)]["latest"], NONE
            event["slack"] = value + cells[at(target ^ 1)] - 1
        elif not _push_along(engine, cause, target, value, literal, anchor + 0, arcs + 0):
            return


@inline
def _push_along(
    engine: Engine, cause: int, target: int, value: int, literal: int, anchor: int, arcs: int
) -> bool:
    """Raises `target` by a true arc from the event `cause`. False on a failure.

    A change that comes round to its anchor has found a cycle of positive length. The anchor moves up at each
    power of two, as in Brent's method.
    """
    excess = value + engine.cells[at(target ^ 1)]
    if target == anchor:
        _refute_cycle(engine, target, cause, literal, arcs)
        return False
    if excess > 0:
        event = fail(engine, ARC, cause)
        event["second"], event["slack"] = engine.sides[at(target ^ 1)]["latest"], excess - 1
    else:
        event = push(engine, target, value, ARC, cause)
        event["second"], event["slack"] = NONE, 0
        event["anchor"] = target if (arcs & (arcs - 1) == 0) & (arcs >= 8) else anchor
        event["arcs"] = arcs + 1 if arcs < MOST_ARCS else MOST_ARCS // 2 + 1
    event["literal"] = engine.sides[at(literal)]["latest"]
    return excess <= 0


@inline
def _refute_cycle(engine: Engine, anchor: int, cause: int, literal: int, arcs: int) -> None:
    """The literals of the cycle's arcs cannot all hold, whatever the times."""
    start = begin_reason(engine, arcs + 1)
    if start == NONE:
        return
    add_reason(engine, start, literal, 1 - (literal & 1))
    while cause != NONE and engine.events[at(cause)]["side"] != anchor:
        event = engine.events[at(cause)]
        if event["literal"] != NONE:
            premise = engine.events[at(event["literal"])]
            add_reason(engine, start, premise["side"] + 0, premise["value"])
        cause = event["first"] + 0
    fail(engine, LISTED, start)
