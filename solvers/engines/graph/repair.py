"""Turns machine sequences that may contradict the jobs into an order that does not."""

import numpy as np

from solvers.engines.compiling.jit import Array, kernel
from solvers.engines.graph.sequences import places_in
from solvers.problems.model import Problem


def repaired_order(problem: Problem, sequences: Array) -> Array:
    """Dispatches whatever is next on both its job and its machine, so feasible sequences stay as they are.

    At a deadlock it pulls forward the operation that is next in its job and nearest to the front of
    its machine.
    """
    front = np.searchsorted(problem.machine[sequences], np.arange(problem.machine_count + 1))
    order = np.empty_like(sequences)
    job_next, job_end = problem.job_offset[:-1].copy(), problem.job_offset[1:]
    _dispatch(
        problem.machine, problem.job, job_next, job_end, sequences.copy(), places_in(sequences), front, order
    )
    return order


@kernel
def _dispatch(
    machine: Array,
    job: Array,
    job_next: Array,
    job_end: Array,
    sequences: Array,
    place: Array,
    front: Array,
    order: Array,
) -> None:
    """`order` doubles as the queue: the operations from `done` to `queued` are next on job and machine."""
    queued = 0
    for op in job_next:
        if place[op] == front[machine[op]]:
            order[queued] = op
            queued += 1
    for done in range(len(order)):
        if done == queued:
            pulled, nearest = 0, len(order)
            for candidate in range(len(job_next)):
                op = job_next[candidate]
                if op < job_end[candidate] and place[op] - front[machine[op]] < nearest:
                    pulled, nearest = op, place[op] - front[machine[op]]
            for gap in range(place[pulled], front[machine[pulled]], -1):
                sequences[gap] = sequences[gap - 1]
                place[sequences[gap]] = gap
            place[pulled] = front[machine[pulled]]
            order[queued] = pulled
            queued += 1

        op = order[done]
        job_next[job[op]] += 1
        front[machine[op]] += 1
        if op + 1 < job_end[job[op]] and place[op + 1] == front[machine[op + 1]]:
            order[queued] = op + 1
            queued += 1
        if place[op] + 1 < len(order):
            behind = sequences[place[op] + 1]
            if machine[behind] == machine[op] and job[behind] != job[op] and job_next[job[behind]] == behind:
                order[queued] = behind
                queued += 1
