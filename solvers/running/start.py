"""The schedule that a user gives a run to start from."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.files.formats.schedules import read_schedule
from solvers.problems.checker import InvalidSchedule, Starts, in_units, solution_of
from solvers.problems.model import MAX_HORIZON, MAX_OBJECTIVE, Problem, Solution
from solvers.problems.schedule import solution_of_rows

Start = str | os.PathLike[str] | Starts  # a schedule file, or the start of each operation job by job


def initial_solutions(
    problem: Problem, start: Start | None, machines: ArrayLike | None = None
) -> tuple[Solution, ...]:
    """For `RunSpec.initial`. A file's own objective is ignored, since it may be that of another variant."""
    if start is None:
        return ()
    subject = "the starting schedule"
    try:
        if isinstance(start, str | os.PathLike):
            subject += f" {os.fspath(start)}"
            rows, _ = read_schedule(Path(start), problem)
            solution = solution_of_rows(problem, rows)
        else:
            solution = solution_of(problem, in_units(problem, start), machines)
    except InvalidSchedule as error:
        raise InputError(f"{subject} does not fit this instance: {error}") from None
    ends = solution.starts + problem.duration_on(solution.machines)
    if ends.max() > MAX_HORIZON or solution.objective > MAX_OBJECTIVE:
        raise InputError(
            f"{subject} ends too late: the limit is {MAX_HORIZON:,}, and less where costs are high"
        )
    return (solution.copy(),)  # the caller may change its own array
