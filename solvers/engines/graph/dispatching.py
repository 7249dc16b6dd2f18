"""A good first schedule, at once."""

import heapq

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Problem


def dispatched_order(problem: Problem) -> Array:
    """Leaves no machine idle while work waits, and picks the operation with most left to do after it."""
    machine, duration = problem.machine.tolist(), problem.duration.tolist()
    tail = job_heads_and_tails(problem)[1].tolist()
    job_starts = set(problem.job_offset.tolist())
    waiting: dict[int, list[tuple[int, int]]] = {number: [] for number in machine}  # heaps of (-tail, op)
    running: list[tuple[int, int]] = []  # a heap of (end, op)
    busy: set[int] = set()
    order: list[int] = []

    def release(op: int) -> None:
        heapq.heappush(waiting[machine[op]], (-tail[op], op))

    def feed(number: int, now: int) -> None:
        if number not in busy and waiting[number]:
            _, op = heapq.heappop(waiting[number])
            heapq.heappush(running, (now + duration[op], op))
            busy.add(number)
            order.append(op)

    for op in problem.job_offset[:-1].tolist():
        release(op)
    for number in waiting:
        feed(number, 0)
    while running:
        now, op = heapq.heappop(running)
        busy.remove(machine[op])
        if op + 1 not in job_starts:
            release(op + 1)
            feed(machine[op + 1], now)
        feed(machine[op], now)
    return np.array(order, np.int64)
