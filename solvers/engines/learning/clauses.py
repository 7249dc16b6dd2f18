"""The store of learned clauses. Each is kept as a nogood: atoms that cannot all hold.

Its first two atoms are watched. A side lists the watches on all of its values, each with its threshold.
"""

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.learning.engine import (
    ATOMS_FULL,
    CLAUSE_END,
    CLAUSES,
    CLAUSES_FULL,
    FAILED,
    FULL,
    HEADER,
    LISTED,
    SIZE,
    STEP,
    TICKS,
    USED,
    WATCH_END,
    WATCHES_FULL,
    Engine,
    enforce,
    fail,
    parts_of,
)
from solvers.engines.learning.notes import hint_root, write_note

_VISIT_TICKS = 18


@inline
def watch(engine: Engine, atom: int, blocker: int, start: int) -> None:
    """Has the clause at `start` woken when `atom` comes to hold, unless `blocker` is false by then."""
    side, value = parts_of(engine, atom)
    entry, watches = engine.sides[at(side)], engine.watches
    count = entry["watches"]
    if count == entry["watch_room"]:  # the list moves to a larger place
        end, room = engine.registers[WATCH_END], 2 * count + 4
        if end + room > len(watches):
            engine.registers[FULL] |= WATCHES_FULL
            return
        for index in range(count):
            watches[at(end + index)] = watches[at(entry["first_watch"] + index)]
        entry["first_watch"], entry["watch_room"], engine.registers[WATCH_END] = end, room, end + room
    new = watches[at(entry["first_watch"] + count)]
    new["threshold"], new["blocker"], new["start"] = value, blocker, start
    entry["watches"] = count + 1


@inline
def store(engine: Engine, glue: int) -> None:
    """Keeps the list that has been written at the end of the clauses, and sees that another would fit."""
    registers, atoms = engine.registers, engine.atoms
    start = registers[CLAUSE_END]
    clause = engine.clauses[at(registers[CLAUSES])]
    clause["start"], clause["glue"] = start, glue
    registers[CLAUSES] += 1
    registers[CLAUSE_END] = start + HEADER + atoms[at(start + SIZE)]
    if registers[CLAUSES] == len(engine.clauses):
        registers[FULL] |= CLAUSES_FULL
    if registers[CLAUSE_END] + HEADER + len(engine.cells) > len(atoms) // 2:
        registers[FULL] |= ATOMS_FULL
    for place in range(2 if atoms[at(start + SIZE)] > 1 else 0):
        watch(engine, atoms[at(start + HEADER + place)], atoms[at(start + HEADER + 1 - place)], start)


@kernel
def take_up(engine: Engine, kept: Array) -> bool:
    """Moves the `kept` clauses together in an empty store, less what the root settles. False if one fails."""
    registers, atoms = engine.registers, engine.atoms
    for clause in kept:
        old, start = clause["start"], registers[CLAUSE_END]
        size, used, step = atoms[at(old + SIZE)], atoms[at(old + USED)], atoms[at(old + STEP)]
        end = start + HEADER
        registers[TICKS] += 2 * _VISIT_TICKS + 2 * size
        for place in range(old + HEADER, old + HEADER + size):
            if _is_false(engine, atoms[at(place)]):
                end = NONE
                break
            if not _is_true(engine, atoms[at(place)]):
                atoms[at(end)] = atoms[at(place)]
                end += 1
        if end == start + HEADER:
            fail(engine, LISTED, old)
            break
        if end != NONE:
            atoms[at(start + SIZE)], atoms[at(start + USED)] = end - start - HEADER, used
            atoms[at(start + STEP)] = step
            store(engine, clause["glue"])
            if end == start + HEADER + 1:
                enforce(engine, start)
    hint_root(engine)
    write_note(engine, NONE)
    return not registers[FAILED]


@inline
def _is_false(engine: Engine, atom: int) -> bool:
    side, value = parts_of(engine, atom)
    return engine.cells[at(side ^ 1)] + value > 0


@inline
def _is_true(engine: Engine, atom: int) -> bool:
    side, value = parts_of(engine, atom)
    return engine.cells[at(side)] >= value


@inline
def wake_clauses(engine: Engine, side: int, old: int) -> None:
    """Visits the clauses that watch a value which the side has passed since it stood at `old`."""
    entry, watches, atoms = engine.sides[at(side)], engine.watches, engine.atoms
    index = entry["first_watch"] + 0
    stop, rise = index + entry["watches"], at(engine.cells[at(side)] - old)
    ticks = stop - index
    while index < stop:
        current = watches[at(index)]
        index += 1
        # One rare branch, where each of the two alone would mispredict.
        if (at(current["threshold"] - old - 1) >= rise) + _is_false(engine, current["blocker"]) > 0:
            continue
        ticks += _VISIT_TICKS
        start = current["start"]
        first = start + HEADER
        partner, own = atoms[at(first)], atoms[at(first + 1)]
        if parts_of(engine, partner)[0] == side:  # no side is twice in a clause
            partner, own = own, partner
        atoms[at(first)], atoms[at(first + 1)], current["blocker"] = partner, own, partner
        if _is_false(engine, partner):
            continue
        heir = NONE
        for place in range(first + 2, first + atoms[at(start + SIZE)]):
            ticks += 1
            if not _is_true(engine, atoms[at(place)]):
                heir = place
                break
        if heir == NONE:
            enforce(engine, start)
            if engine.registers[FAILED]:
                break
            continue
        atoms[at(first + 1)], atoms[at(heir)] = atoms[at(heir)], own
        watch(engine, atoms[at(first + 1)], partner, start)
        index, stop = index - 1, stop - 1
        watches[at(index)] = watches[at(stop)]
    entry["watches"] = stop - entry["first_watch"]
    engine.registers[TICKS] += ticks
