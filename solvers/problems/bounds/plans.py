"""What release dates, fixed operations and jobs that wait say of each start, whatever the machines do."""

from graphlib import TopologicalSorter

import numpy as np

from solvers.problems.model import NO_LIMIT, Integers, Problem


def start_windows(problem: Problem) -> tuple[Integers, Integers]:
    """The earliest and the latest start of each operation. No job may be open."""
    earliest, latest = problem.release.copy(), np.full(problem.size, NO_LIMIT)
    for job, step, start in problem.fixed:
        op = problem.job_offset[job] + step
        earliest[op], latest[op] = max(earliest[op], start), start
    after = dict(enumerate(problem.after or [()] * len(problem.jobs)))
    jobs, first, last = (
        list(TopologicalSorter(after).static_order()),
        problem.job_offset,
        problem.job_offset[1:] - 1,
    )
    before = problem.duration.cumsum() - problem.duration  # differences give the work between two of a job
    for job in jobs:
        own, awaited = slice(first[job], first[job + 1]), last[list(after[job])]
        earliest[own.start] = (earliest[awaited] + problem.duration[awaited]).max(initial=earliest[own.start])
        earliest[own] = np.maximum.accumulate(earliest[own] - before[own]) + before[own]
    for job in reversed(jobs):
        own, awaited = slice(first[job], first[job + 1]), last[list(after[job])]
        latest[own] = np.minimum.accumulate((latest[own] - before[own])[::-1])[::-1] + before[own]
        latest[awaited] = np.minimum(latest[awaited], latest[own.start] - problem.duration[awaited])
    return earliest, latest
