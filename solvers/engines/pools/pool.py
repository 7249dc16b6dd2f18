"""The elite pool: the good schedules that a search keeps, with every change on record."""

from solvers.contract.events import PoolChange
from solvers.contract.solver import Ledger, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.problems.model import Solution


class ElitePool:
    def __init__(self, ledger: Ledger, capacity: int) -> None:
        self.capacity = capacity
        self.members: list[Solution] = []
        self._ledger = ledger

    @property
    def full(self) -> bool:
        return len(self.members) >= self.capacity

    def put(self, slot: int, solution: Solution) -> None:
        """Replaces the member at `slot`, or adds one if that is the first free slot."""
        self.members[slot : slot + 1] = [solution]
        self._ledger.offer(solution)
        self._ledger.record(PoolChange(slot, solution))

    def add(self, solution: Solution) -> None:
        self.put(len(self.members), solution)

    def take_up(self, initial: tuple[Solution, ...]) -> None:
        """Fills the free slots with the best of a run's starting schedules."""
        free = self.capacity - len(self.members)
        with self._ledger.crediting("initial"):
            for solution in sorted(initial, key=lambda solution: solution.objective)[:free]:
                self.add(solution)

    def draw_pair(self, generator: Array) -> tuple[int, int]:
        """Two different slots at random."""
        first = below(generator, len(self.members))
        return first, self.draw_other(first, generator)

    def draw_other(self, slot: int, generator: Array) -> int:
        return (slot + 1 + below(generator, len(self.members) - 1)) % len(self.members)

    def save(self) -> State:
        return {"members": self.members}

    def restore(self, state: State) -> None:
        self.members = list(state["members"])
