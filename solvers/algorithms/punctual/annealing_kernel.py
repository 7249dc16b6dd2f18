"""Simulated annealing on a list of all operations, which is kept in the order of their starts.

A move gives the operations of one or two jobs new places in the list, and one pass then starts each as
early as it can. Every list that keeps the jobs' own orders is a schedule, so a move can carry a whole job
past others on all machines at once. A job's last operation is *held* back so that it does not end early.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.problems.model import Problem

COST, BEST = range(2)
_NEVER = 2**62
_ONE, _REST, _WHOLE, _PASS, _HOLD = range(5)  # how much of a job a move takes along
_KINDS = (_ONE, _ONE, _REST, _WHOLE, _PASS, _PASS, _PASS, _HOLD)


class Line(NamedTuple):
    # The problem, by operation and then by job.
    job: Array
    machine: Array
    duration: Array
    job_offset: Array
    release: Array
    due: Array
    earliness: Array
    tardiness: Array
    # The state.
    order: Array
    start: Array
    hold: Array  # by operation: it starts no earlier
    best_start: Array
    registers: Array
    # Scratch.
    new_order: Array
    new_start: Array
    job_free: Array
    machine_free: Array
    moved: Array  # operations, by rising key
    key: Array  # twice the start that each is to have, and one more or less to pass another


def new_line(problem: Problem) -> Line:
    assert problem.costs is not None
    size, machine = problem.size, np.unique(problem.machine, return_inverse=True)[1]
    return Line(
        problem.job.astype(np.uint32),
        machine.astype(np.uint32),
        problem.duration,
        problem.job_offset,
        problem.release[problem.job_offset[:-1]],
        *problem.costs,
        order=np.zeros(size, np.uint32),
        start=np.zeros(size, np.int64),
        hold=np.zeros(size, np.int64),
        best_start=np.zeros(size, np.int64),
        registers=np.zeros(2, np.int64),
        new_order=np.zeros(size, np.uint32),
        new_start=np.zeros(size, np.int64),
        job_free=np.zeros(len(problem.jobs), np.int64),
        machine_free=np.zeros(machine.max() + 1, np.int64),
        moved=np.zeros(size + 1, np.uint32),
        key=np.zeros(size + 1, np.int64),
    )


@kernel
def anneal(line: Line, generator: Array, moves: int, temperature: float) -> None:
    """Tries so many moves. `best_start` follows each cost below the register BEST."""
    for _ in range(moves):
        place, bits = (draw(generator) * len(line.order)) >> 32, draw(generator) >> 8
        one, kind, way = line.order[at(place)] + 0, _KINDS[bits & 7], 1 if bits & 8 else -1
        job = rival = line.job[at(one)] + 0
        last = line.job_offset[at(job + 1)] - 1
        held, count = line.hold[at(last)], 0
        on_time = line.due[at(job)] - line.duration[at(last)]
        if kind == _HOLD:
            stride = 1 + ((draw(generator) * 2.0**-32) * line.duration[at(one)])
            line.hold[at(last)] = min(on_time, line.start[at(last)] + way * int(stride))
        else:
            other = _neighbour(line, place, way, bits >> 8)
            if other == one:
                continue
            count = _plan(line, one, other, kind, way, 0)
            if bits & 48 == 0:  # an exchange
                rival = line.job[at(other)] + 0
                count = _plan(line, other, one, kind, -way, count)
            if bits & 64:
                line.hold[at(last)] = on_time
        cost = _evaluate(line, job, rival, count)
        rise = cost - line.registers[COST]
        if rise <= 0 or rise < -temperature * math.log((draw(generator) + 1) * 2.0**-32):
            _accept(line, cost)
        else:
            line.hold[at(last)] = held


@inline
def _neighbour(line: Line, place: int, way: int, bits: int) -> int:
    """Another job's operation on the same machine. Each one that is met is passed over half of the time."""
    one = other = line.order[at(place)] + 0
    place += way
    while 0 <= place < len(line.order):
        met = line.order[at(place)]
        if line.machine[met] == line.machine[at(one)] and line.job[met] != line.job[at(one)]:
            other = met + 0
            if bits & 1 == 0:
                break
            bits >>= 1
        place += way
    return other


