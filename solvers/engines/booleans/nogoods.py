"""Clauses over the Booleans, with two watched literals: the network's own, and nogoods from restarts."""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import CONTRADICTED, FALSE, NONE, OPEN, TICKS, TRUE, Engine, settle
from solvers.engines.compiling.jit import Array, at, inline

_LONGEST = 500  # a longer nogood would hardly ever apply


class Clauses(NamedTuple):
    """Clause c is `literals[start[c]:start[c + 1]]`. Its watches 2c and 2c + 1 are on its first two."""

    start: Array
    literals: Array
    first_watch: Array  # by literal
    next_watch: Array


def new_clauses(sizes: Array, literals: Array, booleans: int) -> Clauses:
    start = np.append(0, np.cumsum(sizes)).astype(np.int64)
    watches = np.empty(2 * booleans, np.int32), np.zeros(2 * len(sizes), np.int32)
    return Clauses(start, literals.astype(np.int32), *watches)


def nogoods_of(path: Array, refuted: Array) -> list[Array]:
    """For each refuted decision, the clause that forbids it under the standing decisions above it
    (Lecoutre, Sais, Tabary and Vidal 2007)."""
    standing, above = path[~refuted] ^ 1, np.cumsum(~refuted)
    return [
        np.append(standing[: above[depth]], path[depth] ^ 1)[::-1]
        for depth in np.flatnonzero(refuted & (above < _LONGEST))
    ]


@inline
def watch_all(engine: Engine, clauses: Clauses) -> None:
    """Takes up the clauses, at a point where no Boolean has been propagated."""
    clauses.first_watch[:] = NONE
    for clause in range(len(clauses.start) - 1):
        start = clauses.start[at(clause)]
        if clauses.start[at(clause + 1)] == start + 1:
            require(engine, clauses.literals[at(start)] + 0)
            continue
        for watch in range(2 * clause, 2 * clause + 2):
            literal = clauses.literals[at(start + (watch & 1))]
            clauses.next_watch[at(watch)] = clauses.first_watch[at(literal)]
            clauses.first_watch[at(literal)] = watch


@inline
def require(engine: Engine, literal: int) -> None:
    if engine.status[at(literal)] == OPEN:
        settle(engine, literal)
    elif engine.status[at(literal)] == FALSE:
        engine.registers[CONTRADICTED] = 1


@inline
def wake_clauses(engine: Engine, clauses: Clauses, false: int) -> bool:
    """Moves the watches off a literal that has become false. False if a clause has no literal left."""
    literals, status = clauses.literals, engine.status
    before, watch = NONE, clauses.first_watch[at(false)] + 0
    while watch != NONE:
        following = clauses.next_watch[at(watch)] + 0
        start, stop = clauses.start[at(watch >> 1)], clauses.start[at((watch >> 1) + 1)]
        partner, place = literals[at(start + 1 - (watch & 1))] + 0, start + 2
        engine.registers[TICKS] += 2
        if status[at(partner)] != TRUE:
            while place < stop and status[at(literals[at(place)])] == FALSE:
                place += 1
            if place < stop:
                heir = literals[at(place)]
                literals[at(start + (watch & 1))], literals[at(place)] = heir, false
                if before == NONE:
                    clauses.first_watch[at(false)] = following
                else:
                    clauses.next_watch[at(before)] = following
                clauses.next_watch[at(watch)] = clauses.first_watch[at(heir)]
                clauses.first_watch[at(heir)] = watch
                watch = following
                continue
            if status[at(partner)] == FALSE:
                return False
            settle(engine, partner)
        before, watch = watch, following
    return True
