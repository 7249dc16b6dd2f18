"""Which Boolean to decide, and which way (Grimes and Hebrard 2015, 3.1.2 and 3.1.3)."""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.engine import ASSIGNED, NONE, TICKS, Engine
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw

GUIDED, PROMISE, LEXICAL = range(3)


class Branching(NamedTuple):
    """The score of a Boolean is a ratio, and the least wins. Each variable order leaves out some terms."""

    by_domain: bool
    by_boolean_weight: bool
    by_task_weight: bool
    values: int
    only_broken: bool  # whether to pass over Booleans that the relaxation's times respect
    first_in_clause: int  # these are never passed over
    guide: Array  # by node, the times of the guiding schedule
    degree: Array
    terms: Array  # scratch, by node: its part of the numerator, and of the denominator


def new_branching(network: Network, variables: str, only_broken: bool) -> Branching:
    parts, nodes = variables.split("/"), len(network.earliest)
    return Branching(
        by_domain="tdom" in parts,
        by_boolean_weight="bwt" in parts,
        by_task_weight="twt" in parts,
        values=PROMISE,
        only_broken=only_broken,
        first_in_clause=network.first_in_clause,
        guide=np.zeros(nodes, np.int64),
        degree=np.bincount(network.tail, minlength=nodes).astype(np.float64),
        terms=np.zeros((nodes, 2)),
    )


def weights(engine: Engine, branching: Branching) -> tuple[Array, Array]:
    """Each Boolean's weight, as the variable order has it, and the part of it that failures have added."""
    if not branching.by_task_weight:
        return 1 + engine.failures, engine.failures
    ends = engine.tail.reshape(-1, 2)
    added = engine.task_failures[ends].sum(axis=1)
    return branching.degree[ends].sum(axis=1) + added, added


@inline
def choose_boolean(engine: Engine, branching: Branching, times: Array, generator: Array) -> int:
    """The even literal of the open Boolean of least score, with ties broken at random, or else NONE."""
    cells, terms = engine.trail.cells, branching.terms
    for node in range(len(terms)):
        domain = 1 - cells[at(2 * node)] - cells[at(2 * node + 1)]
        weight = branching.degree[at(node)] + engine.task_failures[at(node)]
        terms[at(node), 0] = domain if branching.by_domain else 1
        terms[at(node), 1] = weight if branching.by_task_weight else 0.5
    own_share = 1.0 if branching.by_boolean_weight else 0.0
    chosen, ties, least_size, its_weight = NONE, 0, 1.0, 0.0
    engine.registers[TICKS] += len(terms) + len(engine.order) - engine.registers[ASSIGNED]
    for place in range(engine.registers[ASSIGNED], len(engine.order)):
        literal = engine.order[at(place)] & ~1
        one, other = engine.tail[at(literal)], engine.tail[at(literal + 1)]
        if branching.only_broken and literal < 2 * branching.first_in_clause:
            apart = times[other] - times[one]
            if (apart >= engine.length[at(literal)]) | (-apart >= engine.length[at(literal + 1)]):
                continue
        size = terms[one, 0] + terms[other, 0]
        weight = terms[one, 1] + terms[other, 1] + own_share * engine.failures[at(literal >> 1)]
        if size * its_weight <= least_size * weight:
            ties = ties + 1 if size * its_weight == least_size * weight else 1
            if ties == 1 or (draw(generator) * ties) >> 32 == 0:
                chosen, least_size, its_weight = literal, size, weight
    return chosen


@inline
def choose_value(engine: Engine, branching: Branching, literal: int) -> int:
    """The even `literal`, or its opposite."""
    if branching.values == GUIDED:
        apart = branching.guide[engine.tail[at(literal + 1)]] - branching.guide[engine.tail[at(literal)]]
        return literal + (apart < engine.length[at(literal)])
    if branching.values == PROMISE:
        return literal + (_reduction(engine, literal + 1) < _reduction(engine, literal))
    return literal


@inline
def _reduction(engine: Engine, literal: int) -> int:
    """How much the literal's arc would take from the windows of its two nodes."""
    cells, length = engine.trail.cells, engine.length[at(literal)]
    tail, head = 2 * engine.tail[at(literal)], 2 * engine.tail[at(literal ^ 1)]
    pushed, pulled = cells[at(tail)] - cells[at(head)], cells[at(head + 1)] - cells[at(tail + 1)]
    return max(0, pushed + length) + max(0, pulled + length)
