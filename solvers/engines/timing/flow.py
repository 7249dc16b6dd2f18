"""The cheapest times that respect a set of arcs, kept optimal as arcs come and go.

An arc asks for `time[head] >= time[tail] + length`, and its capacity is the price of each unit by which
that is broken. Precedences have no limit; a due date is two arcs to and from the origin. The linear
program is the dual of a flow problem: find the circulation of greatest total length. Times and flow are
both optimal when slack arcs are empty and broken arcs are full, and the out-of-kilter steps here restore
that for one arc at a time. Everything is an integer, so costs are exact.
"""

from typing import NamedTuple

import numpy as np

from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array, at, inline, kernel

ORIGIN = 0  # the node of time zero
UNLIMITED = 2**62
COST, TICKS = range(2)
_NONE = -1
_HALF_TICKS = 2


class Flow(NamedTuple):
    """Arc k is two halves, 2k forwards and 2k + 1 backwards. Each is listed at the node that it leaves."""

    time: Array  # by node; `rebase` puts the origin's at 0
    first: Array
    room: Array  # by half: how much more can flow along it
    target: Array
    length: Array
    next: Array
    previous: Array
    registers: Array
    # Scratch of `_shift`, by node.
    distance: Array
    via: Array
    settled: Array
    frontier: Array


_SAVED = Flow._fields[: Flow._fields.index("distance")]


def new_flow(times: Array, arcs: Array, spare: int) -> Flow | None:
    """The optimum for `arcs`, rows of (tail, head, length, capacity), found from `times`. None if infeasible.

    The arcs take the first slots, and `spare` more are left free.
    """
    nodes, halves = len(times), 2 * (len(arcs) + spare)
    flow = Flow(
        time=times.astype(np.int64),
        first=np.full(nodes, _NONE, np.int32),
        room=np.zeros(halves, np.int64),
        target=np.zeros(halves, np.int32),
        length=np.zeros(halves, np.int64),
        next=np.zeros(halves, np.int32),
        previous=np.zeros(halves, np.int32),
        registers=np.zeros(2, np.int64),
        distance=np.full(nodes, UNLIMITED, np.int64),
        via=np.zeros(nodes, np.int32),
        settled=np.zeros(nodes, np.int32),
        frontier=np.zeros(nodes, np.int32),
    )
    return flow if _add_all(flow, np.ascontiguousarray(arcs, np.int64)) else None


def hard_arcs(tails: Array | int, heads: Array | int, lengths: Array | int) -> Array:
    return _rows(tails, heads, lengths, UNLIMITED)


def due_arcs(nodes: Array, due: Array, earliness: Array, tardiness: Array, latest: Array) -> Array:
    """Prices each node's distance from its `due` time. Where lateness is free, `latest` stops a drift."""
    free = tardiness == 0
    return np.concatenate(
        [
            hard_arcs(nodes[free], ORIGIN, -latest[free]),
            _rows(nodes, ORIGIN, -due, tardiness)[~free],
            _rows(ORIGIN, nodes, due, earliness)[earliness > 0],
        ]
    )


def _rows(*columns: Array | int) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 4).astype(np.int64)


def save_flow(flow: Flow) -> State:
    return {name: getattr(flow, name) for name in _SAVED}


def restore_flow(flow: Flow, state: State) -> None:
    for name in _SAVED:
        getattr(flow, name)[:] = state[name]


@kernel
def _add_all(flow: Flow, arcs: Array) -> bool:
    for slot in range(len(arcs)):
        if not add(flow, slot, arcs[slot, 0], arcs[slot, 1], arcs[slot, 2], arcs[slot, 3]):
            return False
    rebase(flow)
    return True


