"""A time window of a large shop, as a small job shop of its own.

A window is a stretch of a topological order. No path leaves it and comes back, so the rest of the shop
counts only as a release time and a tail for each job and machine. Those become operations of the small
shop, which the common tabu search takes as it is.
"""

import numpy as np

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger, State
from solvers.engines.annealing.timeline import Timeline, new_timeline, put_order, retime, sort_by_time
from solvers.engines.compiling.jit import Array, at, kernel
from solvers.engines.graph.orders import order_of, order_of_turns
from solvers.engines.tabu.kernel import Rules
from solvers.engines.tabu.search import MAX_ITERATIONS, REACH, TabuSearch, iteration_work
from solvers.problems.model import MAX_HORIZON, Problem
from solvers.problems.routes import CheckedRoutes, Operation

RULES = Rules(REACH["n7"], 1, 8, rare_spread=32, fading=True)
OPENING_WORK = 1000  # for each operation of a window


class Rims:
    """What lies before and beyond the places from `first` to `end`, as they move on through the timeline."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        self.problem, self.timeline = problem, timeline
        self.first = self.end = 0
        # By job and then by machine: when the part before the window ends, and the first place after it.
        self.free = np.zeros(len(problem.jobs) + problem.machine_count, np.int64)
        self.beyond = np.zeros_like(self.free)
        self._next = np.zeros((problem.size, 2), np.int32)  # the next place of each place's job and machine

    def survey(self, first: int, end: int) -> int:
        """Gives the makespan. What lies beyond must not change until the next survey."""
        self.first, self.end, makespan = first, end, retime(self.timeline)
        self.free[:], self.beyond[:] = 0, self.problem.size
        _pass_over(self.timeline, self.free, 0, first)
        _link(self.timeline, self._next, self.beyond, end)
        return makespan

    def move_on(self, first: int, end: int) -> None:
        _pass_over(self.timeline, self.free, self.first, first)
        _take_in(self.timeline, self._next, self.beyond, self.end, end)
        self.first, self.end = first, end


class Window:
    """The one that `rims` are at. It has no `search` if its times would be too long."""

    def __init__(self, rims: Rims, lower_bound: int, generator: Array) -> None:
        problem, timeline = rims.problem, rims.timeline
        self.first, self.search = rims.first, None
        entries = timeline.entries[rims.first : rims.end]
        jobs, job = np.unique(entries["job"], return_inverse=True)
        machines, machine = np.unique(entries["machine"], return_inverse=True)
        lanes = np.append(jobs, len(problem.jobs) + machines.astype(np.int64))
        release, beyond = rims.free[lanes], rims.beyond[lanes]
        tail = timeline.tail.take(beyond, mode="clip") * (beyond < problem.size)
        # The operations of the rim are so long that moving one inward is worse than the order at hand.
        length = _length(entries["duration"], job, len(jobs) + machine, release.copy(), tail)
        margin = 1 + length - int(release.min()) - int(tail.min())
        if 6 * margin * len(lanes) + problem.horizon > MAX_HORIZON:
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
        self._accounts.lower_bound = lower_bound - length + 4 * margin - 1
        self.search = TabuSearch(self._shop, RULES, generator, self._accounts)

    @property
    def running(self) -> bool:
        return self.search is not None and self.search.running

    def start(self, patience: int, renewal: int) -> None:
        if self.search:
            self.search.start(self._shop_order, patience, renewal)

    def advance(self) -> int:
        """Gives the work of the step."""
        assert self.search is not None
        before = self._accounts.work
        self.search.advance()
        return (self._accounts.work - before) * iteration_work(self._shop)

    def best_order(self) -> Array:
        """Of the large shop's operations."""
        assert self.search is not None
        inner = new_timeline(self._shop)
        put_order(inner, self._shop, order_of(self._shop, self.search.best))
        sort_by_time(inner, 0.5)
        order = self._members[inner.entries["op"]]
        return order[order >= 0]

    def save(self) -> State:
        return {"search": self.search and [self.search.save(), self._accounts.lower_bound]}

    def restore(self, state: State) -> None:
        if self.search:
            search, self._accounts.lower_bound = state["search"]
            self.search.restore(search)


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
