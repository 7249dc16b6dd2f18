"""The preemptive one-machine bound (Jackson's schedule; Carlier 1982)."""

import heapq

import numpy as np

from solvers.problems.model import Integers, Problem


def job_heads_and_tails(problem: Problem) -> tuple[Integers, Integers]:
    """The time that each operation's job takes before it, and after it."""
    elapsed = np.concatenate(([0], np.cumsum(problem.duration)))
    head = elapsed[:-1] - elapsed[problem.job_offset[problem.job]]
    tail = elapsed[problem.job_offset[problem.job + 1]] - elapsed[1:]
    return head, tail


def one_machine_bound(problem: Problem) -> int:
    """No schedule is shorter than this: each machine is solved alone, with interruptions allowed.

    Operations that have alternatives are left out.
    """
    head, tail = job_heads_and_tails(problem)
    order = np.lexsort((head, problem.machine))
    if problem.alternatives:
        order = order[np.diff(problem.options.first)[order] == 1]
    operations = np.stack((head, problem.duration, tail), axis=1)[order]
    boundaries = np.flatnonzero(np.diff(problem.machine[order])) + 1
    return max(_preemptive_makespan(machine.tolist()) for machine in np.split(operations, boundaries))


def _preemptive_makespan(operations: list[list[int]]) -> int:
    """Always runs the released operation of longest tail. Rows are (head, duration, tail), by head."""
    released: list[list[int]] = []  # a heap of [-tail, time left]
    now = makespan = 0
    for index, (head, duration, tail) in enumerate(operations):
        now = head
        heapq.heappush(released, [-tail, duration])
        next_release = operations[index + 1][0] if index + 1 < len(operations) else None
        while released:
            urgent = released[0]
            if next_release is not None and now + urgent[1] > next_release:
                urgent[1] -= next_release - now
                break
            now += urgent[1]
            makespan = max(makespan, now - urgent[0])
            heapq.heappop(released)
    return makespan
