"""A first schedule for a shop with alternatives, downtime, fixed operations or jobs that wait.

Fixed operations are placed first. Each other one, once what it waits for is placed, takes the gap in which it
ends soonest. Those that a fixed operation waits for go first. This can miss a schedule that exists.
"""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import pairwise

from solvers.problems.checker import InvalidSchedule, solution_of
from solvers.problems.model import NO_LIMIT, Problem, Solution

_NO_FAMILY = -1
Busy = list[tuple[int, int, int]]  # sorted rows of start, end and setup family


def dispatched(problem: Problem) -> Solution | None:
    """Node `size + job` stands for a job's end."""
    size, least = problem.size, [*problem.duration.tolist(), *[0] * len(problem.jobs)]
    fixed = {int(problem.job_offset[job]) + position: start for job, position, start in problem.fixed}
    awaited = dict(_awaited(problem))
    waits = [*problem.least_wait.tolist(), *[0] * len(problem.jobs)]
    deadline, tail = [fixed.get(node, NO_LIMIT) for node in range(len(least))], least.copy()
    if problem.costs:
        tail[size:] = (-problem.costs.due).tolist()
        tail[:size] = [-NO_LIMIT] * size
    for node in reversed(list(TopologicalSorter(awaited).static_order())):
        for other in awaited[node]:
            tail[other] = max(tail[other], tail[node] + waits[node] + least[other])
            if deadline[node] < NO_LIMIT:
                deadline[other] = min(deadline[other], deadline[node] - waits[node] - least[other])

    floor, ends = _Floor(problem), {}
    for op, start in sorted(fixed.items(), key=lambda item: item[1]):
        ends[op] = floor.place(op, start, exactly=True)
    release = [*problem.release.tolist(), *[0] * len(problem.jobs)]
    sorter = TopologicalSorter(awaited)
    sorter.prepare()
    queue: list[tuple[int, int, int, int]] = []
    while sorter.is_active():
        for node in sorter.get_ready():
            ready = max([release[node], *(ends[other] + waits[node] for other in awaited[node])])
            heapq.heappush(queue, (deadline[node], ready - tail[node], node, ready))
        *_, node, ready = heapq.heappop(queue)
        if node not in fixed:
            ends[node] = floor.place(node, ready) if node < size else ready
        sorter.done(node)
    try:
        return solution_of(problem, floor.starts, floor.machines)
    except InvalidSchedule:  # a fixed time or a most wait is missed
        return None


def _awaited(problem: Problem) -> Iterator[tuple[int, list[int]]]:
    for job, (first, stop) in enumerate(pairwise(problem.job_offset.tolist())):
        jobs = [problem.size + other for other in problem.after[job]] if problem.after else []
        yield from ((op, [op - 1] if problem.follows[op] else jobs) for op in range(first, stop))
        yield problem.size + job, list(range(first, stop))


class _Floor:
    """What has been placed on each machine and in each open job."""

    def __init__(self, problem: Problem) -> None:
        self.starts, self.machines = [0] * problem.size, [0] * problem.size
        self._problem = problem
        self._setups: list[list[int]] = problem.setup_time.tolist()
        self._work: dict[int, Busy] = defaultdict(list)
        self._down: dict[int, Busy] = defaultdict(list)
        self._open: dict[int, Busy] = {job: [] for job in problem.open_jobs}
        for machine, start, end in problem.downtime:
            self._down[machine].append((start, end, _NO_FAMILY))

    def place(self, op: int, ready: int, exactly: bool = False) -> int:
        """Gives its end. With `exactly`, a machine that is free at `ready` comes before a quick one."""
        problem, options = self._problem, self._problem.options
        family, in_job = int(problem.family[op]), self._open.get(int(problem.job[op]), [])
        own, offers = slice(options.first[op], options.first[op + 1]), []
        for machine, duration in zip(
            options.machine[own].tolist(), options.duration[own].tolist(), strict=True
        ):
            start, tried = ready, -1
            while start != tried:
                tried = start
                for busy in self._work[machine], self._down[machine], in_job:
                    start = self._first_gap(busy, start, duration, family)
            offers.append((start if exactly else 0, start + 2 * duration, start, start + duration, machine))
        *_, start, end, machine = min(offers)
        self.starts[op], self.machines[op] = start, machine
        insort(self._work[machine], (start, end, family))
        insort(in_job, (start, end, _NO_FAMILY))
        return end

    def _first_gap(self, busy: Busy, start: int, duration: int, family: int) -> int:
        for place in range(max(0, bisect_left(busy, (start,)) - 1), len(busy)):
            begins, ends, other = busy[place]
            plain = other == _NO_FAMILY
            if start + duration + (0 if plain else self._setups[family][other]) <= begins:
                break
            start = max(start, ends + (0 if plain else self._setups[other][family]))
        return start
