"""Tabu search on the critical paths of the late jobs.

Every operation starts as early as it can, but a job's last is *held* back so that it does not end early.
A move swaps the first or the last two operations of a block, as N5 does for the makespan. Its cost is
estimated from a tail to every job's end (Mati, Dauzère-Pérès and Lahlou 2011), 32 jobs at a time.

Operation i is node i + 1, and node 0 is "no operation". Each job's end is a node past the operations.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.windows.lanes import WIDTH, aligned, first_lane, larger, load, save, where
from solvers.problems.model import Problem

NOW, COST, BEST, TICKS = range(4)
_TENURE_MIN, _TENURE_SPREAD = 3, 9
_DRAWS, _MOST_DRAWS = 2, 20  # of late jobs in an iteration, and while they offer no move
_NO_PATH = -(2**60)


class Paths(NamedTuple):
    # The problem, by node and then by job. `width` is the number of jobs, rounded up to whole vectors.
    width: int
    duration: Array
    job: Array
    job_pred: Array
    job_succ: Array
    last: Array
    due: Array  # the ends that the search aims at
    earliness: Array
    tardiness: Array
    # The state.
    hold: Array  # by node: it starts no earlier
    order: Array  # topological
    machine_pred: Array
    machine_succ: Array
    until: Array  # by node and job: until when the node may not follow that job's operation again
    best_finish: Array
    registers: Array
    # What follows from it, and scratch.
    rank: Array
    finish: Array
    tail: Array  # by node and job: from the node's start to the job's end
    end: Array  # by job
    soonest: Array  # by job: its end if its last operation starts at its hold
    burden: Array  # by job: the tardiness cost of it and of the jobs before it
    estimate: Array
    stamp: Array
    behind: Array


def new_paths(problem: Problem) -> Paths:
    assert problem.costs is not None
    size, jobs = problem.size, len(problem.jobs)
    width, nodes, last = -(-jobs // WIDTH) * WIDTH, np.arange(size + 1), problem.job_offset[1:]
    job_succ = nodes + 1
    job_succ[last] = size + 1 + np.arange(jobs)
    tail = np.full((size + 1 + jobs, width), _NO_PATH, np.int64)
    tail[job_succ[last], np.arange(jobs)] = 0

    def zeros(count: int = size + 1) -> Array:
        return aligned(np.zeros(count, np.int64))

    return Paths(
        width,
        np.append(0, problem.duration),
        np.append(0, problem.job),
        np.append(0, nodes[:-1] * problem.follows),
        job_succ,
        last,
        problem.costs.due.copy(),
        *problem.costs[1:],
        np.append(0, problem.release),
        zeros(size),
        zeros(),
        zeros(),
        zeros((size + 1) * jobs),
        zeros(),
        zeros(4),
        zeros(),
        zeros(),
        aligned(tail.ravel()),
        zeros(width),
        zeros(width),
        zeros(width),
        zeros(WIDTH),
        zeros(),
        zeros(size),
    )


@kernel
def iterate(paths: Paths, generator: Array, most_ticks: int) -> bool:
    """Makes moves until the ticks are spent. `best_finish` follows each cost below the register BEST.

    False if no move is left.
    """
    registers = paths.registers
    for job in range(len(paths.last)):
        last = at(paths.last[at(job)])
        paths.soonest[at(job)] = paths.hold[last] + paths.duration[last]
    low, high = 0, len(paths.order) - 1
    while True:
        _update(paths, low, high)
        if registers[TICKS] >= most_ticks:
            return True
        registers[NOW] += 1
        second = _choose(paths, generator)
        if second == 0:
            return False
        first = paths.machine_pred[at(second)]
        low, high = paths.rank[at(first)], paths.rank[at(second)]
        tenure = _TENURE_MIN + ((draw(generator) * _TENURE_SPREAD) >> 32)
        paths.until[at(second * len(paths.last) + paths.job[at(first)])] = registers[NOW] + tenure
        if not _swap(paths, first, second):
            return False


@inline
def _update(paths: Paths, low: int, high: int) -> None:
    """Works out the finishes from the place `low` on, the tails up to the place `high`, and the cost."""
    finish, tail, width, registers = paths.finish, paths.tail, paths.width, paths.registers
    for place in range(low, len(paths.order)):
        node = at(paths.order[at(place)])
        free = max(finish[at(paths.job_pred[node])], finish[at(paths.machine_pred[node])])
        finish[node], paths.rank[node] = max(free, paths.hold[node]) + paths.duration[node], place
    for lane in range(0, width, WIDTH):
        for place in range(high, -1, -1):
            node = paths.order[at(place)]
            on_job, on_machine = paths.job_succ[at(node)], paths.machine_succ[at(node)]
            rest = larger(load(tail, on_job * width + lane), load(tail, on_machine * width + lane))
            save(tail, node * width + lane, rest + paths.duration[at(node)])
    cost = 0
    for job in range(len(paths.last)):
        paths.end[at(job)] = finish[at(paths.last[at(job)])]
        cost += _cost(paths, job, paths.end[at(job)])
    registers[COST] = cost
    registers[TICKS] += len(paths.order) - low + 2 * (high + 1) * (width // WIDTH) + 50
    if cost < registers[BEST]:
        registers[BEST] = cost
        for node in range(len(finish)):
            paths.best_finish[at(node)] = finish[at(node)]


@inline
def _cost(paths: Paths, job: int, end: int) -> int:
    late = end - paths.due[at(job)]
    return max(paths.tardiness[at(job)] * late, -paths.earliness[at(job)] * late)


@inline
def _choose(paths: Paths, generator: Array) -> int:
    """The second node of the best swap that is not tabu, or else of any. 0 for none.

    Only a few jobs are looked at, drawn by their cost: among all moves, harmless ones would always win.
    There is no aspiration: estimates are too hopeful for it, and the search would cycle.
    """
    finish, now = paths.finish, paths.registers[NOW]
    chosen, least = 0, np.inf
    total = 0
    for job in range(len(paths.last)):
        total += paths.tardiness[at(job)] * max(0, paths.end[at(job)] - paths.due[at(job)])
        paths.burden[at(job)] = total
    for turn in range(_MOST_DRAWS if total else 0):
        if turn >= _DRAWS and chosen != 0:
            break
        job, drawn = 0, min(total - 1, int(draw(generator) * 2.0**-32 * total))
        for other in range(len(paths.last)):
            job += paths.burden[at(other)] <= drawn
        node, closes_block = paths.last[at(job)], True
        while node != 0:  # backwards along a critical path
            before, start = paths.machine_pred[at(node)], finish[at(node)] - paths.duration[at(node)]
            paths.registers[TICKS] += 3
            if before == 0 or finish[at(before)] < start:
                before = paths.job_pred[at(node)]
                node, closes_block = before if finish[at(before)] == start else 0, True
                continue
            earlier = paths.machine_pred[at(before)]
            opens_block = earlier == 0 or finish[at(earlier)] < start - paths.duration[at(before)]
            rivals = paths.job[at(before)] != paths.job[at(node)]
            if (opens_block or closes_block) and rivals and paths.stamp[at(node)] != now:
                paths.stamp[at(node)] = now
                cost, chance = _estimate(paths, before, node), draw(generator) * 2.0**-32
                tabu = paths.until[at(before * len(paths.last) + paths.job[at(node)])] >= now
                score = 1e19 * (1 + chance) if tabu else cost + chance
                if score < least:
                    chosen, least = node, score
            node, closes_block = before, False
    return chosen


@inline
def _estimate(paths: Paths, first: int, second: int) -> int:
    """The cost if the longest paths through the swapped pair were all that changed."""
    finish, tail, width, duration = paths.finish, paths.tail, paths.width, paths.duration
    ready = max(finish[at(paths.job_pred[at(second)])], paths.hold[at(second)])
    second_end = max(ready, finish[at(paths.machine_pred[at(first)])]) + duration[at(second)]
    ready = max(finish[at(paths.job_pred[at(first)])], paths.hold[at(first)])
    first_end = max(ready, second_end) + duration[at(first)]
    cost = paths.registers[COST]
    for lane in range(0, width, WIDTH):
        after_first = larger(
            load(tail, paths.job_succ[at(first)] * width + lane),
            load(tail, paths.machine_succ[at(second)] * width + lane),
        )
        after_second = load(tail, paths.job_succ[at(second)] * width + lane)
        ends = load(paths.end, lane)
        critical = load(tail, second * width + lane) + finish[at(first)] >= ends
        others = where(critical, load(paths.soonest, lane), ends)
        estimate = larger(larger(after_first + first_end, after_second + second_end), others)
        save(paths.estimate, 0, estimate)
        changed = (estimate < ends) | (estimate > ends)
        paths.registers[TICKS] += 20
        while changed:
            job = lane + first_lane(changed)
            changed &= changed - 1
            cost += _cost(paths, job, paths.estimate[at(job - lane)]) - _cost(paths, job, paths.end[at(job)])
    return cost


@inline
def _swap(paths: Paths, first: int, second: int) -> bool:
    """False, with the paths spoilt, if operations of no duration would close a cycle."""
    order, rank, machine_pred, machine_succ = paths.order, paths.rank, paths.machine_pred, paths.machine_succ
    before, after = machine_pred[at(first)], machine_succ[at(second)]
    machine_pred[at(second)], machine_pred[at(first)], machine_pred[at(after)] = before, second, first
    machine_succ[at(before)], machine_succ[at(second)], machine_succ[at(first)] = second, first, after
    # Between the two in the order, all that follow `first` go behind `second`. A rank of -1 marks them.
    low, high = rank[at(first)], rank[at(second)]
    paths.behind[0], rank[at(first)], count = first, -1, 1
    for place in range(low + 1, high + 1):
        node = order[at(place)]
        if min(rank[at(paths.job_pred[at(node)])], rank[at(machine_pred[at(node)])]) < 0:
            paths.behind[at(count)], rank[at(node)] = node, -1
            count += 1
        else:
            order[at(place - count)] = node
    for number in range(count):
        order[at(high + 1 - count + number)] = paths.behind[at(number)]
    return rank[at(second)] >= 0
