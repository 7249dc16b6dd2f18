"""The frame of a solver whose search is a library's, in a child process."""

from solvers.contract.solver import P, Solver, State
from solvers.engines.children.child import Child

STEP_SECONDS = 0.02


class ChildSolver(Solver[P]):
    """The library cannot save its search. A restored run starts from the ledger's schedule and bound."""

    repeatable = False
    _child: Child | None = None

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass

    def outside_cpu_seconds(self) -> float:
        return self._child.cpu_seconds if self._child else 0.0

    def close(self) -> None:
        if self._child is not None:
            self._child.close()
