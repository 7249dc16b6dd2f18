"""The checker of schedules. It shares no code with the solvers, so that they cannot share a mistake."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import Failure
from solvers.problems.model import Integers, Problem, Solution

LATEST_START = 2**62  # adding any duration to it still fits 64 bits
_VIOLATIONS_IN_MESSAGE = 5


class InvalidSchedule(Failure):
    """A schedule breaks a constraint, or does not have the objective that is claimed for it."""

    def __init__(self, violations: list[str]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        shown = "; ".join(self.violations[:_VIOLATIONS_IN_MESSAGE])
        others = len(self.violations) - _VIOLATIONS_IN_MESSAGE
        return f"invalid schedule: {shown}" + (f"; and {others} more" if others > 0 else "")


def violations(problem: Problem, starts: ArrayLike) -> list[str]:
    """What is wrong with `starts`, the start of each operation job by job. Empty for a valid schedule."""
    try:
        times = np.asarray(starts)
    except ValueError:
        return ["the start times are not a flat list of numbers"]
    if times.shape != (problem.size,):
        found = len(times) if times.ndim == 1 else f"an array of shape {times.shape}"
        return [f"expected {problem.size} start times, one for each operation, but found {found}"]
    if times.dtype.kind not in "iu":
        return [f"the start times must be integers of at most 64 bits, not {times.dtype}"]
    if int(times.min()) < 0 or int(times.max()) > LATEST_START:
        return [
            f"{_name(problem, index)} starts at {start}, which is {'negative' if start < 0 else 'over 2^62'}"
            for index, start in enumerate(times.tolist())
            if not 0 <= start <= LATEST_START
        ]
    times = times.astype(np.int64, copy=False)
    ends = times + problem.duration
    return _out_of_order(problem, times, ends) + _overlaps(problem, times, ends)


def check(problem: Problem, starts: ArrayLike, objective: int | None = None) -> int:
    """The objective of a valid schedule. Raises `InvalidSchedule` if it, or `objective`, is wrong."""
    if found := violations(problem, starts):
        raise InvalidSchedule(found)
    makespan = int((np.asarray(starts, dtype=np.int64) + problem.duration).max())
    if objective is not None and objective != makespan:
        raise InvalidSchedule([f"the objective is given as {objective}, but the makespan is {makespan}"])
    return makespan


def verify(problem: Problem, solution: Solution) -> None:
    """Raises `InvalidSchedule` unless `solution` is valid and has the objective that it claims."""
    if isinstance(solution.objective, bool) or not isinstance(solution.objective, int | np.integer):
        raise InvalidSchedule([f"the objective must be an integer, not {solution.objective!r}"])
    check(problem, solution.starts, solution.objective)


def _out_of_order(problem: Problem, starts: Integers, ends: Integers) -> list[str]:
    early = (starts[1:] < ends[:-1]) & (problem.job[1:] == problem.job[:-1])
    return [
        f"{_name(problem, index + 1)} starts at {starts[index + 1]}, "
        f"before the job's previous operation ends at {ends[index]}"
        for index in early.nonzero()[0]
    ]


def _overlaps(problem: Problem, starts: Integers, ends: Integers) -> list[str]:
    order = _machine_order(problem, starts)
    machines = problem.machine[order]
    if not ((starts[order][1:] < ends[order][:-1]) & (machines[1:] == machines[:-1])).any():
        return []  # each ends before the next starts, and so before all later ones do
    found = []
    holder = order[0]  # of the operations met so far on this machine, the one that ends last
    for index in order[1:]:
        same_machine = problem.machine[index] == problem.machine[holder]
        if same_machine and starts[index] < ends[holder]:
            first, second = (f"{_name(problem, i)} ({starts[i]} to {ends[i]})" for i in (holder, index))
            found.append(f"machine {problem.machine[index]}: {first} overlaps {second}")
        if not same_machine or ends[index] > ends[holder]:
            holder = index
    return found


def _machine_order(problem: Problem, starts: Integers) -> Integers:
    """Sorts by machine, then by start. Among equal starts, operations of no length come first."""
    takes_time = problem.duration > 0
    span = 2 * int(starts.max()) + 2
    if span * problem.machine_count >= 2**63:
        return np.lexsort((takes_time, starts, problem.machine))
    return np.argsort(problem.machine * span + 2 * starts + takes_time)  # one key sorts much faster


def _name(problem: Problem, index: int) -> str:
    job = problem.job[index]
    return f"job {job} operation {index - problem.job_offset[job]}"
