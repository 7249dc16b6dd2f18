"""From a failure to a clause: the first unique implication point, and minimisation.

An event is explained for the value that is needed of it, which may be less than the value that it gave. Its
causes then need less too, and so the clause is more general. The root has no events, so its facts drop out.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.branching import Branching, bump
from solvers.engines.learning.engine import (
    CLAUSE_END,
    FAILS,
    GIVEN,
    HEADER,
    HINTS,
    LISTED,
    NUMBER_BITS,
    SIZE,
    STEP,
    TICKS,
    TOP,
    USED,
    Engine,
    atom_of,
    parts_of,
)
from solvers.engines.learning.notes import hint

_UNSEEN, _SEEN, _IMPLIED, _NOT_IMPLIED = range(4)
_CAUSE = np.dtype([("event", np.int64), ("need", np.int64)], align=True)
_CAUSE_TICKS = 10
_MOST_PROBED, _MOST_PROBED_FOR_ONE = 4096, 100


class Scratch(NamedTuple):
    causes: Array  # of the event last explained
    clause: Array  # the atoms from earlier levels, one a side
    probed: Array  # the events that minimisation has marked


def new_scratch(engine: Engine, longest_reason: int) -> Scratch:
    causes, clause = (np.zeros(size, _CAUSE) for size in (longest_reason, len(engine.cells)))
    return Scratch(causes, clause, np.zeros(_MOST_PROBED, np.int64))


@inline
def resolve(engine: Engine, scratch: Scratch, branching: Branching) -> tuple[int, int]:
    """Explains the failure until one event of its deepest level is left.

    Gives that event, or NONE if the failure rests on the root alone, and the size of `scratch.clause`.
    """
    events, causes, clause = engine.events, scratch.causes, scratch.clause
    index, need, level, size, pending = engine.registers[TOP], 0, 0, 0, 0
    engine.registers[HINTS] = 0
    while True:
        count = _explain(engine, causes, index, need)
        for place in range(count if level == 0 else 0):
            level = max(level, events[at(causes[at(place)]["event"])]["level"])
        if level == 0:
            return NONE, 0
        for place in range(count):
            cause, need = causes[at(place)]["event"], causes[at(place)]["need"]
            event = events[at(cause)]
            if event["level"] == level:
                if event["mark"] == _UNSEEN:
                    event["mark"], event["need"] = _SEEN, need
                    pending += 1
                    bump(branching, event["side"] + 0, 1.0)
                event["need"] = max(event["need"], need)
                continue
            entry = engine.sides[at(event["side"])]
            if entry["held"] == NONE:
                entry["held"] = size
                size += 1
                bump(branching, event["side"] + 0, 1.0)
            elif clause[at(entry["held"])]["need"] >= need:
                continue
            clause[at(entry["held"])]["event"], clause[at(entry["held"])]["need"] = cause, need
        index -= 1
        while events[at(index)]["mark"] != _SEEN:
            index -= 1
        need, pending = events[at(index)]["need"], pending - 1
        if pending == 0:
            return index, size


@inline
def write_clause(
    engine: Engine, scratch: Scratch, branching: Branching, point: int, size: int
) -> tuple[int, int]:
    """Writes what `resolve` gave after the other clauses, with `point` first and the next deepest second.

    Gives the level at which the clause propagates, and its glue: the number of its levels.
    """
    events, atoms, clause, stamp = engine.events, engine.atoms, scratch.clause, 2 * engine.registers[FAILS]
    for place in range(size):
        engine.marks[at(events[at(clause[at(place)]["event"])]["level"])]["stamp"] = stamp
    start, own = engine.registers[CLAUSE_END], events[at(point)]["side"] + 0
    atoms[at(start + HEADER)] = atom_of(engine, own, events[at(point)]["need"])
    end, deepest, glue, probed = start + HEADER + 1, 0, 1, 0
    for place in range(size):
        index, need = clause[at(place)]["event"], clause[at(place)]["need"]
        event = events[at(index)]
        if event["side"] == own:
            continue
        implied, probed = _is_implied(engine, scratch, branching, index, need, probed)
        if implied:
            continue
        atoms[at(end)] = atom_of(engine, event["side"] + 0, need)
        if event["level"] > deepest:
            deepest = event["level"] + 0
            atoms[at(end)], atoms[at(start + HEADER + 1)] = atoms[at(start + HEADER + 1)], atoms[at(end)]
        end += 1
        mark = engine.marks[at(event["level"])]
        glue += mark["stamp"] == stamp
        mark["stamp"] = stamp + 1
    for place in range(size):
        engine.sides[at(events[at(clause[at(place)]["event"])]["side"])]["held"] = NONE
    for place in range(probed):
        events[at(scratch.probed[at(place)])]["mark"] = _UNSEEN
    atoms[at(start + SIZE)], atoms[at(start + USED)] = end - start - HEADER, engine.registers[FAILS]
    atoms[at(start + STEP)] = (engine.registers[FAILS] << NUMBER_BITS) + engine.number
    return deepest, glue


@inline
def _is_implied(
    engine: Engine, scratch: Scratch, branching: Branching, index: int, need: int, first: int
) -> tuple[bool, int]:
    """Whether earlier atoms of the clause imply this one. `scratch.probed` grows from `first` to the second
    value, by events that are marked with what was found out."""
    events, probed, clause = engine.events, scratch.probed, scratch.clause
    done, count, most = first, first, min(first + _MOST_PROBED_FOR_ONE, _MOST_PROBED)
    implied, hints = events[at(index)]["kind"] != GIVEN, engine.registers[HINTS]
    while implied:
        for place in range(_explain(engine, scratch.causes, index, need)):
            cause, least = scratch.causes[at(place)]["event"], scratch.causes[at(place)]["need"]
            event = events[at(cause)]
            held = engine.sides[at(event["side"])]["held"]
            # An event may rest only on earlier atoms, or two could each excuse the other.
            if held != NONE and clause[at(held)]["need"] >= least and clause[at(held)]["event"] < index:
                continue
            if done == first:
                bump(branching, event["side"] + 0, branching.reason_bump)
            if event["mark"] == _IMPLIED and event["need"] >= least:
                continue
            in_clause = engine.marks[at(event["level"])]["stamp"] >= 2 * engine.registers[FAILS]
            implied &= in_clause & (event["kind"] != GIVEN) & (event["mark"] != _NOT_IMPLIED) & (count < most)
            if implied:
                event["mark"], event["need"], probed[at(count)] = _IMPLIED, least, cause
                count += 1
        if done == count or not implied:
            break
        index = probed[at(done)]
        need, done = events[at(index)]["need"], done + 1
    if implied:
        return True, count
    engine.registers[HINTS] = hints
    for place in range(first, count):
        events[at(probed[at(place)])]["mark"] = _UNSEEN
    if done == first:
        return False, first
    events[at(index)]["mark"], probed[at(first)] = _NOT_IMPLIED, index
    return False, first + 1


@inline
def _explain(engine: Engine, causes: Array, index: int, need: int) -> int:
    """Lists earlier events, with what is needed of each, that give `need`, or else the failure."""
    events, event, count = engine.events, engine.events[at(index)], 0
    if event["kind"] == LISTED:
        start = event["first"]
        engine.atoms[at(start + USED)] = engine.registers[FAILS]
        hint(engine, index, start + 0)
        first = start + HEADER + (index < engine.registers[TOP])  # an event is the first atom's opposite
        for place in range(first, start + HEADER + engine.atoms[at(start + SIZE)]):
            side, value = parts_of(engine, engine.atoms[at(place)])
            cause = engine.sides[at(side)]["latest"] + 0
            while cause != NONE and events[at(cause)]["value"] - events[at(cause)]["rise"] >= value:
                cause = events[at(cause)]["previous"] + 0
            causes[at(count)]["event"], causes[at(count)]["need"] = cause, value
            count += cause != NONE
    else:
        slack, one, other = event["slack"] + event["value"] - need, event["first"] + 0, event["second"] + 0
        # The slack goes to passing over whole events, the later one first. The two share the rest.
        while True:
            one, other = max(one, other), min(one, other)
            if one != NONE and events[at(one)]["rise"] <= slack:
                slack, one = slack - events[at(one)]["rise"], events[at(one)]["previous"] + 0
            elif other != NONE and events[at(other)]["rise"] <= slack:
                slack, other = slack - events[at(other)]["rise"], events[at(other)]["previous"] + 0
            else:
                break
        share = slack >> 1 if other != NONE else 0
        for cause, cut in (one, slack - share), (other, share), (event["literal"] + 0, 0):
            if cause != NONE:
                causes[at(count)]["event"], causes[at(count)]["need"] = (
                    cause,
                    events[at(cause)]["value"] - cut,
                )
                count += 1
    engine.registers[TICKS] += _CAUSE_TICKS * (count + 1)
    return count
