"""Checks many schedules of one problem at a time."""

import numpy as np
from numpy.typing import NDArray

from solvers.problems.checker import LATEST_START, solution_of
from solvers.problems.model import Problem

Matrix = NDArray[np.signedinteger]


def objectives_of(problem: Problem, starts: Matrix, machines: Matrix | None = None) -> list[int]:
    """As `solution_of` for each row, and for a plain job shop many times quicker."""
    if machines is None and (makespans := _makespans(problem, starts)) is not None:
        return makespans
    return [
        solution_of(problem, row, None if machines is None else machines[number]).objective
        for number, row in enumerate(starts)
    ]


def _makespans(problem: Problem, starts: Matrix) -> list[int] | None:
    """None unless all are valid schedules of a job shop in which every operation takes time."""
    if problem.features or starts.shape[1] != problem.size or problem.duration.min() == 0 or starts.min() < 0:
        return None
    span = int(starts.max()) + int(problem.duration.max())
    if (length := span * problem.machine_count) > LATEST_START:
        return None
    kind: type[np.signedinteger] = np.int32 if length < 2**31 else np.int64
    begins = starts.astype(kind)
    ends = begins + problem.duration.astype(kind)
    if ((begins[:, 1:] < ends[:, :-1]) & problem.follows[1:]).any():
        return None
    makespans = ends.max(axis=1).tolist()
    # Lay the machines end to end on one line of time. Nothing on it overlaps if the n-th end comes no later
    # than the next beginning.
    shift = (problem.machine * span).astype(kind)
    for times in (begins, ends):
        times += shift
        times.sort(axis=1)
    return None if (begins[:, 1:] < ends[:, :-1]).any() else makespans
