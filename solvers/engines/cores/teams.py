"""A kind of search that can take any number of a run's cores, and another number at the next step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from solvers.contract.solver import Ledger, Search, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.crew import Share, Worker
from solvers.errors import MAX_CORES

S = TypeVar("S", bound=Search)


class Team(Protocol):
    most_cores: int

    def workers(self, cores: int, quota: int) -> Sequence[Worker]:
        """Makes ready for a step, and opens the workers' shares with `quota` of the run's work a core."""

    def gather(self) -> None:
        """After the step, when the shares are settled."""

    def save(self) -> State: ...

    def restore(self, state: State) -> None: ...


@dataclass
class Copy(Generic[S]):
    share: Share
    generator: Array
    search: S

    def advance(self) -> None:
        self.search.advance()


class Copies(Generic[S]):
    """A search of its own for each core, made when it is first needed."""

    most_cores = MAX_CORES

    def __init__(
        self, name: str, make: Callable[[int, Array, Ledger], S], seed: int, stream: int, ledger: Ledger
    ) -> None:
        """`make` takes the copy's number, its generator and its accounts. Teams must differ in `stream`."""
        self.copies: list[Copy[S]] = []
        self._name, self._make, self._seed, self._stream, self._ledger = name, make, seed, stream, ledger

    def first(self, count: int) -> list[Copy[S]]:
        for number in range(len(self.copies), count):
            share = Share(self._ledger, self._name)
            generator = new_generator(self._seed, self._stream * MAX_CORES + number)
            self.copies.append(Copy(share, generator, self._make(number, generator, share)))
        return self.copies[:count]

    def workers(self, cores: int, quota: int) -> Sequence[Copy[S]]:
        for copy in self.first(cores):
            copy.share.open(quota)
        return self.first(cores)

    def gather(self) -> None:
        pass

    def save(self) -> State:
        return {"copies": [[copy.generator, copy.search.save()] for copy in self.copies]}

    def restore(self, state: State) -> None:
        for copy, (generator, search) in zip(self.first(len(state["copies"])), state["copies"], strict=True):
            copy.generator[:] = generator
            copy.search.restore(search)
