"""The state of a search on a network: a window for each node, and the Booleans decided so far.

Node v is two *sides*. The cell of side 2v holds its earliest time, and that of side 2v + 1 its latest time
negated, so both only rise, and a rule written for one serves the other. A window is empty if they add up
to more than zero.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.network import VOID, Network
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.windows.agenda import Agenda, clear, new_agenda, post
from solvers.engines.windows.trail import EPOCH, TOP, Trail, assign, new_trail

TRUE, OPEN, FALSE = range(3)  # the status of a literal
NONE = -1

# The registers. No schedule above BOUND is wanted. The first ASSIGNED Booleans of `order` are decided, and
# the first WOKEN of those propagated. TICKS counts work: one for each propagation of a constraint.
BOUND, ASSIGNED, WOKEN, DEPTH, CONTRADICTED, FAILS, NODES, TICKS = range(8)

_LEAST_LOG, _LOG_PER_SIDE = 2**19, 16


class Edges(NamedTuple):
    """For each side, the arcs that leave it. A fixed arc has the last literal, which is always true."""

    first: Array
    target: Array
    length: Array
    literal: Array


class Objective(NamedTuple):
    """By job. Due dates are times of the end node. With no jobs, the objective is the time of `sink`."""

    sink: int
    end: Array
    due: Array
    earliness: Array
    tardiness: Array


class Engine(NamedTuple):
    edges: Edges
    objective: Objective
    tail: Array  # by literal, as in the network
    length: Array
    root: Array  # the cells before any propagation
    trail: Trail
    registers: Array
    status: Array
    order: Array  # literals: those assigned, in turn, and then one of each open Boolean
    place: Array  # of each Boolean in `order`
    changed: Agenda  # note: one more than the number of arcs that the change has come along
    anchor: Array  # by side, one that its last change came through
    failures: Array  # by Boolean, how often its constraint failed
    task_failures: Array  # by node, the sum over its Booleans


def new_engine(network: Network) -> Engine:
    nodes, booleans = len(network.earliest), network.booleans
    status = np.full(2 * booleans + 1, OPEN, np.uint8)
    status[-1] = TRUE
    root = np.stack([network.earliest, -network.latest], axis=1).ravel()
    return Engine(
        edges=edges_of(network),
        objective=objective_of(network),
        tail=network.tail.astype(np.uint32),
        length=network.length,
        root=root,
        trail=new_trail(root.copy())._replace(
            log=np.zeros(max(_LEAST_LOG, _LOG_PER_SIDE * len(root)), np.int64)
        ),
        registers=np.zeros(TICKS + 1, np.int64),
        status=status,
        order=2 * np.arange(booleans, dtype=np.uint32),
        place=np.arange(booleans, dtype=np.uint32),
        changed=new_agenda(2 * nodes),
        anchor=np.zeros(2 * nodes, np.int32),
        failures=np.zeros(booleans),
        task_failures=np.zeros(nodes),
    )


def objective_of(network: Network) -> Objective:
    if (costs := network.problem.costs) is None:
        return Objective(int(network.end[0]), *np.zeros((4, 0), np.int64))
    return Objective(NONE, network.end, costs.due - network.end_offset, *costs[1:])


def edges_of(network: Network) -> Edges:
    count = len(network.tail)
    tails = np.append(network.arcs[:, 0], network.tail)
    heads = np.append(network.arcs[:, 1], network.tail[np.arange(count) ^ 1])
    source, target = np.append(2 * tails, 2 * heads + 1), np.append(2 * heads, 2 * tails + 1)
    lengths = np.append(network.arcs[:, 2], network.length)
    order = np.argsort(source, kind="stable")
    order = order[np.tile(lengths != VOID, 2)[order]]
    literal = np.append(np.full(len(network.arcs), count), np.arange(count))
    return Edges(
        first=np.searchsorted(source[order], np.arange(2 * len(network.earliest) + 1)),
        target=target[order].astype(np.uint32),
        length=lengths[order % max(1, len(tails))],
        literal=literal[order % max(1, len(tails))].astype(np.uint32),
    )


@inline
def settle(engine: Engine, literal: int) -> None:
    """Makes an open literal true. Propagation will take it from there."""
    order, count = engine.order, engine.registers[ASSIGNED]
    engine.status[at(literal)], engine.status[at(literal ^ 1)] = TRUE, FALSE
    place, displaced = engine.place[at(literal >> 1)], order[at(count)]
    order[place], engine.place[at(displaced >> 1)] = displaced, place
    order[at(count)], engine.place[at(literal >> 1)] = literal, count
    engine.registers[ASSIGNED] = count + 1


@inline
def reopen(engine: Engine, count: int) -> None:
    """Keeps only the first `count` assignments."""
    for place in range(count, engine.registers[ASSIGNED]):
        literal = engine.order[at(place)] + 0
        engine.status[at(literal)] = engine.status[at(literal ^ 1)] = OPEN
    engine.registers[ASSIGNED] = engine.registers[WOKEN] = count


@inline
def raise_side(engine: Engine, side: int, value: int, anchor: int, arcs: int) -> bool:
    """Raises a cell to `value`, which came through `anchor` and along so many `arcs`. False on a failure.

    A change that comes round to a side that it has passed has found a cycle of positive length, and would
    creep on up to the horizon. Moving the anchor up at each power of two, as in Brent's method, catches
    that within a few laps, and the count of arcs makes sure.
    """
    cells = engine.trail.cells
    if (value + cells[at(side ^ 1)] > 0) | (side == anchor) | (arcs > len(cells)):
        return False
    assign(engine.trail, side, value)
    post(engine.changed, side, arcs + 1)
    engine.anchor[at(side)] = side if (arcs & (arcs - 1) == 0) & (arcs >= 8) else anchor
    return True


@inline
def start_afresh(engine: Engine) -> None:
    """Empties the log, and leaves the windows to be worked out again from the root and the true arcs."""
    trail = engine.trail
    clear(engine.changed)
    trail.counters[TOP] = 0
    trail.counters[EPOCH] += 1
    sides = len(trail.cells)
    for turn in range(sides):
        side = 2 * turn if 2 * turn < sides else 2 * (sides - turn) - 1  # each job in its own direction
        trail.cells[at(side)], engine.anchor[at(side)] = engine.root[at(side)], NONE
        post(engine.changed, side, 1)
        if engine.root[at(side)] + engine.root[at(side ^ 1)] > 0:
            engine.registers[CONTRADICTED] = 1


@inline
def blame(engine: Engine, literal: int) -> None:
    """Adds a failure to the weight of a literal's constraint."""
    if literal < len(engine.tail):
        engine.failures[at(literal >> 1)] += 1
        engine.task_failures[engine.tail[at(literal)]] += 1
        engine.task_failures[engine.tail[at(literal ^ 1)]] += 1
