"""Tabu search on one time window after another, at a cost that does not depend on the size of the shop.

A window is a stretch of a topological order. No path leaves it and comes back, so the rest of the shop
counts only as a release time and a tail for each job and machine. Those become operations of a small job
shop of its own, which the common tabu search takes as it is.
"""

import numpy as np

from solvers.algorithms.memetic.waves import iteration_work
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger, State
from solvers.engines.annealing.timeline import (
    PASS_WORK,
    Timeline,
    new_timeline,
    put_order,
    retime,
    sort_by_time,
)
from solvers.engines.compiling.jit import Array, at, kernel
from solvers.engines.compiling.random import below
from solvers.engines.graph.orders import order_of, order_of_turns
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH, TabuSearch
from solvers.problems.model import MAX_HORIZON, Problem
from solvers.problems.routes import CheckedRoutes, Operation

RULES = Rules(REACH["n7"], 1, 8, rare_spread=32, fading=True)
_PLACES_A_LANE = 10  # for each job and machine that can be busy at once
_WIDTHS = (1000, 12_000)
_PASSES = 6  # that the patience leaves time for
_LEAST_PATIENCE = 200
_OPENING_WORK = 1000  # for each operation of a window


def suitable_width(problem: Problem) -> int:
    lanes = problem.machine_count + min(len(problem.jobs), problem.machine_count)
    return min(max(_PLACES_A_LANE * lanes, _WIDTHS[0]), _WIDTHS[1])


