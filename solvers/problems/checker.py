"""The checker of schedules. It shares no code with the solvers, so that they cannot share a mistake."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import Failure
from solvers.problems.decimals import Value, places_of, scaled
from solvers.problems.labels import index_label, machine_label, time_label
from solvers.problems.model import Integers, Problem, Solution
from solvers.problems.rules import broken_rules

LATEST_START = 2**62  # adding any duration to it still fits 64 bits
_VIOLATIONS_IN_MESSAGE = 5

Starts = ArrayLike | Sequence[Value | float]  # as users give them: see `in_units`


class InvalidSchedule(Failure):
    """A schedule breaks a constraint, or does not have the objective that is claimed for it."""

    def __init__(self, violations: list[str]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        shown = "; ".join(self.violations[:_VIOLATIONS_IN_MESSAGE])
        others = len(self.violations) - _VIOLATIONS_IN_MESSAGE
        return f"invalid schedule: {shown}" + (f"; and {others} more" if others > 0 else "")


def violations(problem: Problem, starts: ArrayLike, machines: ArrayLike | None = None) -> list[str]:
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
            f"{index_label(problem, index)} starts at {time_label(problem, start)}, "
            f"which is {'negative' if start < 0 else 'over 2^62'}"
            for index, start in enumerate(times.tolist())
            if not 0 <= start <= LATEST_START
        ]
    if wrong := _wrong_machines(problem, machines):
        return wrong
    return broken_rules(problem, times.astype(np.int64, copy=False), _chosen(problem, machines))


def _wrong_machines(problem: Problem, machines: ArrayLike | None) -> list[str]:
    if machines is None:
        return ["the operations have alternatives, so each needs its machine"] if problem.alternatives else []
    try:
        given = np.asarray(machines)
    except ValueError:
        given = np.zeros(0)
    if given.shape != (problem.size,) or given.dtype.kind not in "iu":
        return [f"expected the machines as {problem.size} integers, one for each operation"]
    options, found = problem.options, []
    able = np.logical_or.reduceat(options.machine == given[options.operation], options.first[:-1])
    for index in np.flatnonzero(~able):
        own = options.machine[options.first[index] : options.first[index + 1]]
        needed = " or ".join(machine_label(problem, machine) for machine in own)
        found.append(f"{index_label(problem, index)} is on machine {given[index]}, but needs {needed}")
    return found


def _chosen(problem: Problem, machines: ArrayLike | None) -> Integers | None:
    return np.asarray(machines, dtype=np.int64) if problem.alternatives else None


def check(
    problem: Problem,
    starts: Starts,
    objective: Value | float | None = None,
    *,
    machines: ArrayLike | None = None,
) -> Value:
    """The objective of a valid schedule. Raises `InvalidSchedule` if it, or `objective`, is wrong.

    `starts` are the solvers' integers or, if any is a `Decimal` or a float, times in the user's units.
    `machines` has the machine of each operation, and is needed where they have alternatives.
    """
    return _check_units(problem, in_units(problem, starts), machines, objective)


def _check_units(
    problem: Problem, starts: ArrayLike, machines: ArrayLike | None, objective: Value | float | None
) -> Value:
    value = problem.value(solution_of(problem, starts, machines).objective)
    if objective is not None and objective != (float(value) if isinstance(objective, float) else value):
        name = "cost" if problem.due_dates else "makespan"
        raise InvalidSchedule([f"the objective is given as {objective}, but the {name} is {value}"])
    return value


def in_units(problem: Problem, starts: Any) -> Any:
    """The solvers' integers for times in the user's units, which a `Decimal` or a float among them marks.

    Anything else stays as it is, for `violations` to judge. A time between units is an `InvalidSchedule`.
    """
    try:
        given = np.asarray(starts)
    except ValueError:
        return starts
    if given.shape != (problem.size,) or given.dtype.kind not in "fO":
        return starts
    if not any(isinstance(start, Decimal | float | np.floating) for start in starts):
        return starts
    if not all(isinstance(start, Decimal | float | np.floating | int | np.integer) for start in starts):
        return starts
    times = [Decimal(str(start)) for start in starts]  # a float stands for the decimal that it prints as
    if found := [
        f"{index_label(problem, index)} starts at {time}, which is not a multiple of {time_label(problem, 1)}"
        for index, time in enumerate(times)
        if not time.is_finite() or places_of(time) > problem.time_places
    ]:
        raise InvalidSchedule(found)
    return [scaled(time, problem.time_places) for time in times]


def solution_of(problem: Problem, starts: ArrayLike, machines: ArrayLike | None = None) -> Solution:
    """`starts` with its objective. Raises `InvalidSchedule` if it is not valid."""
    if found := violations(problem, starts, machines):
        raise InvalidSchedule(found)
    times, chosen = np.asarray(starts, dtype=np.int64), _chosen(problem, machines)
    finish = times + problem.duration_on(chosen)
    if problem.due_dates is None:
        return Solution(int(finish.max()), times, chosen)
    ends = np.maximum.reduceat(finish, problem.job_offset[:-1]).tolist()
    cost = sum(
        Fraction(due.earliness) * (due.time - end)
        if end < due.time
        else Fraction(due.tardiness) * (end - due.time)
        for due, end in zip(problem.due_dates, ends, strict=True)
    )
    return Solution(int(cost * 10**problem.cost_places), times, chosen)


def solution_of_numbers(problem: Problem, numbers: list[int]) -> Solution:
    """The inverse of `Solution.numbers`."""
    count = problem.size if problem.alternatives else len(numbers)
    return solution_of(problem, numbers[:count], numbers[count:] or None)


def verify(problem: Problem, solution: Solution) -> None:
    """Raises `InvalidSchedule` unless `solution` is valid and has the objective that it claims."""
    if isinstance(solution.objective, bool) or not isinstance(solution.objective, int | np.integer):
        raise InvalidSchedule([f"the objective must be an integer, not {solution.objective!r}"])
    _check_units(problem, solution.starts, solution.machines, problem.value(solution.objective))
