"""A job shop or an open shop, as the checker of certificates sees it.

Its state is an array of cells, which only rise. Operation i has the cells 2i, its earliest start, and 2i + 1,
its latest end negated: that is its earliest start when time runs backwards. Two operations that share a
machine or a job and must not overlap are partners. They have two more cells, each 1 if that order is known.
"""

from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.problems.features import Feature
from solvers.problems.model import Integers, Problem

_MOST_PAIRS = 1_000_000  # beyond which only neighbours in a job are partners


class Shop(NamedTuple):
    duration: Integers
    first_partner: Integers  # by operation, into the next two
    partner: Integers  # in rising order
    before: Integers  # the cell that puts the operation before that partner; `^ 1` puts it after
    early: Integers  # by cell of an order, less twice the number of operations: the one that it puts first
    first_member: Integers  # by resource, into the next: the machines, and then the jobs
    member: Integers


def require_certifiable(problem: Problem) -> None:
    if others := [feature for feature in problem.features if feature != Feature.OPEN_JOBS]:
        raise InputError(
            f"certificates are for job shops and open shops, and this problem has {' and '.join(others)}"
        )


def constraints(problem: Problem, makespan: int) -> tuple[Shop, Integers]:
    """Also the cells of all schedules that end by `makespan`."""
    size, operations = problem.size, np.arange(problem.size)
    resource = np.append(problem.machine, problem.machine_count + problem.job)
    member = np.argsort(resource, kind="stable") % size
    first_member = np.append(0, np.bincount(resource).cumsum())
    in_order = operations[1:][(np.diff(problem.job) == 0) & ~np.isin(problem.job[1:], problem.open_jobs)]

    groups = [*range(problem.machine_count), *(problem.machine_count + job for job in problem.open_jobs)]
    counts = np.diff(first_member)[groups]
    pairs = [(in_order - 1) * size + in_order]
    for group in groups if (counts * (counts - 1) // 2).sum() <= _MOST_PAIRS else ():
        own = member[first_member[group] : first_member[group + 1]]
        lower, upper = np.triu_indices(len(own), 1)
        pairs.append(own[lower] * size + own[upper])
    keys = np.unique(np.concatenate(pairs))
    early = np.stack(np.divmod(keys, size), axis=1).ravel()
    late = early[np.arange(len(early)) ^ 1]
    order = np.lexsort((late, early))
    first_partner = np.searchsorted(early[order], np.arange(size + 1))

    cells = np.append(np.tile([0, -makespan], size), np.zeros(len(early), np.int64))
    cells[2 * size + 2 * np.searchsorted(keys, pairs[0])] = 1
    duration = problem.duration.copy()
    return Shop(duration, first_partner, late[order], 2 * size + order, early, first_member, member), cells
