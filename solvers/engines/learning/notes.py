"""What a search writes down for a certificate, if `engine.notes` has any room.

A note is its length in words, its step, the number of its atoms, those atoms, and its hints in the order of
the trail. A hint is the step of a clause, or a window: a negative tag as in `resources`, an opening and a
closing. A note of step 0 has no atoms, and lists what led to facts of the root.
"""

import numpy as np

from solvers.engines.compiling.jit import at, inline
from solvers.engines.learning.engine import (
    FAILED,
    HEADER,
    HINTS,
    LISTED,
    NOTES,
    SIZE,
    STEP,
    TOP,
    Engine,
)

LENGTH, NOTED_STEP, ATOMS, NOTE_HEADER = range(4)
WINDOW_WORDS = 3
LOST = 2**60  # in the register NOTES: something did not fit


def with_notes(engine: Engine) -> Engine:
    """With room for far more than a step can write."""
    hints = 2**16 + 4 * len(engine.events)
    return engine._replace(hints=np.zeros(hints, np.int64), notes=np.zeros(2**20 + 8 * hints, np.int64))


@inline
def hint(engine: Engine, index: int, start: int) -> None:
    """Remembers that the list at `start` explains the event `index`."""
    count = engine.registers[HINTS]
    engine.hints[at(min(count, len(engine.hints) - 1))] = (index << 32) + start
    engine.registers[HINTS] = count + 1


@inline
def hint_root(engine: Engine) -> None:
    """Takes as hints the lists behind the events and the failure of the root, each event once."""
    registers = engine.registers
    registers[HINTS] = 0
    for index in range(registers[TOP] + registers[FAILED] - 1 if len(engine.notes) else -1, -1, -1):
        event = engine.events[at(index)]
        if event["kind"] == LISTED and (event["mark"] == 0 or index == registers[TOP]):
            event["mark"] = 1
            hint(engine, index, event["first"] + 0)


@inline
def write_note(engine: Engine, clause: int) -> None:
    """Of the clause that starts at `clause`, or with a negative one of the root."""
    registers, atoms, notes, hints = engine.registers, engine.atoms, engine.notes, engine.hints
    count, size = registers[HINTS], atoms[at(clause + SIZE)] if clause >= 0 else 0
    if len(notes) == 0 or count + size == 0:
        return
    first = registers[NOTES]
    end = first + NOTE_HEADER + size
    if count > len(hints) or end + 2 * WINDOW_WORDS * count > len(notes):
        registers[NOTES] = LOST
        return
    notes[at(first + NOTED_STEP)], notes[at(first + ATOMS)] = atoms[at(clause + STEP)] if size else 0, size
    for place in range(size):
        notes[at(first + NOTE_HEADER + place)] = atoms[at(clause + HEADER + place)]
    for place in range(1, count):  # the latest first, as most of them come
        moved = hints[at(place)]
        while place > 0 and hints[at(place - 1)] < moved:
            hints[at(place)] = hints[at(place - 1)]
            place -= 1
        hints[at(place)] = moved
    for place in range(count - 1, -1, -1):
        start = hints[at(place)] & (2**32 - 1)
        step, window = atoms[at(start + STEP)], start + HEADER + atoms[at(start + SIZE)]
        if place + 1 < count and hints[at(place)] == hints[at(place + 1)]:
            continue
        notes[at(end)] = step
        end += step > 0
        windows = 0 if step >= 0 else 1 + (atoms[at(window)] != atoms[at(window + 1)])
        for opening in range(window, window + windows):
            notes[at(end)], notes[at(end + 1)], notes[at(end + 2)] = (
                step,
                atoms[at(opening)],
                atoms[at(window + 2)],
            )
            end += WINDOW_WORDS
    notes[at(first + LENGTH)], registers[NOTES] = end - first, end
