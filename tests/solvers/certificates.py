"""Makes certificates, and checks them."""

import dataclasses
import io
import random
from contextlib import closing

from solvers.problems.certificates.checker import verified_bound
from solvers.problems.model import Problem
from solvers.running.run import Run


def certified(spec, restore_after=(), room=2**30):
    """The run's last slice, and the text of its certificate."""
    spec, steps = dataclasses.replace(spec, certificate_bytes=room), 0
    run = Run(spec)
    while not (piece := run.advance(0)).finished:
        if (steps := steps + 1) in restore_after:
            with closing(run):
                run = Run(spec, run.checkpoint())
    with closing(run):
        return piece, b"".join(run.certificate())


def bound_of(problem, text):
    return verified_bound(problem, io.BufferedReader(io.BytesIO(text)))


def packed_open_shop(seed, longest=40, size=4):
    """Every job and machine has the same load, which a schedule can seldom meet."""
    rng, durations = random.Random(seed), [[0] * size for _ in range(size)]
    for _ in range(2 * size):
        length = rng.randint(1, longest)
        for job, machine in enumerate(rng.sample(range(size), size)):
            durations[job][machine] += length
    return Problem(
        [[(m, d + rng.randint(0, longest // 4)) for m, d in enumerate(row)] for row in durations],
        open_jobs=range(size),
    )
