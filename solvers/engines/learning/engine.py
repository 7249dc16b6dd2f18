"""The state of a learning search: bounds, and the trail of events that raised them.

Every variable, Boolean or time, is two *sides*. The cell of the even side holds its least value, and that of
the odd side its greatest negated, so cells only rise. The Booleans come first, so a literal of the network is
a side. An *atom* says that a cell is at least some value. Its opposite is that the other side is at least
one minus that value. An atom is packed into one integer, with the side in the low bits.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import FALSE, NONE, OPEN, TRUE, edges_of
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline

(
    BOUND,  # no schedule above it is wanted
    TOP,  # events on the trail
    HEAD,  # those of them that have been propagated
    SURVEYED,  # those of them that the rules on resources have seen
    LEVEL,
    ASSIGNED,  # Booleans at the front of `order`
    REASONS,  # where the next listed reason goes in `atoms`
    FAILED,  # 1 if the slot after the last event describes a failure
    FULL,  # a bit for each array that needs more room; inferences are dropped until it has it
    CLAUSES,
    CLAUSE_END,  # where the next clause goes in `atoms`
    WATCH_END,
    FAILS,
    RESTART_AT,
    RESTARTS,
    RESTART_SPAN,
    HINTS,  # of the failure that is being explained
    NOTES,  # where the next note goes
    TICKS,
) = range(19)
GROWING = ("events", "atoms", "clauses", "watches")
EVENTS_FULL, ATOMS_FULL, CLAUSES_FULL, WATCHES_FULL = (1 << bit for bit in range(len(GROWING)))

# Why an event happened. GIVEN is a decision, or a fact at the root. LISTED has a nogood at `first`. ARC has
# the sum of the events `first` and `second`, which could have been less by `slack`, and the event `literal`.
GIVEN, LISTED, ARC = range(3)

_WORD, _INDEX = np.int64, np.int32
EVENT = np.dtype(
    [
        *((name, _WORD) for name in ("value", "rise", "slack")),
        ("need", _WORD),  # during analysis, how much of `value` matters
        *((name, _INDEX) for name in ("side", "previous", "level", "first", "second", "literal")),
        ("anchor", _INDEX),  # a side that the change came through, and the number of arcs that it came along
        ("arcs", np.uint16),
        ("kind", np.uint8),
        ("mark", np.uint8),
    ],
    align=True,
)
SIDE = np.dtype(
    [
        ("latest", _INDEX),  # its last event, or NONE if it stands as at the root
        ("handled", _INDEX),  # propagation has covered its events up to this one
        *((name, _INDEX) for name in ("first_watch", "watches", "watch_room")),
        ("held", _INDEX),  # during analysis, its place in the clause, or NONE
    ],
    align=True,
)
EDGE = np.dtype([("length", _WORD), ("target", np.uint32), ("literal", np.uint32)], align=True)
MARK = np.dtype([(name, _WORD) for name in ("top", "assigned", "reasons", "stamp")], align=True)
CLAUSE = np.dtype([("start", _WORD), ("glue", _WORD)], align=True)
WATCH = np.dtype([("threshold", _WORD), ("blocker", _WORD), ("start", _WORD)], align=True)

# A list in `atoms` begins with its size, the count of failures when it last explained one, and its step. The
# step of a learned clause is the count of failures when it was learned, above the number of its search. That
# of an edge finding is negative, and any other is 0.
SIZE, USED, STEP, HEADER = range(4)
NUMBER_BITS = 10


class Engine(NamedTuple):
    bits: int  # of the side in an atom
    base: int  # the first side of a time; the Boolean before it is always true
    sink: int  # the side that BOUND raises, or NONE for costs
    number: int  # among the searches of a run
    registers: Array
    cells: Array
    status: Array  # by literal; the entries of other sides mean nothing
    sides: Array
    events: Array
    marks: Array  # by level, the state before its decision
    first_edge: Array  # by side of a time
    edges: Array
    tail: Array  # by literal, as in the network
    length: Array
    order: Array  # literals: those that are true and propagated, and then one of each other Boolean
    place: Array
    atoms: Array  # clauses in the first half, and the reasons of events in the second
    clauses: Array
    watches: Array
    hints: Array  # see `notes`, like the next
    notes: Array


def side_bits(variables: int) -> int:
    return (2 * variables + 2).bit_length()


def new_engine(network: Network, number: int = 0) -> Engine:
    """`restore_root` must follow."""
    booleans, nodes = network.booleans, len(network.earliest)
    base, count = 2 * booleans + 2, 2 * (booleans + nodes) + 2
    plain = edges_of(network)
    # The other networks have so few clauses that they fit the room for learned ones.
    literals = sum(clause.size for clause in network.clauses) if network.problem.alternatives else 0
    edges = np.zeros(len(plain.target), EDGE)
    edges["length"], edges["target"], edges["literal"] = plain.length, plain.target + base, plain.literal
    return Engine(
        bits=side_bits(booleans + nodes),
        base=base,
        sink=NONE if network.problem.costs else base + 2 * int(network.end[0]) + 1,
        number=number,
        registers=np.zeros(TICKS + 1, np.int64),
        cells=np.zeros(count, np.int64),
        status=np.zeros(count, np.uint8),
        sides=np.zeros(count, SIDE),
        events=np.zeros(2 * booleans + 32 * nodes, EVENT),
        marks=np.zeros(booleans + 2, MARK),
        first_edge=plain.first,
        edges=edges,
        tail=network.tail.astype(np.uint32),
        length=network.length,
        order=np.zeros(booleans, np.uint32),
        place=np.zeros(booleans, np.uint32),
        atoms=np.zeros(8 * count + 6 * literals, np.int64),
        clauses=np.zeros(count + literals // 2, CLAUSE),
        watches=np.zeros(8 * nodes + 2 * literals, WATCH),
        hints=np.zeros(1, np.int64),
        notes=np.zeros(0, np.int64),
    )


def cells_of(network: Network, earliest: Array, latest: Array, true: Array) -> Array:
    """The cells of these windows, with the literals `true` and all other Booleans open."""
    booleans = np.tile([0, -1], network.booleans + 1)
    booleans[true] += 1
    booleans[-2] = 1
    return np.append(booleans, np.stack([earliest, -latest], axis=1))


def atom_of_literal(engine: Engine, literals: Array) -> Array:
    return ((1 - (literals & 1)) << engine.bits) | literals


@inline
def atom_of(engine: Engine, side: int, value: int) -> int:
    return (value << engine.bits) | side


@inline
def parts_of(engine: Engine, atom: int) -> tuple[int, int]:
    return atom & ((1 << engine.bits) - 1), atom >> engine.bits


@inline
def push(engine: Engine, side: int, value: int, kind: int, first: int) -> Array:
    """Raises a cell, and gives the event. On a full trail the cell stays, and the event is a spare."""
    registers, top = engine.registers, engine.registers[TOP]
    event = engine.events[at(top)]
    if top + 1 == len(engine.events):
        registers[FULL] |= EVENTS_FULL
        return event
    event["side"], event["value"], event["rise"] = side, value, value - engine.cells[at(side)]
    event["previous"], event["level"] = engine.sides[at(side)]["latest"], registers[LEVEL]
    event["kind"], event["first"], event["mark"] = kind, first, 0
    event["anchor"], event["arcs"] = side, 0
    engine.cells[at(side)], engine.sides[at(side)]["latest"] = value, top
    engine.status[at(side)], engine.status[at(side ^ 1)] = TRUE, FALSE
    registers[TOP] = top + 1
    return event


@inline
def fail(engine: Engine, kind: int, first: int) -> Array:
    """Gives the description of a failure, which is like that of an event."""
    event = engine.events[at(engine.registers[TOP])]
    event["kind"], event["first"], event["value"] = kind, first, 0
    engine.registers[FAILED] = 1
    return event


@inline
def enforce(engine: Engine, start: int) -> None:
    """Takes a list whose atoms cannot all hold, and do hold from the second on. Makes the first false."""
    side, value = parts_of(engine, engine.atoms[at(start + HEADER)])
    if engine.cells[at(side)] >= value:
        fail(engine, LISTED, start)
    elif engine.cells[at(side ^ 1)] < 1 - value:
        push(engine, side ^ 1, 1 - value, LISTED, start)


@inline
def begin_reason(engine: Engine, most: int) -> int:
    """The start of an empty list with room for `most` atoms until the next is begun, or else NONE."""
    start = engine.registers[REASONS]
    if start + HEADER + most > len(engine.atoms):
        engine.registers[FULL] |= ATOMS_FULL
        return NONE
    engine.atoms[at(start + SIZE)] = engine.atoms[at(start + STEP)] = 0
    engine.registers[REASONS] = start + HEADER
    return start


@inline
def add_reason(engine: Engine, start: int, side: int, value: int) -> None:
    engine.atoms[at(engine.registers[REASONS])] = atom_of(engine, side, value)
    engine.registers[REASONS] += 1
    engine.atoms[at(start + SIZE)] += 1


@inline
def count_as_assigned(engine: Engine, literal: int) -> None:
    order, count = engine.order, engine.registers[ASSIGNED]
    place, displaced = engine.place[at(literal >> 1)], order[at(count)]
    order[place], engine.place[at(displaced >> 1)] = displaced, place
    order[at(count)], engine.place[at(literal >> 1)] = literal, count
    engine.registers[ASSIGNED] = count + 1


@inline
def open_level(engine: Engine) -> None:
    registers = engine.registers
    mark = engine.marks[at(registers[LEVEL])]
    mark["top"], mark["assigned"], mark["reasons"] = registers[TOP], registers[ASSIGNED], registers[REASONS]
    registers[LEVEL] += 1


@inline
def return_to(engine: Engine, level: int) -> None:
    """Undoes the decisions after the first `level`, and all that came of them."""
    registers, mark = engine.registers, engine.marks[at(level)]
    if level == registers[LEVEL]:
        return
    for index in range(registers[TOP] - 1, mark["top"] - 1, -1):
        event = engine.events[at(index)]
        side = event["side"]
        engine.cells[at(side)] -= event["rise"]
        engine.sides[at(side)]["latest"], engine.sides[at(side)]["handled"] = event["previous"], NONE
        engine.status[at(side)] = engine.status[at(side ^ 1)] = OPEN
    registers[TICKS] += 4 * (registers[TOP] - mark["top"])
    registers[TOP] = registers[HEAD] = registers[SURVEYED] = mark["top"]
    registers[ASSIGNED], registers[REASONS] = mark["assigned"], mark["reasons"]
    registers[LEVEL], registers[FAILED] = level, 0


@inline
def forget_root(engine: Engine) -> None:
    """Empties the trail at a propagated root, whose facts never need explaining."""
    registers = engine.registers
    for index in range(registers[TOP]):
        entry = engine.sides[at(engine.events[at(index)]["side"])]
        entry["latest"] = entry["handled"] = NONE
    registers[TOP] = registers[HEAD] = registers[SURVEYED] = 0
    registers[REASONS] = len(engine.atoms) // 2
