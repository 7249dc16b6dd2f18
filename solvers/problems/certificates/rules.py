"""The rules of a certificate: paths of precedences, unit propagation, and windows of one resource.

A step comes as numbers, with each letter turned into its code. A function that can meet a contradiction
returns False when it does.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba

from solvers.problems.certificates.constraints import Shop
from solvers.problems.model import Integers

LETTERS = b"nfglbuw\n"
NOGOOD, FACTS, AT_LEAST, AT_MOST, BEFORE, USE, WINDOW, END = range(-1, -1 - len(LETTERS), -1)
FINE, REFUTED, UNKNOWN_NAME, EMPTY_SLOT, DOES_NOT_FOLLOW = range(5)
HEAD, TAIL, HELD, LINE = range(4)

F = TypeVar("F", bound=Callable[..., Any])


class State(NamedTuple):
    facts: Integers  # the cells that hold of every schedule
    cells: Integers  # those, under the assumptions of this step
    arcs: Integers  # by time: along how many precedences its last rise came, in this step
    queue: Integers  # a ring of the cells whose rise has yet to be followed
    queued: Integers  # by cell, 0 or 1
    start: Integers  # by slot, where its nogood is in `held`, or 0
    held: Integers  # nogoods: each has its number of atoms, and then for each a cell and its least value
    counts: Integers


def _compiled(function: F) -> F:
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "nogil": True}
    if function.__name__ != "check_steps":
        return numba.njit(no_cpython_wrapper=True, **options)(function)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder to write to
        return numba.njit(**options)(function)


@_compiled
def _lift(shop: Shop, state: State, cell: int, value: int, arcs: int) -> bool:
    if value <= state.cells[cell]:
        return True
    state.cells[cell] = value
    if not state.queued[cell]:
        state.queue[state.counts[TAIL] & (len(state.queue) - 1)], state.queued[cell] = cell, 1
        state.counts[TAIL] += 1
    if cell >= len(state.arcs):
        return True
    state.arcs[cell] = arcs
    # More rises in a row than there are operations have gone round a cycle that takes time.
    return value + shop.duration[cell >> 1] + state.cells[cell ^ 1] <= 0 and arcs <= len(shop.duration)


@_compiled
def _follow_precedences(shop: Shop, state: State) -> bool:
    """An operation starts after each that is before it, and follows each that it cannot precede."""
    cells, duration = state.cells, shop.duration
    while state.counts[HEAD] < state.counts[TAIL]:
        cell = state.queue[state.counts[HEAD] & (len(state.queue) - 1)]
        state.counts[HEAD] += 1
        state.queued[cell] = 0
        if cell >= len(state.arcs):
            early, late = shop.early[cell - len(state.arcs)], shop.early[(cell - len(state.arcs)) ^ 1]
            for source, target in (2 * early, 2 * late), (2 * late + 1, 2 * early + 1):
                if not _lift(
                    shop, state, target, cells[source] + duration[source >> 1], state.arcs[source] + 1
                ):
                    return False
            continue
        backwards, end = cell & 1, cells[cell] + duration[cell >> 1]
        for place in range(shop.first_partner[cell >> 1], shop.first_partner[(cell >> 1) + 1]):
            target, order = 2 * shop.partner[place] + backwards, shop.before[place] ^ backwards
            if (cells[order] > 0) & (end > cells[target]):
                if not _lift(shop, state, target, end, state.arcs[cell] + 1):
                    return False
            elif (cells[order ^ 1] == 0) & (end + duration[target >> 1] + cells[target ^ 1] > 0):
                _lift(shop, state, order ^ 1, 1, 0)
    return True


@_compiled
def _use_nogood(shop: Shop, state: State, start: int) -> bool:
    """Not all of its atoms hold. So if all but one do, that one does not."""
    unsure = 0
    for place in range(start + 1, start + 1 + 2 * state.held[start], 2):
        if state.cells[state.held[place]] < state.held[place + 1]:
            if unsure:
                return True
            unsure = place
    if not unsure:
        return False
    cell, value = state.held[unsure], state.held[unsure + 1]
    return _lift(
        shop, state, cell ^ 1, 1 if cell >= len(state.arcs) else 1 - value - shop.duration[cell >> 1], 0
    )


@_compiled
def _use_window(shop: Shop, state: State, resource: int, opening: int, closing: int) -> bool:
    """The operations that must lie within the window must fit. One more that would not fit ends after it, and
    one that ends after it starts after them all. The same holds backwards in time."""
    cells, work, any_inside = state.cells, 0, False
    members = shop.member[shop.first_member[resource] : shop.first_member[resource + 1]]
    for op in members:
        if cells[2 * op] >= opening and -cells[2 * op + 1] <= closing:
            work, any_inside = work + shop.duration[op], True
    if not any_inside:
        return True
    if work > closing - opening:
        return False
    for op in members:
        duration = shop.duration[op]
        if cells[2 * op] >= opening and -cells[2 * op + 1] <= closing:
            continue
        for cell, first, last in (2 * op, opening, closing), (2 * op + 1, -closing, -opening):
            start = cells[cell]
            if start >= first and work + duration > last - first:
                start = max(start, last + 1 - duration)
            if start + duration > last and not _lift(shop, state, cell, max(start, first + work), 0):
                return False
    return True


@_compiled
def atom_of(shop: Shop, letter: int, op: int, value: int) -> tuple[int, int]:
    """As a cell and its least value. The cell is -1 if the shop has no such thing."""
    if op >= len(shop.duration):
        return -1, 0
    if letter != BEFORE:
        return (2 * op, value) if letter == AT_LEAST else (2 * op + 1, -value - shop.duration[op])
    for place in range(shop.first_partner[op], shop.first_partner[op + 1]):
        if shop.partner[place] == value:
            return shop.before[place], 1
    return -1, 0


@_compiled
def check_steps(shop: Shop, state: State, words: Integers) -> int:
    """Stops at a fault, or when the facts contradict each other. The queue may hold cells of the facts."""
    place = 0
    while place < len(words):
        state.counts[LINE] += 1
        slot = words[place + 1] if words[place] == NOGOOD else -1
        if slot >= len(state.start):
            return UNKNOWN_NAME
        place, start, possible = place + 1 + (slot >= 0), state.counts[HELD], True
        state.held[start], end = 0, start + 1
        while AT_LEAST >= words[place] >= BEFORE:
            cell, value = atom_of(shop, words[place], words[place + 1], words[place + 2])
            if cell < 0:
                return UNKNOWN_NAME
            state.held[start], state.held[end], state.held[end + 1] = state.held[start] + 1, cell, value
            possible, place, end = possible and _lift(shop, state, cell, value, 0), place + 3, end + 2
        while True:
            possible = possible and _follow_precedences(shop, state)
            if words[place] == END:
                break
            name = words[place + 1]
            if name < 0:
                return UNKNOWN_NAME
            if words[place] == USE:
                if name >= len(state.start) or state.start[name] == 0:
                    return EMPTY_SLOT
                possible, place = possible and _use_nogood(shop, state, state.start[name]), place + 2
            else:
                if name + 1 >= len(shop.first_member):
                    return UNKNOWN_NAME
                possible = possible and _use_window(shop, state, name, words[place + 2], words[place + 3])
                place += 4
        if possible and slot >= 0:
            return DOES_NOT_FOLLOW
        if not possible and slot < 0:
            return REFUTED
        if slot >= 0:
            state.start[slot], state.counts[HELD] = start, end
        for waiting in range(state.counts[HEAD], state.counts[TAIL]):
            state.queued[state.queue[waiting & (len(state.queue) - 1)]] = 0
        place, state.counts[HEAD] = place + 1, state.counts[TAIL]
        kept, dropped = (state.facts, state.cells) if slot >= 0 else (state.cells, state.facts)
        for cell in range(len(kept)):
            dropped[cell] = kept[cell]
        for cell in range(len(state.arcs)):
            state.arcs[cell] = 0
    return FINE
