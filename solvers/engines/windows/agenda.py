"""A first-in, first-out queue of the numbers below some bound, which holds each at most once."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline

_FRONT, _BACK = range(2)


class Agenda(NamedTuple):
    ring: Array  # its length is a power of two
    notes: Array  # for each number, 0 unless it is waiting
    ends: Array


def new_agenda(bound: int) -> Agenda:
    return Agenda(
        np.zeros(1 << bound.bit_length(), np.int32), np.zeros(bound, np.int32), np.zeros(2, np.int64)
    )


@inline
def post(agenda: Agenda, item: int, note: int) -> None:
    """Queues `item` unless it is waiting. Either way `note`, which is not 0, replaces its note."""
    back = agenda.ends[_BACK]
    agenda.ring[at(back & (len(agenda.ring) - 1))] = item
    agenda.ends[_BACK] = back + (agenda.notes[at(item)] == 0)
    agenda.notes[at(item)] = note


@inline
def waiting(agenda: Agenda) -> bool:
    return agenda.ends[_FRONT] != agenda.ends[_BACK]


@inline
def take(agenda: Agenda) -> tuple[int, int]:
    """The item that has waited longest, and its note."""
    item = agenda.ring[at(agenda.ends[_FRONT] & (len(agenda.ring) - 1))]
    agenda.ends[_FRONT] += 1
    note = agenda.notes[at(item)]
    agenda.notes[at(item)] = 0
    return item + 0, note + 0  # as 64-bit integers


@inline
def clear(agenda: Agenda) -> None:
    while waiting(agenda):
        take(agenda)
