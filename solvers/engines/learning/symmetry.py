"""A schedule of a plain open shop is as good when it is read backwards, so a proof may fix one order."""

import numpy as np

from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array
from solvers.problems.features import Feature


def fixed_orders(network: Network) -> Array:
    """A literal of the pair that lasts longest, or else none."""
    problem = network.problem
    all_open = len(problem.open_jobs) == len(problem.jobs)
    if not (all_open and set(problem.features) == {Feature.OPEN_JOBS} and network.booleans):
        return np.zeros(0, np.int64)
    return 2 * np.argmax(network.length.reshape(-1, 2).sum(axis=1), keepdims=True)


def agreeing(literals: Array, fixed: Array) -> Array:
    """A schedule's literals, or those of its mirror image if only that has the `fixed` ones."""
    return literals ^ (literals[fixed >> 1] != fixed).any()
