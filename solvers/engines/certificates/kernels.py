"""Trims the notes of `solvers.engines.learning.notes`, and spells them out."""

from typing import NamedTuple

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.learning.engine import NUMBER_BITS
from solvers.engines.learning.notes import ATOMS, LENGTH, NOTE_HEADER, NOTED_STEP, WINDOW_WORDS

_FREE, _OPENED = range(2)
_DROPPED = -1
_SPACE, _NEWLINE, _ZERO = b" \n0"
_NOGOOD, _FACTS, _USE, _WINDOW, _BEFORE, _AT_MOST = b"nfuwbl"


class Slots(NamedTuple):
    """Where the checker is to hold each clause, from its derivation to its last use. They count from 1."""

    first: Array  # by search, where its steps begin in `of_step`
    of_step: Array  # 0 until a use has been met
    free: Array
    counts: Array


@inline
def _place(slots: Slots, step: int) -> int:
    return at(slots.first[at(step & ((1 << NUMBER_BITS) - 1))] + (step >> NUMBER_BITS))


@kernel
def keep_needed(words: Array, slots: Slots, starts: Array) -> int:
    """Moves the needed notes to the front, with slots in place of steps, and gives their length."""
    count = start = 0
    while start < len(words):
        starts[at(count)], count, start = start, count + 1, start + words[at(start + LENGTH)]
    for index in range(count - 1, -1, -1):
        start = starts[at(index)]
        if words[at(start + NOTED_STEP)]:
            slot = slots.of_step[_place(slots, words[at(start + NOTED_STEP)])]
            words[at(start + NOTED_STEP)] = slot if slot else _DROPPED
            if slot == 0:
                continue
            slots.free[at(slots.counts[_FREE])] = slot
            slots.counts[_FREE] += 1
        place = start + NOTE_HEADER + words[at(start + ATOMS)]
        while place < start + words[at(start + LENGTH)]:
            if words[at(place)] < 0:
                place += WINDOW_WORDS
                continue
            own = _place(slots, words[at(place)])
            if slots.of_step[own] == 0 and slots.counts[_FREE]:
                slots.counts[_FREE] -= 1
                slots.of_step[own] = slots.free[at(slots.counts[_FREE])]
            elif slots.of_step[own] == 0:
                slots.counts[_OPENED] += 1
                slots.of_step[own] = slots.counts[_OPENED]
            words[at(place)], place = slots.of_step[own], place + 1
    end = 0
    for index in range(count):
        start = starts[at(index)]
        for place in range(
            start, start + words[at(start + LENGTH)] * (words[at(start + NOTED_STEP)] != _DROPPED)
        ):
            words[at(end)], end = words[at(place)], end + 1
    return end


@inline
def _number(text: Array, end: int, value: int) -> int:
    """Writes a space and the number, or 0 for a negative one."""
    value, digits, power = max(0, value), 1, 10
    while digits < 18 and power <= value:
        digits, power = digits + 1, power * 10
    text[at(end)] = _SPACE
    for place in range(end + digits, end, -1):
        text[at(place)], value = _ZERO + value % 10, value // 10
    return end + digits + 1


@inline
def _item(text: Array, end: int, letter: int, value: int) -> int:
    text[at(end)], text[at(end + 1)] = _SPACE, letter
    return _number(text, end + 2, value)


@kernel
def spell(words: Array, names: Array, bits: int, text: Array) -> int:
    """Gives the length of the text."""
    start = end = 0
    while start < len(words):
        slot, place = words[at(start + NOTED_STEP)], start + NOTE_HEADER + words[at(start + ATOMS)]
        text[at(end)] = _NOGOOD if slot else _FACTS
        end = _number(text, end + 1, slot - 1) if slot else end + 1
        for atom in words[start + NOTE_HEADER : place]:
            side, value = at(atom & ((1 << bits) - 1)), atom >> bits
            letter = names[side, 0]
            value = names[side, 2] if letter == _BEFORE else -value if letter == _AT_MOST else value
            end = _number(text, _item(text, end, letter, names[side, 1]), value)
        start += words[at(start + LENGTH)]
        while place < start:
            hint = words[at(place)]
            if hint > 0:
                end, place = _item(text, end, _USE, hint - 1), place + 1
                continue
            opening, closing = words[at(place + 1)], words[at(place + 2)]
            place += WINDOW_WORDS
            if (-1 - hint) & 1:
                opening, closing = -closing, -opening
            end = _number(text, _number(text, _item(text, end, _WINDOW, (-1 - hint) >> 1), opening), closing)
        text[at(end)], end = _NEWLINE, end + 1
    return end
