"""The preemptive one-machine bound (Jackson's schedule; Carlier 1982)."""

import heapq
from collections.abc import Iterator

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
    return max(_preemptive_makespan(rows.tolist())[0] for _, rows in _by_machine(problem))


def bottleneck(problem: Problem) -> tuple[int, int, int]:
    """What makes that bound: a machine, and the least head and tail of the operations that fill it."""
    (_, least_tail), machine, rows = max(
        ((_preemptive_makespan(rows.tolist()), machine, rows) for machine, rows in _by_machine(problem)),
        key=lambda entry: entry[0],
    )
    head, duration, _ = rows[rows[:, 2] >= least_tail].T
    return machine, int(head[np.argmax(head + duration[::-1].cumsum()[::-1])]), least_tail


def _by_machine(problem: Problem) -> Iterator[tuple[int, Integers]]:
    head, tail = job_heads_and_tails(problem)
    order = np.lexsort((head, problem.machine))
    if problem.alternatives:
        order = order[np.diff(problem.options.first)[order] == 1]
    operations = np.stack((head, problem.duration, tail), axis=1)[order]
    boundaries = np.flatnonzero(np.diff(problem.machine[order])) + 1
    machines = np.unique(problem.machine[order]).tolist() or [0]
    return zip(machines, np.split(operations, boundaries), strict=True)


def _preemptive_makespan(operations: list[list[int]]) -> tuple[int, int]:
    """Always runs the released operation of longest tail. Rows are (head, duration, tail), by head.

    Gives the makespan, and the tail of an operation that makes it.
    """
    released: list[list[int]] = []  # a heap of [-tail, time left]
    now, longest = 0, (0, 0)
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
            longest = max(longest, (now - urgent[0], -urgent[0]))
            heapq.heappop(released)
    return longest
