"""Shops whose jobs all pass the machines in about one order, as in two stages or a flow line.

There a schedule is nearly an order of whole jobs, which moves on single machines hardly change.
"""

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.graph.sequences import places_in
from solvers.problems.model import Problem

_LEAST_SPREAD = 0.15  # of the machines' mean places in a route from 0 to 1. A flow line has 0.29.
_NOISE = 0.75  # in the jobs' first order, as a share of the spread of their keys


class Stages:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._step = np.arange(problem.size) - problem.job_offset[problem.job]
        place = (self._step + 0.5) / np.diff(problem.job_offset)[problem.job]
        stage = (np.bincount(problem.machine, place) / np.maximum(1, np.bincount(problem.machine)))[
            problem.machine
        ]
        self.exist = _spread(stage) >= _LEAST_SPREAD
        weight = problem.duration + 1.0
        self._lateness = np.bincount(problem.job, stage * weight) / np.bincount(problem.job, weight)

    def first_order(self, generator: Array) -> Array:
        """As in Johnson's rule, a job goes early if its work lies late, so that all stages start soon."""
        noise = _random_words(generator, len(self._lateness)) / 2.0**32 - 0.5
        keys = noise * 12**0.5 * _NOISE * _spread(self._lateness) - self._lateness
        return np.argsort(
            places_in(np.argsort(keys, kind="stable"))[self._problem.job] + self._step, kind="stable"
        )

    def mixed_order(self, one: Array, other: Array, generator: Array) -> Array:
        """Each job keeps its places in one of the two orders."""
        from_one = (_random_words(generator, len(self._lateness)) & 1)[self._problem.job]
        return np.argsort(np.where(from_one, places_in(one), places_in(other)), kind="stable")


def _random_words(generator: Array, count: int) -> Array:
    return np.random.SeedSequence(below(generator, 2**31)).generate_state(count)


def _spread(values: Array) -> float:
    """Single precision hides the order in which a machine adds them up."""
    return float(np.float32(values.std()))
