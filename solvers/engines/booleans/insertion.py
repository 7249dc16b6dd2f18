"""First schedules, by inserting one part of a job after another at the earliest time at which it fits.

A *part* is a stretch of a job that most waits tie together. In a job shop it is one operation, and this is
the randomised insertion of Grimes and Hebrard 2015, 3.2.1. With time lags it is a whole job, as in their
greedy start.
"""

from typing import NamedTuple

import numpy as np

from solvers.contract.solver import Ledger
from solvers.engines.booleans.engine import Edges, Engine
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.problems.model import NO_LIMIT, Solution

_UNPLACED, _PLACING, _PLACED = range(3)


class Parts(NamedTuple):
    first_node: Array  # part p has the nodes up to `first_node[p + 1]`; each end node is a part of no job
    job: Array  # by part of a job
    first_part: Array  # by job, or -1 if it is open
    order: Array  # in which they are inserted
    # Scratch.
    taken: Array
    progress: Array
    times: Array


class Insertion:
    def __init__(self, network: Network, engine: Engine, generator: Array, ledger: Ledger) -> None:
        problem, nodes = network.problem, len(network.earliest)
        firsts = np.flatnonzero(~problem.follows | (problem.most_wait == NO_LIMIT))
        first_node = np.append(network.node[firsts], np.arange(network.node[-1] + 1, nodes + 1))
        first_part = np.searchsorted(problem.job[firsts], np.arange(len(problem.jobs)))
        first_part[list(problem.open_jobs)] = -1
        scratch = (np.zeros(size, np.int64) for size in (len(problem.jobs), nodes, nodes))
        self._parts = Parts(
            first_node, problem.job[firsts], first_part, np.arange(len(first_node) - 1), *scratch
        )
        self._firsts = firsts  # the first operation of each part
        self._network = network
        self._engine = engine
        self._generator = generator
        self._ledger = ledger

    def at_random(self, tries: int, most_work: int) -> tuple[Solution | None, int]:
        """The best of several schedules, and how many were tried: at least one. Stops at the lower bound."""
        return self._best(True, tries, most_work)

    def in_order(self, priorities: Array) -> Solution | None:
        """The operation of least priority goes first. Priorities must not fall along a job."""
        self._parts.order[: len(self._firsts)] = np.argsort(priorities[self._firsts], kind="stable")
        return self._best(False, 1, 0)[0]

    def _best(self, shuffle: bool, tries: int, most_work: int) -> tuple[Solution | None, int]:
        network, best = self._network, np.full_like(self._network.earliest, -1)
        tried, work = _try_orders(
            self._engine,
            self._parts,
            network.earliest,
            network.latest,
            self._generator,
            shuffle,
            tries,
            most_work,
            self._ledger.lower_bound,
            best,
        )
        self._ledger.spend(work)
        return network.solution_at(best) if best[0] == 0 else None, tried


@kernel
def _try_orders(
    engine: Engine,
    parts: Parts,
    earliest: Array,
    latest: Array,
    generator: Array,
    shuffle: bool,
    tries: int,
    most_work: int,
    enough: int,
    best: Array,
) -> tuple[int, int]:
    times, objective = parts.times, engine.objective
    tried, work, least = 0, 0, 2**62
    while tried == 0 or (tried < tries and work < most_work and least > enough):
        tried += 1
        if shuffle:
            _shuffle(parts, generator)
        for node in range(len(times)):
            times[at(node)], parts.progress[at(node)] = earliest[at(node)], _UNPLACED
        fits = True
        for part in parts.order:
            fits, ticks = _insert(engine.edges, engine.length, parts, part, latest)
            work += ticks
            if not fits:
                break
        if not fits:
            continue
        value = times[at(objective.sink)] if len(objective.end) == 0 else 0
        for job in range(len(objective.end)):
            late = times[at(objective.end[at(job)])] - objective.due[at(job)]
            value += max(objective.tardiness[at(job)] * late, -objective.earliness[at(job)] * late)
        if value < least:
            least = value
            for node in range(len(times)):
                best[at(node)] = times[at(node)]
    return tried, work


@inline
def _shuffle(parts: Parts, generator: Array) -> None:
    """A random order of the jobs' parts, in which each job that is not open keeps its own."""
    order = parts.order
    for place in range(len(parts.job)):
        other = (draw(generator) * (place + 1)) >> 32
        order[at(place)] = order[at(other)]
        order[at(other)] = place
    parts.taken[:] = 0
    for place in range(len(parts.job)):
        job = at(parts.job[at(order[at(place)])])
        if parts.first_part[job] >= 0:
            order[at(place)] = parts.first_part[job] + parts.taken[job]
            parts.taken[job] += 1


@inline
def _insert(edges: Edges, lengths: Array, parts: Parts, part: int, latest: Array) -> tuple[bool, int]:
    """Delays the part's nodes until nothing is in their way. Returns whether that worked, and the work."""
    times, progress = parts.times, parts.progress
    first, stop = parts.first_node[at(part)], parts.first_node[at(part + 1)]
    progress[first:stop] = _PLACING
    moved, laps, work = True, 0, 0  # laps since a placed node last pushed: too many mean a cycle
    while moved and laps <= stop - first + 1:
        moved, laps = False, laps + 1
        for node in range(first, stop):
            # The edges of a node's latest side lead back to those that may precede it.
            low, high = edges.first[at(2 * node + 1)], edges.first[at(2 * node + 2)]
            work += 2 * (high - low) + 8
            for edge in range(low, high):
                other, literal = edges.target[at(edge)] >> 1, edges.literal[at(edge)] + 0
                after = times[at(other)] + edges.length[at(edge)]
                if progress[at(other)] == _UNPLACED or after <= times[at(node)]:
                    continue
                if literal < len(lengths):
                    if progress[at(other)] == _PLACING:
                        if other > node:
                            continue
                    elif times[at(node)] + lengths[at(literal ^ 1)] <= times[at(other)]:
                        continue
                times[at(node)], moved = after, True
                if progress[at(other)] == _PLACED:
                    laps = 0
            if times[at(node)] > latest[at(node)]:
                return False, work
    progress[first:stop] = _PLACED
    return not moved, work
