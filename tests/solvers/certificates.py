"""Makes certificates, and checks them."""

import dataclasses
import io
from contextlib import closing

from solvers.problems.certificates.checker import verified_bound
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
