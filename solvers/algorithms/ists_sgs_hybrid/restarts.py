"""A pure algorithm that starts again from its own pool at each iteration: Beck, Feng and Watson 2011, 5.1."""

from typing import Protocol

from solvers.algorithms.ists_sgs_hybrid.clock import Clock
from solvers.algorithms.ists_sgs_hybrid.phases import IterationParameters
from solvers.contract.events import Measurement
from solvers.contract.solver import Ledger, State


class Restartable(Protocol):
    def advance(self) -> None: ...

    def restart(self) -> None:
        """Forgets all but the pool."""


class Restarts:
    def __init__(self, parameters: IterationParameters, ledger: Ledger, algorithm: Restartable) -> None:
        self._parameters = parameters
        self._ledger = ledger
        self._algorithm = algorithm
        self._clock = Clock(ledger)
        self._iteration = 0  # from 1
        self._end = 0.0

    def advance(self) -> None:
        """A step of the algorithm, whose pool is full."""
        if self._parameters.switch == "one":
            self._algorithm.advance()
            return
        if self._clock.now >= self._end:
            self._algorithm.restart()
            self._iteration += 1
            _, self._end = self._parameters.span(self._iteration, self._clock.now, self._clock.limit)
            self._ledger.record(Measurement("phase", self._iteration))
        self._clock.step_until(self._end, self._algorithm.advance)

    def save(self) -> State:
        """For its owner to merge into its own state. A run without a break adds nothing."""
        return {"restarts": [self._iteration, self._end]} if self._iteration else {}

    def restore(self, state: State) -> None:
        self._iteration, self._end = state.get("restarts", (0, 0.0))
