"""A good first schedule, at once."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Problem


class _Heaps(NamedTuple):
    """One of the operations that wait for each machine, and a last one of those that run."""

    first: Array  # [machines + 1] where each begins in `ops`
    size: Array  # [machines + 1]
    ops: Array
    key: Array  # [operations] minus the tail while it waits, and then its end. Ties go by number.


def dispatched_order(problem: Problem) -> Array:
    """Leaves no machine idle while work waits, and picks the operation with most left to do after it."""
    size, machine, machines = problem.size, problem.machine, problem.machine_count
    first = np.append(0, np.cumsum(np.bincount(machine, minlength=machines)))
    key = -job_heads_and_tails(problem)[1]
    heaps = _Heaps(first, np.zeros_like(first), np.zeros(size + machines, np.int64), key)
    first_use = np.full(machines, size)
    np.minimum.at(first_use, machine, np.arange(size))
    follows = np.append(np.diff(problem.job, prepend=-1) == 0, False)
    order, busy = np.zeros(size, np.int64), np.zeros(machines, np.bool_)
    _dispatch(heaps, machine, problem.duration, follows, np.argsort(first_use), busy, order)
    return order


@inline
def _precedes(heaps: _Heaps, one: int, other: int) -> bool:
    one_key, other_key = heaps.key[at(one)], heaps.key[at(other)]
    return (one_key < other_key) | ((one_key == other_key) & (one < other))


@inline
def _rise(heaps: _Heaps, first: int, place: int, op: int) -> None:
    while place > 0 and _precedes(heaps, op, heaps.ops[at(first + (place - 1) // 2)]):
        heaps.ops[at(first + place)] = heaps.ops[at(first + (place - 1) // 2)]
        place = (place - 1) // 2
    heaps.ops[at(first + place)] = op


@inline
def _push(heaps: _Heaps, heap: int, op: int) -> None:
    _rise(heaps, heaps.first[at(heap)], heaps.size[at(heap)], op)
    heaps.size[at(heap)] += 1


@inline
def _pop(heaps: _Heaps, heap: int) -> int:
    heaps.size[at(heap)] -= 1
    ops, first, size = heaps.ops, heaps.first[at(heap)], heaps.size[at(heap)]
    least, place = ops[at(first)], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and _precedes(heaps, ops[at(first + child + 1)], ops[at(first + child)])
        ops[at(first + place)] = ops[at(first + child)]
        place = child
    _rise(heaps, first, place, ops[at(first + size)])
    return least


@inline
def _feed(
    heaps: _Heaps, duration: Array, busy: Array, order: Array, count: int, number: int, now: int
) -> int:
    """Starts an operation on the machine `number` if it can, and returns how many have started."""
    if busy[at(number)] or heaps.size[at(number)] == 0:
        return count
    op = order[at(count)] = _pop(heaps, number)
    heaps.key[at(op)], busy[at(number)] = now + duration[at(op)], True
    _push(heaps, len(busy), op)
    return count + 1


@kernel
def _dispatch(
    heaps: _Heaps, machine: Array, duration: Array, follows: Array, by_use: Array, busy: Array, order: Array
) -> None:
    count, running = 0, len(busy)
    for op in range(len(order)):
        if not follows[op]:
            _push(heaps, machine[op], op)
    for index in range(len(by_use)):
        count = _feed(heaps, duration, busy, order, count, by_use[index], 0)
    while heaps.size[running] > 0:
        op = _pop(heaps, running)
        now, busy[machine[op]] = heaps.key[op], False
        if follows[op + 1]:
            _push(heaps, machine[op + 1], op + 1)
            count = _feed(heaps, duration, busy, order, count, machine[op + 1], now)
        count = _feed(heaps, duration, busy, order, count, machine[op], now)
