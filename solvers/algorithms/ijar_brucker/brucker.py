"""The solver `brucker`."""

from typing import Literal

from pydantic import Field

from solvers.algorithms.ijar_brucker.nodes import Outcome
from solvers.algorithms.ijar_brucker.search import DEFAULT_TREE_SIZE, BranchAndBound
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Solver, State
from solvers.engines.windows.store import size_refusal
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Problem


class BruckerParameters(Parameters):
    search: Literal["dfs", "lds", "dds"] = Field(
        "dfs", description="depth-first, limited discrepancy or depth-bounded discrepancy search"
    )
    guidance: Literal["none", "ub", "ub+br", "ub+br+vs"] = Field(
        "ub+br", description="what I-JAR supplies: upper bounds, the order of branches, each node's schedule"
    )
    tree_size: int = Field(
        DEFAULT_TREE_SIZE, ge=0, le=10**7, description="the most records, of 12 bytes, in the kept tree"
    )


class Brucker(Solver[BruckerParameters]):
    """Brucker's branch and bound on critical blocks, guided by I-JAR (Streeter and Smith)."""

    name = "brucker"
    parameters_type = BruckerParameters

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return size_refusal(problem)

    def set_up(self) -> None:
        given = self.ledger.best
        self._search = BranchAndBound(
            self.problem, **self.parameters.model_dump(), seed=self.seed, start=given
        )
        if given:
            self._search.beat(given)

    def advance(self) -> None:
        """Work is counted in nodes. A step ends at each better schedule, so its event has the exact count."""
        ledger, search = self.ledger, self._search
        if ledger.work == 0:
            with ledger.crediting("bound"):
                ledger.raise_bound(one_machine_bound(self.problem))
        if ledger.proved:
            return
        outcome, found = search.advance(ledger.work_left)
        ledger.work = search.nodes
        ledger.component = "ijar" if outcome == Outcome.IJAR_IMPROVED else "tree"
        if found:
            ledger.offer(found)
        elif outcome == Outcome.EXHAUSTED:
            ledger.raise_bound(search.bound + 1)

    def save(self) -> State:
        return self._search.save()

    def restore(self, state: State) -> None:
        self._search.restore(state)
