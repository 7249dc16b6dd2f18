"""The parts that every network has. An operation starts at its `node` plus `offset`, and ends at its `last`
node plus `last_offset`."""

from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.engines.timing.flow import ORIGIN
from solvers.problems.model import Problem


class Tasks(NamedTuple):
    """What may hold a resource, by resource: the machines' options and downtime, and then each open job."""

    resource: Array
    operation: Array  # negative for downtime, like `option`, which is negative in an open job too
    option: Array
    node: Array
    offset: Array
    last: Array
    last_offset: Array
    duration: Array  # the least
    literal: Array  # where operations have alternatives, the one that says that it does hold the resource


def tasks_of(problem: Problem, node: Array, offset: Array, last: Array, last_offset: Array) -> Tasks:
    def rows(resource: Array, ops: Array, option: Array | int, duration: Array) -> Array:
        columns = resource, ops, option, node[ops], offset[ops], last[ops], last_offset[ops], duration
        return np.stack(np.broadcast_arrays(*columns, -1), axis=1)

    options, in_open = problem.options, np.flatnonzero(np.isin(problem.job, problem.open_jobs))
    down = [(m, -1, -1, ORIGIN, start, ORIGIN, end, end - start, -1) for m, start, end in problem.downtime]
    table = np.concatenate(
        [
            rows(options.machine, options.operation, np.arange(len(options.machine)), options.duration),
            np.array(down, np.int64).reshape(-1, len(Tasks._fields)),
            rows(problem.machine_count + problem.job[in_open], in_open, -1, problem.duration[in_open]),
        ]
    )
    return Tasks(*table[np.argsort(table[:, 0], kind="stable")].T.copy())


def plan_arcs(problem: Problem, node: Array, offset: Array, last: Array, last_offset: Array) -> Array:
    """Rows of (tail, head, length) that hold the fixed operations, and make jobs wait for others."""
    arcs, bounds = [], problem.job_offset
    for job, position, start in problem.fixed:
        op = bounds[job] + position
        arcs += [(ORIGIN, node[op], start - offset[op]), (node[op], ORIGIN, offset[op] - start)]
    is_first, is_final = ~problem.follows, ~np.append(problem.follows[1:], False)
    for job, others in enumerate(problem.after or ()):
        firsts = [op for op in range(bounds[job], bounds[job + 1]) if is_first[op]]
        finals = [op for other in others for op in range(bounds[other], bounds[other + 1]) if is_final[op]]
        arcs += [(last[a], node[b], last_offset[a] - offset[b]) for a in finals for b in firsts]
    return np.array(arcs, np.int64).reshape(-1, 3)


class JobEnds(NamedTuple):
    end: Array  # as in `Network`, like `end_offset`
    end_offset: Array
    arcs: Array
    # An open job could escape its earliness cost by ending late, so it must end with an operation.
    booleans: Array  # rows of two tails and two lengths
    clauses: list[Array]  # on those Booleans, counted from 0


def job_ends(problem: Problem, last: Array, last_offset: Array, count: int) -> JobEnds:
    """New nodes are numbered from `count`."""
    own = problem.job_offset[1:] - 1
    finals = np.flatnonzero(~np.append(problem.follows[1:], False))  # those that nothing must follow
    if problem.costs is None:
        end, end_offset = np.full(len(own), count), np.zeros_like(own)
    else:
        is_open = np.isin(np.arange(len(own)), problem.open_jobs)
        end = np.where(is_open, count + np.cumsum(is_open) - 1, last[own])
        end_offset = np.where(is_open, 0, last_offset[own])
        finals = finals[is_open[problem.job[finals]]]
    arcs = np.stack([last[finals], end[problem.job[finals]], last_offset[finals]], axis=1)
    if problem.costs is None or not len(finals):
        return JobEnds(end, end_offset, arcs, np.zeros((0, 4), np.int64), [])
    booleans = np.stack([arcs[:, 1], arcs[:, 0], -arcs[:, 2], arcs[:, 2] + 1], axis=1)
    clauses = np.split(2 * np.arange(len(finals)), np.flatnonzero(np.diff(problem.job[finals])) + 1)
    return JobEnds(end, end_offset, arcs, booleans, clauses)


def pairs_of(resource: Array, members: Array) -> tuple[Array, Array]:
    """Every two members that have one resource, the lower first."""
    members = members[np.argsort(resource[members], kind="stable")]
    places = np.arange(len(members))
    later = np.searchsorted(resource[members], resource[members], side="right") - places - 1
    lower = np.repeat(places, later)
    upper = lower + 1 + np.arange(len(lower)) - np.repeat(np.cumsum(later) - later, later)
    return members[lower], members[upper]
