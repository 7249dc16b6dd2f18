"""The cheapest times under the Booleans decided so far. Once all are decided, that is the best schedule."""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import ASSIGNED, BOUND, NONE, TICKS, TRUE, Engine, blame, raise_side
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.timing import flow as flows
from solvers.engines.timing.flow import (
    COST,
    ORIGIN,
    UNLIMITED,
    Flow,
    add,
    carries,
    due_arcs,
    hard_arcs,
    new_flow,
    rebase,
    remove,
)


class Relaxation(NamedTuple):
    """Boolean b has the slot `first_slot + b`. Its arc enters the flow only when the times break it."""

    flow: Flow
    first_due_slot: int  # the due dates' arcs end at `first_slot`
    first_slot: int
    held: Array  # the literals whose arcs are in the flow; the last entry is their number


def new_relaxation(network: Network) -> Relaxation:
    """For the makespan, or where the fixed arcs are infeasible, a stand-in that no search will use."""
    if (costs := network.problem.costs) is not None:
        arcs, end = network.arcs, network.end
        # A release date needs no arc of its own where an arc from an earlier node implies it.
        forward = arcs[(arcs[:, 0] < arcs[:, 1]) & (arcs[:, 0] != ORIGIN)]
        implied = network.earliest[forward[:, 0]] + forward[:, 2] >= network.earliest[forward[:, 1]]
        released = np.setdiff1d(np.arange(1, len(network.earliest)), forward[implied, 1])
        fixed = np.concatenate(
            [
                hard_arcs(ORIGIN, released, network.earliest[released]),
                hard_arcs(*arcs.T),
                due_arcs(end, costs.due - network.end_offset, *costs[1:], network.latest[end]),
            ]
        )
        if (flow := new_flow(network.earliest, fixed, network.booleans)) is not None:
            return Relaxation(
                flow, len(released) + len(arcs), len(fixed), np.zeros(network.booleans + 1, np.int32)
            )
    empty = new_flow(network.earliest, np.zeros((0, 4), np.int64), 0)
    assert empty is not None
    return Relaxation(empty, 0, 0, np.zeros(1, np.int32))


@kernel
def relax(engine: Engine, relaxation: Relaxation) -> bool:
    """Brings the flow in line with a consistent engine. False as soon as its cost passes the bound.

    It may narrow some windows, which are then still to be propagated.
    """
    flow, held, registers = relaxation.flow, relaxation.held, engine.registers
    true = engine.order[: registers[ASSIGNED]]
    registers[TICKS] += reflow(relaxation, engine.status, engine.tail, engine.length, true, registers[BOUND])
    if flow.registers[COST] <= registers[BOUND]:
        return _limit_by_prices(engine, relaxation)
    for place in range(held[-1]):  # the arcs that carry flow are what makes the cost
        if carries(flow, relaxation.first_slot + (held[at(place)] >> 1)):
            blame(engine, held[at(place)] + 0)
    return False


@inline
def reflow(relaxation: Relaxation, status: Array, tail: Array, length: Array, true: Array, bound: int) -> int:
    """Makes the times respect the `true` literals, or stops once the cost passes `bound`. Gives the work."""
    flow, held = relaxation.flow, relaxation.held
    count, crowded = 0, held[-1] > 3 * len(flow.time)
    for place in range(held[-1]):
        literal = held[at(place)] + 0
        slot = relaxation.first_slot + (literal >> 1)
        if status[at(literal)] != TRUE or (crowded and not carries(flow, slot)):
            remove(flow, slot)
        else:
            held[at(count)] = literal
            count += 1
    # Round and round the true literals, newest first, until a whole lap finds none broken.
    place, unbroken, ticks = len(true), 0, count
    while unbroken < len(true) and flow.registers[COST] <= bound:
        place = (place if place else len(true)) - 1
        literal = true[at(place)] + 0
        source, target = tail[at(literal)] + 0, tail[at(literal ^ 1)] + 0
        unbroken += 1
        ticks += 1
        if flow.time[at(source)] + length[at(literal)] > flow.time[at(target)]:
            add(flow, relaxation.first_slot + (literal >> 1), source, target, length[at(literal)], UNLIMITED)
            held[at(count)] = literal
            count, unbroken = count + 1, 0
    held[-1] = count
    rebase(flow)
    ticks += flow.registers[flows.TICKS]
    flow.registers[flows.TICKS] = 0
    return ticks


@inline
def _limit_by_prices(engine: Engine, relaxation: Relaxation) -> bool:
    """To break a due date's arc costs at least its room for each unit, on top of the relaxation's cost."""
    flow = relaxation.flow
    spare = engine.registers[BOUND] - flow.registers[COST]
    for half in range(2 * relaxation.first_due_slot, 2 * relaxation.first_slot):
        room, head = flow.room[at(half)], flow.target[at(half)]
        if room > 0:
            side = 2 * head if head != ORIGIN else 2 * flow.target[at(half ^ 1)] + 1
            value = flow.length[at(half)] - spare // room
            if value > engine.trail.cells[at(side)] and not raise_side(engine, side, value, NONE, 0):
                return False
    return True
