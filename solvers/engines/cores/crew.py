"""The threads of a run, and each one's accounts.

Within a step, a worker reads only what no other changes, and writes only its own. What they did is entered
in the run's ledger afterwards, in their order. So the result does not depend on the threads' timing.
"""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Protocol

from solvers.contract.solver import Ledger
from solvers.engines.compiling.compilation import search_seconds


class Share(Ledger):
    """A worker's accounts. One unit of its work is `unit` of the run's."""

    def __init__(self, run: Ledger, component: str, unit: int = 1) -> None:
        super().__init__(run.limits, component, ceiling=run.ceiling)
        self._run, self._unit = run, unit
        self._begin = self._end = 0

    @property
    def work_left(self) -> int:
        """Of this step, but never nothing."""
        return max(1, self._end - self.work)

    @property
    def fraction_used(self) -> float:
        return self._run.fraction_used

    @property
    def spent(self) -> int:
        """In this step, and in the run's unit."""
        return (self.work - self._begin) * self._unit

    @property
    def is_open(self) -> bool:
        return self.work < self._end and not self.proved

    def spend(self, work: int) -> None:
        self.work += work

    def open(self, work: int) -> None:
        self.best, self.lower_bound = self._run.best, self._run.lower_bound
        self.work = self._begin = self._run.work // self._unit
        self._end = self.work + -(-work // self._unit)

    def settle(self) -> None:
        self._run.enter(self)
        self._run.spend(self.spent)


class Worker(Protocol):
    share: Share

    def advance(self) -> None:
        """Takes a few milliseconds, and spends some work."""


class Crew:
    def __init__(self, cores: int) -> None:
        self.cores = cores
        self.cpu_seconds = 0.0  # of the threads beside the caller's
        self._threads = ThreadPoolExecutor(max(1, cores - 1), "core")

    def run(self, tasks: Sequence[Callable[[], object]]) -> None:
        """All at once. They must spend their time in kernels, which let go of the interpreter's lock."""
        others = [self._threads.submit(_timed, task) for task in tasks[1:]]
        try:
            tasks[0]()
        finally:
            if others:
                wait(others)
        self.cpu_seconds += sum(other.result() for other in others)

    def step(self, workers: Sequence[Worker]) -> None:
        """Their shares must be open. One core takes a single short step, since no other waits for it."""
        if self.cores == 1:
            workers[0].advance()
        else:
            self.run([functools.partial(_use_up, worker) for worker in workers])
        for worker in workers:
            worker.share.settle()

    def close(self) -> None:
        self._threads.shutdown()


def _timed(task: Callable[[], object]) -> float:
    began = search_seconds()
    task()
    return search_seconds() - began


def _use_up(worker: Worker) -> None:
    while worker.share.is_open:
        worker.advance()
