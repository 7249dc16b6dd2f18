"""Slow and obvious code to test solvers against."""

import functools
import random

import numpy as np

from solvers.problems.model import Problem, Solution

Times = tuple[int, ...]


def random_problem(
    seed: int,
    jobs: int = 3,
    machines: int = 3,
    *,
    longest: int = 9,
    uneven: bool = False,
    repeats: bool = False,
    zeros: float = 0.0,
) -> Problem:
    """A seeded job shop. `repeats` lets jobs revisit machines, and `zeros` is the share of zero durations."""
    rng = random.Random(seed)
    routes = []
    for _ in range(jobs):
        length = rng.randint(1, machines) if uneven else machines
        route = rng.choices(range(machines), k=length) if repeats else rng.sample(range(machines), length)
        routes.append(
            [(machine, 0 if rng.random() < zeros else rng.randint(1, longest)) for machine in route]
        )
    return Problem(routes)


def random_solution(problem: Problem, seed: int) -> Solution:
    """A valid schedule, made by dispatching the operations in a random order."""
    order = problem.job.tolist()
    random.Random(seed).shuffle(order)
    following = problem.job_offset.tolist()
    job_free, machine_free = [0] * len(problem.jobs), [0] * problem.machine_count
    starts = np.zeros(problem.size, dtype=np.int64)
    for job in order:
        index = following[job]
        following[job] += 1
        machine = problem.machine[index]
        starts[index] = max(job_free[job], machine_free[machine])
        job_free[job] = machine_free[machine] = int(starts[index] + problem.duration[index])
    return Solution(max(job_free), starts)


@functools.cache
def brute_force(problem: Problem) -> int:
    """The least makespan over every order of dispatching. Quick up to about 16 operations."""
    best = problem.horizon
    seen: set[tuple[Times, Times, Times]] = set()

    def extend(done: Times, job_free: Times, machine_free: Times) -> None:
        nonlocal best
        rests = [job[count:] for job, count in zip(problem.jobs, done, strict=True)]
        bound = max(free + sum(time for _, time in rest) for free, rest in zip(job_free, rests, strict=True))
        if bound >= best or (done, job_free, machine_free) in seen:
            return
        seen.add((done, job_free, machine_free))
        if not any(rests):
            best = bound
        for job, rest in enumerate(rests):
            if rest:
                machine, duration = rest[0]
                end = max(job_free[job], machine_free[machine]) + duration
                extend(
                    _put(done, job, done[job] + 1), _put(job_free, job, end), _put(machine_free, machine, end)
                )

    extend((0,) * len(problem.jobs), (0,) * len(problem.jobs), (0,) * problem.machine_count)
    return best


def _put(values: Times, index: int, value: int) -> Times:
    return (*values[:index], value, *values[index + 1 :])
