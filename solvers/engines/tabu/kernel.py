"""The iterations of tabu search. A move is tabu if it restores an arc that a recent move reversed."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.graph.graph import Graph, makespan_of, move, sort_by_depth
from solvers.engines.tabu.neighbourhood import Moves, list_moves, unpack

# The places in `Memory.counters`.
NOW = 0  # the clock of the tabu list
BEST = 1  # the least makespan of this search
PATIENCE = 2  # iterations left before this search ends
TENURE = 3  # the tenure in force
COUNTERS = 4

MAX_TENURE = 10**6  # of each part of a tenure

_NOISE_BITS = 8
_MOST_TRIES = 64  # keeps an iteration linear in the length of the path
_SORTING_PERIOD = 256  # iterations
_PASSED_OVER = np.iinfo(np.int64).max


class Rules(NamedTuple):
    reach: int  # the most arcs that a move may span: 1 is N5
    tenure_min: int
    tenure_spread: int  # the number of tenures to draw from
    tenure_period: int = 1  # iterations between draws
    gap_divisor: int = 0  # if not 0, the spread is at least (makespan - best known) / this
    rare_spread: int = 0  # one tenure in 16 is longer by up to this, which breaks long cycles
    fading: bool = False  # whether the kth arc that a move reverses is tabu for only a kth of the tenure


class Memory(NamedTuple):
    counters: Array  # [COUNTERS]
    best_finish: Array  # [nodes] `Graph.finish` of the best schedule of this search
    # The last iteration in which u may not be put before v: `until[(row[u] + column[v]) % len(until)]`. The
    # length is a power of two. Only on huge problems do pairs share an entry, which forbids a move more.
    until: Array
    row: Array  # [nodes]
    column: Array  # [nodes]


@inline
def _arc(memory: Memory, before: int, after: int) -> int:
    return at((memory.row[before] + memory.column[after]) & at(len(memory.until) - 1))


@inline
def _is_tabu(memory: Memory, path: Array, moved: int, anchor: int, now: int) -> bool:
    op = path[at(moved)]
    for place in range(moved + 1, anchor + 1):
        if memory.until[_arc(memory, path[at(place)], op)] >= now:
            return True
    for place in range(anchor, moved):  # noqa: SIM110
        if memory.until[_arc(memory, op, path[at(place)])] >= now:
            return True
    return False


@inline
def forbid(memory: Memory, before: int, after: int, until: int) -> None:
    memory.until[_arc(memory, before, after)] = until


@inline
def forbid_undoing(
    memory: Memory, path: Array, moved: int, anchor: int, now: int, tenure: int, fading: bool
) -> None:
    step = 1 if anchor > moved else -1
    for distance in range(1, abs(anchor - moved) + 1):
        passed = moved + step * distance
        arc = _arc(memory, path[at(min(moved, passed))], path[at(max(moved, passed))])
        memory.until[arc] = now + ((tenure + 1) // distance if fading and distance > 1 else tenure)


@inline
def draw_tenure(rules: Rules, gap: int, generator: Array) -> int:
    spread = rules.tenure_spread
    if rules.gap_divisor:
        spread = max(spread, min(gap // rules.gap_divisor, MAX_TENURE))
    tenure = rules.tenure_min + ((draw(generator) * spread) >> 32)
    if rules.rare_spread and draw(generator) < 2**32 // 16:
        tenure += (draw(generator) * rules.rare_spread) >> 32
    return tenure


@inline
def choose(memory: Memory, moves: Moves, count: int, record: int, now: int, generator: Array) -> int:
    """The best move that is not tabu or promises to beat `record`, or else a random one."""
    # Keys are estimates above a few bits that break ties: a sequence of random start and stride.
    keys, noise, stride = moves.estimate, draw(generator), draw(generator)
    for index in range(count):
        keys[at(index)] = (keys[at(index)] << _NOISE_BITS) | ((noise >> 24) & (2**_NOISE_BITS - 1))
        noise += stride
    for _ in range(min(count, _MOST_TRIES)):
        chosen, least = 0, _PASSED_OVER
        for index in range(count):
            key = keys[at(index)]
            chosen = index if key < least else chosen
            least = min(key, least)
        moved, anchor = unpack(moves.places[at(chosen)])
        if least >> _NOISE_BITS < record or not _is_tabu(memory, moves.path, moved, anchor, now):
            return chosen
        keys[at(chosen)] = _PASSED_OVER
    return (draw(generator) * count) >> 32


@kernel
def iterate(
    graph: Graph,
    moves: Moves,
    memory: Memory,
    rules: Rules,
    generator: Array,
    iterations: int,
    renewal: int,
    floor: int,
    best_known: int,
) -> int:
    """Makes at most `iterations` moves, and returns how many it made.

    An improvement raises the patience to `renewal`. Reaching `floor`, a lower bound, uses it all up.
    """
    counters = memory.counters
    now, best, patience, tenure = counters[NOW], counters[BEST], counters[PATIENCE], counters[TENURE]
    makespan = makespan_of(graph)
    done = 0
    while done < iterations and patience > 0:
        done, now, patience = done + 1, now + 1, patience - 1
        if now % _SORTING_PERIOD == 0:
            sort_by_depth(graph)
        count = list_moves(graph, moves, makespan, rules.reach, generator)
        if count == 0:
            patience = 0
            break
        chosen = choose(memory, moves, count, best, now, generator)
        moved, anchor = unpack(moves.places[at(chosen)])

        if rules.tenure_period == 1 or tenure == 0 or now % rules.tenure_period == 0:
            tenure = draw_tenure(rules, makespan - min(best, best_known), generator)
        forbid_undoing(memory, moves.path, moved, anchor, now, tenure, rules.fading)
        move(graph, moves.path[at(moved)], moves.path[at(anchor)])

        makespan = makespan_of(graph)
        if makespan < best:
            best = makespan
            patience = max(patience, renewal) if best > floor else 0
            for op in range(len(graph.finish)):
                memory.best_finish[at(op)] = graph.finish[at(op)]
    counters[NOW], counters[BEST], counters[PATIENCE], counters[TENURE] = now, best, patience, tenure
    return done