@inline
def _plan(line: Line, one: int, other: int, kind: int, way: int, count: int) -> int:
    """Adds the job of `one` to those `moved`, with keys that take `one` past `other`. Returns the count."""
    first, stop = line.job_offset[at(line.job[at(one)])], line.job_offset[at(line.job[at(one)] + 1)]
    rival = line.job[at(other)] + 0
    shift = 2 * (line.start[at(other)] - line.start[at(one)]) + way
    dragged = -_NEVER  # times `way`, as are the keys here
    for step in range(stop - first):
        own = first + step if way > 0 else stop - 1 - step
        key = way * 2 * line.start[at(own)]
        if own == one or kind == _WHOLE or (kind == _REST and way * (own - one) > 0):
            key += way * shift
        elif kind == _PASS:
            for theirs in range(line.job_offset[at(rival)], line.job_offset[at(rival + 1)]):
                if line.machine[at(theirs)] == line.machine[at(own)]:
                    key = max(key, way * 2 * line.start[at(theirs)] + 1)
        dragged = max(dragged, key)
        line.moved[at(count + own - first)], line.key[at(count + own - first)] = own, way * dragged
    for place in range(count, count + stop - first):  # a stable merge with the first job
        own, key = line.moved[at(place)] + 0, line.key[at(place)]
        while place > 0 and line.key[at(place - 1)] > key:
            line.moved[at(place)], line.key[at(place)] = line.moved[at(place - 1)], line.key[at(place - 1)]
            place -= 1
        line.moved[at(place)], line.key[at(place)] = own, key
    return count + stop - first


@inline
def _evaluate(line: Line, job: int, rival: int, count: int) -> int:
    """Merges the `moved` operations into the others, and returns the cost of starting each in turn."""
    if count == 0:
        job = rival = -1
    line.key[at(count)] = _NEVER
    taken, filled, waiting = 0, 0, line.key[0]
    for operation in line.order:
        while waiting < 2 * line.start[operation]:
            line.new_order[at(filled)] = line.moved[at(taken)]
            taken, filled = taken + 1, filled + 1
            waiting = line.key[at(taken)]
        if filled < len(line.order):
            line.new_order[at(filled)] = operation
        filled += (line.job[operation] != job) & (line.job[operation] != rival)
    for place in range(taken, count):
        line.new_order[at(filled + place - taken)] = line.moved[at(place)]

    job_free, machine_free = line.job_free, line.machine_free
    machine_free[:] = 0
    for number in range(len(job_free)):
        job_free[at(number)] = line.release[at(number)]
    for operation in line.new_order:
        own, machine = line.job[operation], line.machine[operation]
        start = max(line.hold[operation], job_free[own], machine_free[machine])
        line.new_start[operation] = start
        job_free[own] = machine_free[machine] = start + line.duration[operation]
    cost = 0
    for number in range(len(job_free)):
        late = job_free[at(number)] - line.due[at(number)]
        cost += max(line.tardiness[at(number)] * late, -line.earliness[at(number)] * late)
    return cost


@inline
def _accept(line: Line, cost: int) -> None:
    order, start = line.order, line.start
    for operation in range(len(start)):
        start[at(operation)] = line.new_start[at(operation)]
    for place in range(len(order)):  # a stable sort, which keeps operations of no duration in their order
        operation = line.new_order[at(place)]
        while place > 0 and start[order[at(place - 1)]] > start[operation]:
            order[at(place)] = order[at(place - 1)]
            place -= 1
        order[at(place)] = operation
    line.registers[COST] = cost
    if cost < line.registers[BEST]:
        line.registers[BEST] = cost
        for operation in range(len(start)):
            line.best_start[at(operation)] = start[at(operation)]