class Windows:
    """Windows overlap by half, and pass from the start of the timeline to its end, again and again."""

    def __init__(
        self, problem: Problem, timeline: Timeline, width: int, generator: Array, ledger: Ledger
    ) -> None:
        self._problem = problem
        self._timeline = timeline
        self._width = width
        self._generator = generator
        self._ledger = ledger
        self._first = self._end = 0  # the window's places
        self._patience = 0
        self._search: TabuSearch | None = None
        # By job and then by machine: when the part before the window ends, and the first place after it.
        self._free = np.zeros(len(problem.jobs) + problem.machine_count, np.int64)
        self._beyond = np.zeros_like(self._free)
        self._next = np.zeros((problem.size, 2), np.int32)  # the next place of each place's job and machine

    def start(self, work: int) -> None:
        """Begins a pass, with a patience that suits so much work."""
        iterations = work // (_PASSES * 2 * self._problem.size)  # an operation lies in two windows of a pass
        self._patience = min(max(_LEAST_PATIENCE, iterations), MAX_ITERATIONS)
        self._first, self._end, self._search = 0, 0, None

    def advance(self) -> bool:
        """Whether the step closed a window, and so may have shortened the timeline."""
        if self._search is None:
            self._move_on()
            self._open()
            self._ledger.spend(_OPENING_WORK * (self._end - self._first))
            if self._search is None:
                return False
            self._search.start(self._shop_order, self._patience, renewal=self._patience // 4)
        before = self._accounts.work
        self._search.advance()
        self._ledger.spend((self._accounts.work - before) * iteration_work(self._shop))
        if self._search.running:
            return False
        self.stop()
        return True

    def stop(self) -> None:
        """Closes the window: the timeline takes the best order that was found in it."""
        if self._search is None:
            return
        inner = new_timeline(self._shop)
        put_order(inner, self._shop, order_of(self._shop, self._search.best))
        sort_by_time(inner, 0.5)
        order = self._members[inner.entries["op"]]
        put_order(self._timeline, self._problem, order[order >= 0], self._first)
        self._search = None

    def _move_on(self) -> None:
        size, first, end = self._problem.size, self._first, self._end
        if end in (0, size):
            sort_by_time(self._timeline, 0.5)
            self._first = 0
            self._end = min(size, self._width - below(self._generator, self._width // 2))
            self._survey()
            self._ledger.spend(4 * PASS_WORK * size)
        else:
            self._first = (first + end) // 2
            self._end = min(size, self._first + self._width)
            _pass_over(self._timeline, self._free, first, self._first)
            _take_in(self._timeline, self._next, self._beyond, end, self._end)

    def _survey(self) -> None:
        """What lies beyond the window does not change during a pass, and so neither do its tails."""
        retime(self._timeline)
        self._free[:], self._beyond[:] = 0, self._problem.size
        _pass_over(self._timeline, self._free, 0, self._first)
        _link(self._timeline, self._next, self._beyond, self._end)

    def _open(self) -> None:
        entries = self._timeline.entries[self._first : self._end]
        jobs, job = np.unique(entries["job"], return_inverse=True)
        machines, machine = np.unique(entries["machine"], return_inverse=True)
        lanes = np.append(jobs, len(self._problem.jobs) + machines.astype(np.int64))
        release, beyond = self._free[lanes], self._beyond[lanes]
        tail = self._timeline.tail.take(beyond, mode="clip") * (beyond < self._problem.size)
        # The operations of the rim are so long that moving one inward is worse than the order at hand.
        length = _length(entries["duration"], job, len(jobs) + machine, release.copy(), tail)
        margin = 1 + length - int(release.min()) - int(tail.min())
        if 6 * margin * len(lanes) + self._problem.horizon > MAX_HORIZON:
            return
        release, tail = release - release.min() + margin, tail - tail.min() + 2 * margin

        # A job's rim runs on machines of its own. A machine's rim is two jobs of one operation.
        count, numbers = len(lanes), np.arange(len(lanes))
        of_job = numbers < len(jobs)
        rim_machine = np.where(of_job, len(machines) + numbers, numbers - len(jobs))
        turns = np.concatenate([numbers, job, np.where(of_job, numbers, numbers + len(machines))])
        columns = (
            np.concatenate([rim_machine, machine, np.where(of_job, rim_machine + len(jobs), rim_machine)]),
            np.concatenate([release, entries["duration"], tail]),
        )
        by_job, ends = np.argsort(turns, kind="stable"), np.cumsum(np.bincount(turns)).tolist()
        steps = tuple(map(Operation._make, zip(*(part[by_job].tolist() for part in columns), strict=True)))
        self._shop = Problem(CheckedRoutes(steps[a:b] for a, b in zip([0, *ends], ends, strict=False)))
        self._shop_order = order_of_turns(turns)
        self._members = np.pad(entries["op"].astype(np.int64), count, constant_values=-1)[by_job]
        self._accounts = Ledger(Limits(work_limit=MAX_ITERATIONS), "window")
        self._accounts.lower_bound = self._ledger.lower_bound - length + 4 * margin - 1
        self._search = TabuSearch(self._shop, RULES, self._generator, self._accounts)

    def save(self) -> State:
        """The timeline and the generator are their owner's to save, and to restore first."""
        search = self._search and [self._search.save(), self._accounts.lower_bound]
        return {"counts": [self._first, self._end, self._patience], "search": search}

    def restore(self, state: State) -> None:
        self._first, self._end, self._patience = state["counts"]
        if self._end:
            self._survey()
        if state["search"]:
            self._open()
            assert self._search is not None
            search, self._accounts.lower_bound = state["search"]
            self._search.restore(search)


@kernel
def _pass_over(timeline: Timeline, free: Array, first: int, end: int) -> None:
    for place in range(first, end):
        entry = timeline.entries[at(place)]
        job, machine = entry.job, at(len(timeline.job_time) + entry.machine)
        free[job] = free[machine] = max(free[job], free[machine]) + entry.duration


@kernel
def _link(timeline: Timeline, following: Array, beyond: Array, end: int) -> None:
    for place in range(len(timeline.entries) - 1, end - 1, -1):
        entry = timeline.entries[at(place)]
        job, machine = entry.job, at(len(timeline.job_time) + entry.machine)
        following[at(place), 0], following[at(place), 1] = beyond[job], beyond[machine]
        beyond[job] = beyond[machine] = place


@kernel
def _take_in(timeline: Timeline, following: Array, beyond: Array, first: int, end: int) -> None:
    for place in range(first, end):
        entry = timeline.entries[at(place)]
        job, machine = entry.job, at(len(timeline.job_time) + entry.machine)
        beyond[job], beyond[machine] = following[at(place), 0], following[at(place), 1]


@kernel
def _length(duration: Array, job: Array, machine: Array, free: Array, tail: Array) -> int:
    """The longest path through a window. `job` and `machine` index `free`, which this changes, and `tail`."""
    for place in range(len(duration)):
        free[job[place]] = free[machine[place]] = (
            max(free[job[place]], free[machine[place]]) + duration[place]
        )
    longest = 0
    for lane in range(len(free)):
        longest = max(longest, free[lane] + tail[lane])
    return longest
