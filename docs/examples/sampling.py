"""A solver as a function. Try: makespan solve ta01 --solver sampling.py:sampling --time-limit 1s"""

import random
from collections.abc import Iterator

from makespan import Problem


def sampling(problem: Problem, seed: int, greed: float = 0.9) -> Iterator[list[list[int]]]:
    """Dispatches again and again: mostly the job that can start first, and otherwise any."""
    rng, best = random.Random(seed), None
    while True:
        starts: list[list[int]] = [[] for _ in problem.jobs]
        job_free, machine_free = [0] * len(problem.jobs), [0] * problem.machine_count
        for _ in range(problem.size):
            ready = [
                (max(job_free[job], machine_free[route[len(starts[job])].machine]), rng.random(), job)
                for job, route in enumerate(problem.jobs)
                if len(starts[job]) < len(route)
            ]
            start, _, job = min(ready) if rng.random() < greed else rng.choice(ready)
            machine, duration = problem.jobs[job][len(starts[job])]
            starts[job].append(start)
            job_free[job] = machine_free[machine] = start + duration
        if best is None or max(job_free) < best:
            best = max(job_free)
            yield starts
