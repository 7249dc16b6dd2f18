"""Large neighbourhoods: the orders of some operations are freed, and all others kept."""

import numpy as np

from solvers.contract.solver import State
from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below, uniform
from solvers.engines.timing.flow import ORIGIN
from solvers.problems.model import Solution

_STRETCH, _NEAR_JOBS, _ANY_JOBS = _KINDS = range(3)
_GROWTH = 1.05


class Neighbourhoods:
    """Each kind grows when it is searched to its end, and shrinks when it is cut off.

    The generator is its owner's to save.
    """

    def __init__(self, network: Network, generator: Array) -> None:
        self._network = network
        self._generator = generator
        self._shares = [min(1.0, 20 / network.problem.size) for _ in _KINDS]  # of the operations, to free
        self._kind: int | None = None

    @property
    def is_open(self) -> bool:
        return self._kind is not None

    def open(self, solution: Solution) -> Array:
        """Draws a neighbourhood of `solution`. Gives for each Boolean whether it is kept."""
        network, problem = self._network, self._network.problem
        self._kind = kind = below(self._generator, len(_KINDS))
        noise = np.array([uniform(self._generator) for _ in problem.jobs])
        centre = solution.starts[below(self._generator, problem.size)]
        if kind == _STRETCH:
            remoteness = np.abs(solution.starts - centre)
        elif kind == _NEAR_JOBS:
            distances = np.abs(solution.starts[problem.job_offset[1:] - 1] - centre)
            remoteness = ((1 + distances) * noise)[problem.job]
        else:
            remoteness = noise[problem.job]
        limit = np.sort(remoteness)[int(self._shares[kind] * (problem.size - 1))]
        free = np.zeros(len(network.earliest), np.bool_)
        free[network.node[remoteness <= limit]] = free[network.last[remoteness <= limit]] = True
        free[ORIGIN] = bool(problem.downtime)  # any operation may pass a downtime
        return ~(free[network.tail[::2]] | free[network.tail[1::2]])

    def close(self, exhausted: bool) -> None:
        assert self._kind is not None
        share = self._shares[self._kind] * (_GROWTH if exhausted else 1 / _GROWTH)
        self._shares[self._kind] = min(1.0, max(share, 2 / self._network.problem.size))
        self._kind = None

    def save(self) -> State:
        return {"shares": self._shares, "kind": self._kind}

    def restore(self, state: State) -> None:
        self._shares, self._kind = state["shares"], state["kind"]