@inline
def add(flow: Flow, slot: int, tail: int, head: int, length: int, capacity: int) -> bool:
    """Puts an arc into a free slot. False, with `flow` spoilt, if no times can respect it."""
    carried = enforce(flow, tail, head, length, capacity, UNLIMITED // 2)
    if carried < 0:
        return False
    attach(flow, slot, tail, head, length)
    flow.room[at(2 * slot)], flow.room[at(2 * slot + 1)] = capacity - carried, carried
    return True


@inline
def remove(flow: Flow, slot: int) -> None:
    drain(flow, slot)
    detach(flow, slot)


@inline
def carries(flow: Flow, slot: int) -> bool:
    return flow.room[at(2 * slot + 1)] > 0


@inline
def rebase(flow: Flow) -> None:
    zero = flow.time[ORIGIN]
    for node in range(len(flow.time)):
        flow.time[at(node)] -= zero


@inline
def attach(flow: Flow, slot: int, tail: int, head: int, length: int) -> None:
    """Links an empty arc of no limit, which the times must respect already."""
    flow.room[at(2 * slot)], flow.room[at(2 * slot + 1)] = UNLIMITED, 0
    for half in range(2 * slot, 2 * slot + 2):
        flow.target[at(half)], flow.length[at(half)] = head, length
        following = flow.first[at(tail)]
        flow.next[at(half)], flow.previous[at(half)] = following, _NONE
        if following != _NONE:
            flow.previous[at(following)] = half
        flow.first[at(tail)] = half
        tail, head, length = head, tail, -length


@inline
def detach(flow: Flow, slot: int) -> None:
    for half in range(2 * slot, 2 * slot + 2):
        before, after = flow.previous[at(half)], flow.next[at(half)]
        if before == _NONE:
            flow.first[at(flow.target[at(half ^ 1)])] = after
        else:
            flow.next[at(before)] = after
        if after != _NONE:
            flow.previous[at(after)] = before


@kernel
def enforce(flow: Flow, tail: int, head: int, length: int, capacity: int, most_cost: int) -> int:
    """Makes times and flow optimal for one more arc, not yet attached, and returns the flow on it.

    The cost only rises. As soon as it would pass `most_cost`, as on a cycle it must, the answer is -1.
    """
    carried, broken = 0, flow.time[at(tail)] + length - flow.time[at(head)]
    while broken > 0 and carried < capacity:
        broken -= _shift(flow, head, tail, broken)
        if broken > 0:
            amount = _bottleneck(flow, head, tail, capacity - carried)
            if amount > (most_cost - flow.registers[COST]) // broken:
                return -1
            _send(flow, head, tail, amount)
            flow.registers[COST] += amount * broken
            carried += amount
    return carried if flow.registers[COST] <= most_cost else -1


@kernel
def drain(flow: Flow, slot: int) -> None:
    """Closes an arc of no limit, and makes times and flow optimal without it."""
    tail, head = flow.target[at(2 * slot + 1)] + 0, flow.target[at(2 * slot)] + 0
    left, broken = flow.room[at(2 * slot + 1)], 0
    flow.room[at(2 * slot)] = flow.room[at(2 * slot + 1)] = 0
    while left > 0:
        broken += _shift(flow, tail, head, UNLIMITED)  # the rest of the circulation, backwards, is a way
        amount = _bottleneck(flow, tail, head, left)
        _send(flow, tail, head, amount)
        flow.registers[COST] -= amount * broken
        left -= amount


@inline
def _shift(flow: Flow, source: int, sink: int, most: int) -> int:
    """Delays `source`, and all that it pushes, by `most` or until it would push `sink`. Returns how far.

    This is Dijkstra's search over slacks. Most are zero, so it takes a whole level at a time.
    """
    time, distance, settled, frontier = flow.time, flow.distance, flow.settled, flow.frontier
    distance[at(source)], settled[0] = 0, source
    count, done, waiting, level, halves = 1, 0, 0, 0, 0
    while level < most and distance[at(sink)] > level:
        if done < count:
            node = settled[at(done)]
            done += 1
            half, base = flow.first[at(node)], level - time[at(node)]
            while half != _NONE:
                other = flow.target[at(half)]
                way = base + time[at(other)] - flow.length[at(half)]
                if (flow.room[at(half)] > 0) & (way < min(distance[at(other)], most)):
                    if way == level:
                        settled[at(count)] = other
                        count += 1
                    elif distance[at(other)] == UNLIMITED:
                        frontier[at(waiting)] = other
                        waiting += 1
                    distance[at(other)], flow.via[at(other)] = way, half
                half = flow.next[at(half)]
                halves += 1
            continue
        kept, nearest = 0, most
        for place in range(waiting):
            node = frontier[at(place)]
            if distance[at(node)] > level:
                frontier[at(kept)] = node
                kept += 1
                nearest = min(nearest, distance[at(node)])
        waiting, level = kept, nearest
        for place in range(waiting):
            if distance[at(frontier[at(place)])] == level:
                settled[at(count)] = frontier[at(place)]
                count += 1
        halves += waiting
    for place in range(count):
        node = settled[at(place)]
        time[at(node)] += level - distance[at(node)]
        distance[at(node)] = UNLIMITED
    for place in range(waiting):
        distance[at(frontier[at(place)])] = UNLIMITED
    flow.registers[TICKS] += _HALF_TICKS * (halves + 1)
    return level


@inline
def _bottleneck(flow: Flow, source: int, sink: int, amount: int) -> int:
    while sink != source:
        half = flow.via[at(sink)]
        amount = min(amount, flow.room[at(half)])
        sink = flow.target[at(half ^ 1)] + 0
    return amount


@inline
def _send(flow: Flow, source: int, sink: int, amount: int) -> None:
    while sink != source:
        half = flow.via[at(sink)]
        flow.room[at(half)] -= amount
        flow.room[at(half ^ 1)] += amount
        sink = flow.target[at(half ^ 1)] + 0
