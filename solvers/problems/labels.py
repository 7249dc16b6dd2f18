"""How the checker's messages name operations, machines and times."""

import numpy as np

from solvers.problems.decimals import spelled
from solvers.problems.model import Problem


def index_label(problem: Problem, index: int | np.integer) -> str:
    job = problem.job[index]
    return operation_label(problem, job, index - problem.job_offset[job])


def operation_label(problem: Problem, job: int, position: int) -> str:
    return f"{job_label(problem, job)} operation {position}"


def machine_label(problem: Problem, machine: int) -> str:
    return _label("machine", problem.machine_names, machine)


def job_label(problem: Problem, job: int) -> str:
    return _label("job", problem.job_names, job)


def open_job_label(problem: Problem, job: int) -> str:
    return _label("open job", problem.job_names, job)


def _label(kind: str, names: tuple[str, ...] | None, number: int) -> str:
    return f"{kind} {names[number]!r}" if names else f"{kind} {number}"


def time_label(problem: Problem, units: int) -> str:
    return spelled(problem.time(units))
