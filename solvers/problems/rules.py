"""The rules that the checker holds a schedule to. Each lists the ways in which it is broken."""

from collections import Counter
from itertools import groupby

import numpy as np

from solvers.problems.labels import index_label, job_label, machine_label, open_job_label, time_label
from solvers.problems.model import Integers, Problem


def broken_rules(problem: Problem, starts: Integers, chosen: Integers | None) -> list[str]:
    machines = problem.machine if chosen is None else chosen
    ends = starts + problem.duration_on(chosen)
    return [
        *_before_release(problem, starts),
        *_wrong_waits(problem, starts, ends),
        *_overlaps(problem, "machine", machines, np.arange(problem.size), starts, ends),
        *_open_job_overlaps(problem, starts, ends),
        *_short_setups(problem, machines, starts, ends),
        *_in_downtime(problem, machines, starts, ends),
        *_moved(problem, starts),
        *_before_awaited_jobs(problem, starts, ends),
    ]


def _before_release(problem: Problem, starts: Integers) -> list[str]:
    if problem.releases is None:
        return []
    release = np.array(problem.releases)[problem.job]
    return [
        f"{index_label(problem, index)} starts at {time_label(problem, starts[index])}, "
        f"before the job's release date {time_label(problem, release[index])}"
        for index in (starts < release).nonzero()[0]
    ]


def _wrong_waits(problem: Problem, starts: Integers, ends: Integers) -> list[str]:
    linked = problem.job[1:] == problem.job[:-1]
    if problem.open_jobs:
        linked &= ~np.isin(problem.job[1:], problem.open_jobs)
    waits = starts[1:] - ends[:-1]
    found = [
        f"{index_label(problem, index + 1)} starts at {time_label(problem, starts[index + 1])}, "
        f"before the job's previous operation ends at {time_label(problem, ends[index])}"
        for index in (linked & (waits < 0)).nonzero()[0]
    ]
    for job, lags in enumerate(problem.lags or ()):
        first = problem.job_offset[job]
        for index, (least, most) in enumerate(lags, first):
            if 0 <= waits[index] < least or (most is not None and waits[index] > most):
                limit = (
                    f"at least {time_label(problem, least)}"
                    if waits[index] < least
                    else f"at most {time_label(problem, most or 0)}"
                )
                found.append(
                    f"{index_label(problem, index + 1)} starts {time_label(problem, waits[index])} "
                    f"after the job's previous operation ends, but the wait must be {limit}"
                )
    return found


def _open_job_overlaps(problem: Problem, starts: Integers, ends: Integers) -> list[str]:
    if not problem.open_jobs:
        return []
    members = np.isin(problem.job, problem.open_jobs).nonzero()[0]
    return _overlaps(problem, "open job", problem.job, members, starts, ends)


def _overlaps(
    problem: Problem, kind: str, resource: Integers, members: Integers, starts: Integers, ends: Integers
) -> list[str]:
    """Among `members`, those that hold one `resource` at one time."""
    order = members[_by_start(resource[members], starts[members], ends[members])]
    resources = resource[order]
    if not ((starts[order][1:] < ends[order][:-1]) & (resources[1:] == resources[:-1])).any():
        return []  # each ends before the next starts, and so before all later ones do
    found = []
    holder = order[0]  # of the operations met so far on this resource, the one that ends last
    for index in order[1:]:
        same_resource = resource[index] == resource[holder]
        if same_resource and starts[index] < ends[holder]:
            first, second = (_placed(problem, i, starts, ends) for i in (holder, index))
            label = machine_label if kind == "machine" else open_job_label
            found.append(f"{label(problem, resource[index])}: {first} overlaps {second}")
        if not same_resource or ends[index] > ends[holder]:
            holder = index
    return found


def _by_start(resource: Integers, starts: Integers, ends: Integers) -> Integers:
    """Sorts by resource, then by start. Among equal starts, operations of no length come first."""
    takes_time = ends > starts
    span = 2 * int(starts.max()) + 2
    if span * (int(resource.max()) + 1) >= 2**63:
        return np.lexsort((takes_time, starts, resource))
    return np.argsort(resource * span + 2 * starts + takes_time)  # one key sorts much faster


def _short_setups(problem: Problem, machines: Integers, starts: Integers, ends: Integers) -> list[str]:
    if problem.setups is None:
        return []
    families, times, initial = problem.setups
    family = [own for job in families for own in job]
    places = list(zip(machines.tolist(), starts.tolist(), ends.tolist(), strict=True))
    found, previous = [], None
    for (machine, start, _), group in groupby(
        sorted(range(problem.size), key=places.__getitem__), places.__getitem__
    ):
        # Operations of no length can share an instant. Those that more of the others can precede go later,
        # which by the triangle inequality is an order without setups if there is one.
        tied = list(group)
        counts = Counter(family[index] for index in tied)
        rank = {b: sum(n - (a == b) for a, n in counts.items() if not times[a][b]) for b in counts}
        for index in sorted(tied, key=lambda index: rank[family[index]]):
            if previous is None or places[previous][0] != machine:
                free, setup, after = 0, initial[family[index]], "the start"
            else:
                free, setup = places[previous][2], times[family[previous]][family[index]]
                after = f"{index_label(problem, previous)} ends at {time_label(problem, free)}"
            if free <= start < free + setup:
                found.append(
                    f"{machine_label(problem, machine)}: {index_label(problem, index)} "
                    f"starts at {time_label(problem, start)}, "
                    f"but needs a setup of {time_label(problem, setup)} after {after}"
                )
            previous = index
    return found


def _in_downtime(problem: Problem, machines: Integers, starts: Integers, ends: Integers) -> list[str]:
    found = []
    for machine, group in groupby(problem.downtime, lambda stretch: stretch.machine):
        _, opens, closes = np.array([*group, (machine, 2**63 - 1, 2**63 - 1)]).T
        members = np.flatnonzero(machines == machine)
        nearest = np.searchsorted(closes, starts[members], side="right")  # the first that is not yet over
        hit = opens[nearest] < ends[members]
        found += [
            f"{machine_label(problem, machine)}: {_placed(problem, index, starts, ends)} overlaps "
            f"the downtime from {time_label(problem, opens[at])} to {time_label(problem, closes[at])}"
            for index, at in zip(members[hit], nearest[hit], strict=True)
        ]
    return found


def _moved(problem: Problem, starts: Integers) -> list[str]:
    return [
        f"{index_label(problem, index)} starts at {time_label(problem, starts[index])}, "
        f"but is fixed at {time_label(problem, start)}"
        for job, position, start in problem.fixed
        if starts[index := problem.job_offset[job] + position] != start
    ]


def _before_awaited_jobs(problem: Problem, starts: Integers, ends: Integers) -> list[str]:
    if problem.after is None:
        return []
    begun = np.minimum.reduceat(starts, problem.job_offset[:-1])
    ended = np.maximum.reduceat(ends, problem.job_offset[:-1])
    return [
        f"{job_label(problem, job)} starts at {time_label(problem, begun[job])}, "
        f"but waits for {job_label(problem, other)}, which ends at {time_label(problem, ended[other])}"
        for job, others in enumerate(problem.after)
        for other in others
        if begun[job] < ended[other]
    ]


def _placed(problem: Problem, index: int, starts: Integers, ends: Integers) -> str:
    start, end = time_label(problem, starts[index]), time_label(problem, ends[index])
    return f"{index_label(problem, index)} ({start} to {end})"
