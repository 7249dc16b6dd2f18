"""Moves of a critical operation to another of its machines (Mastrolilli and Gambardella 2000).

A move's estimate is the longest path through the operation in its new place. Many moves tie by that, and
many paths are critical at once, so a move is also charged for the change in the machines' squared loads.
That has two parts, each with its own weight: more work on busy machines, and loads that grow further apart.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw
from solvers.engines.graph.graph import NONE, Graph, move, update_times
from solvers.problems.model import Problem

KEY_BITS = 8  # a key is a time above this many bits of fraction
_MOST_CHARGE = 2.0**59  # which keeps a key within 64 bits


class Weights(NamedTuple):
    """What a move is charged for each unit of time, where a machine is busy for the whole makespan."""

    thrift: float  # that the operation lasts longer
    balance: float  # that goes from an idle machine to a busy one
    tenure_min: int  # for which an operation may not return to the machine that it left
    tenure_spread: int


class Choices(NamedTuple):
    # The problem.
    first: Array  # [nodes + 1] a node's options run up to the next node's first
    machine: Array  # [options]
    duration: Array  # [options]
    row: Array  # [machines] where its operations begin in `sequence`
    # The schedule.
    chosen: Array  # [nodes] options
    sequence: Array  # each machine's nodes in their order, with NONE before and after
    length: Array  # [machines]
    load: Array  # [machines]
    # The search.
    until: Array  # [options] the last iteration in which it may not be chosen
    best: Array  # [nodes] `chosen` of the best schedule


def new_choices(problem: Problem, graph: Graph) -> Choices:
    options, machines = problem.options, problem.machine_count
    first = np.zeros(len(graph.rank) + 1, np.uint32)
    first[graph.node + 1] = np.diff(options.first)
    room = np.bincount(options.machine) + 2
    return Choices(
        first=np.cumsum(first, dtype=np.uint32),
        machine=options.machine.astype(np.uint32),
        duration=options.duration.astype(graph.duration.dtype),
        row=np.cumsum(room) - room + 1,
        chosen=np.zeros_like(graph.rank),
        sequence=np.zeros(room.sum(), np.uint32),
        length=np.zeros(machines, np.int64),
        load=np.zeros(machines, np.int64),
        until=np.zeros(len(options.machine), np.int64),
        best=np.zeros_like(graph.rank),
    )


@inline
def relist(graph: Graph, choices: Choices, machine: int, member: int) -> None:
    """Writes a machine's sequence from its links. `member` is any of its nodes, or NONE if it has none."""
    while member != NONE and graph.machine_pred[at(member)] != NONE:
        member = graph.machine_pred[at(member)] + 0
    place = choices.row[at(machine)]
    while member != NONE:
        choices.sequence[at(place)] = member
        member, place = graph.machine_succ[at(member)] + 0, place + 1
    choices.sequence[at(place)] = NONE
    choices.length[at(machine)] = place - choices.row[at(machine)]


@inline
def charge_for(
    graph: Graph, choices: Choices, op: int, option: int, thrift: float, balance: float, noise: int
) -> int:
    """What a move adds to its key. The loads are those of half-way through it."""
    own, duration = graph.duration[op], choices.duration[at(option)]
    own_load = choices.load[graph.machine[op]] - own / 2
    load = choices.load[choices.machine[at(option)]] + duration / 2
    strain = thrift * (load + own_load) * (duration - own) + balance * (load - own_load) * (duration + own)
    return int(max(-_MOST_CHARGE, min(strain, _MOST_CHARGE))) + ((noise >> 24) & (2**KEY_BITS - 1))


@inline
def first_useful_place(graph: Graph, choices: Choices, op: int, machine: int, ready: int) -> int:
    """In `sequence`. Nothing is gained before the last node that ends in time, and a cycle could close."""
    place, left = choices.row[machine], choices.length[machine]
    while left:
        half = left >> 1
        other = choices.sequence[at(place + half)]
        earlier = (graph.finish[other] <= ready) & (graph.rank[other] < graph.rank[op])
        place += (left - half) * earlier
        left = half
    return place


@inline
def best_reinsertion(
    graph: Graph, choices: Choices, path: Array, weights: Weights, now: int, to_beat: int, generator: Array
) -> tuple[int, int, int]:
    """The node, its option, and the place in `sequence` that it takes, of the least key below `to_beat`.

    The node is NONE if there is no such move that is not tabu.
    """
    finish, tail, sequence = graph.finish, graph.tail, choices.sequence
    scale = 2 ** (KEY_BITS - 1) / max(1, tail[path[0]])
    thrift, balance = scale * weights.thrift, scale * weights.balance
    best_node, best_option, best_place = NONE, 0, 0
    noise, stride, step = draw(generator), draw(generator), 0
    while True:
        op = path[at(step)]
        ready, rest, own = finish[at(op - 1)], tail[at(op + 1)], graph.duration[op]
        for option in range(choices.first[op], choices.first[at(op + 1)]):
            machine, duration = choices.machine[at(option)], choices.duration[at(option)]
            noise += stride
            charge = charge_for(graph, choices, op, option, thrift, balance, noise)
            hopeless = ((ready + duration + rest) << KEY_BITS) + charge >= to_beat
            if hopeless | (choices.until[at(option)] >= now) | (machine == graph.machine[op]):
                continue
            place = first_useful_place(graph, choices, op, machine, ready)
            start = np.int64(ready)
            while True:
                other = sequence[at(place)]
                key = ((start + duration + max(rest, tail[other])) << KEY_BITS) + charge
                if key < to_beat:
                    to_beat, best_node, best_option, best_place = key, op + 0, option + 0, place
                if tail[other] <= rest:  # likewise after the first whose tail does not matter
                    break
                start, place = max(start, finish[other]), place + 1
        if tail[op] == own:
            return best_node, best_option, best_place
        step += 1


@inline
def switch(graph: Graph, choices: Choices, op: int, option: int) -> None:
    """Gives the node the machine and the duration of `option`."""
    choices.load[graph.machine[at(op)]] -= graph.duration[at(op)]
    choices.chosen[at(op)], graph.machine[at(op)] = option, choices.machine[at(option)]
    graph.duration[at(op)] = choices.duration[at(option)]
    choices.load[graph.machine[at(op)]] += graph.duration[at(op)]


@inline
def reinsert(graph: Graph, choices: Choices, op: int, option: int, place: int) -> None:
    """Puts the node on the machine of `option`, before the one at `place` of `sequence`."""
    pred, succ, node = graph.machine_pred, graph.machine_succ, np.uint32(op)
    before, after = choices.sequence[at(place - 1)], choices.sequence[at(place)]
    old, new = graph.machine[node], choices.machine[at(option)]
    stayer = max(pred[node], succ[node])
    switch(graph, choices, op, option)
    rank = np.int64(graph.rank[node])
    too_early = (before != NONE) & (graph.rank[before] > rank)
    if too_early | ((after != NONE) & (graph.rank[after] < rank)):
        move(graph, node, before if too_early else after)  # type: ignore[arg-type]
    else:
        succ[pred[node]], pred[succ[node]] = succ[node], pred[node]
        pred[node], succ[node] = before, after
        succ[before], pred[after] = node, node
        update_times(graph, rank, rank)  # type: ignore[arg-type]
    relist(graph, choices, old + 0, stayer + 0)
    relist(graph, choices, new + 0, op)
