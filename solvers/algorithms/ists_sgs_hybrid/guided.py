"""Solution-guided search and its two controls: Beck, Feng and Watson 2011, Algorithm 2 and section 6."""

from typing import Literal

from pydantic import Field

from solvers.algorithms.ists_sgs_hybrid.tree import Outcome, Tree
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Ledger, State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below
from solvers.engines.luby import luby
from solvers.engines.pools.pool import ElitePool
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Problem

_STEP_TICKS = 4_000_000


class TreeParameters(Parameters):
    tree: Literal["sgs", "rr", "chron"] = Field(
        "sgs", description="guided by elite schedules, randomised restarts, or chronological backtracking"
    )
    fail_scale: int = Field(
        200, ge=1, le=10**9, description="a search's fail limit is this times a term of the Luby sequence"
    )


class GuidedSearch:
    """Tree searches on a pool that others may change between steps. Its owner saves pool and generator."""

    def __init__(
        self, problem: Problem, parameters: TreeParameters, generator: Array, ledger: Ledger, pool: ElitePool
    ) -> None:
        self._parameters = parameters
        self._generator = generator
        self._ledger = ledger
        self._pool = pool
        self._tree = Tree(problem, generator)
        self._ticks_per_work = 200 + 3 * problem.size // 2  # about the time of a tabu iteration
        self._searches = 0
        self._running = False
        self._slot = 0  # the member that the current search has to beat
        self._unrefuted = problem.horizon  # the least makespan that propagation is known to let pass
        self.fails = 0  # of all searches

    @property
    def probing(self) -> bool:
        """Whether `probe` may yet raise the lower bound."""
        return self._ledger.lower_bound < self._unrefuted

    def probe(self) -> None:
        """One step of a bisection for the least makespan that propagation alone does not refute."""
        best = min(member.objective for member in self._pool.members)
        bound = (self._ledger.lower_bound + min(best, self._unrefuted)) // 2
        self._tree.start(bound, MAX_INTEGER, None)
        if self._search(1) == Outcome.EXHAUSTED:
            self._ledger.raise_bound(bound + 1)
        else:
            self._unrefuted = bound

    def advance(self) -> None:
        tree, members = self._tree, self._pool.members
        if self._parameters.tree != "sgs":
            self._slot = min(range(len(members)), key=lambda slot: members[slot].objective)
        if not self._running:
            self._begin_search()
        tree.tighten(members[self._slot].objective - 1)
        outcome = self._search(min(_STEP_TICKS, self._ledger.work_left * self._ticks_per_work))
        if outcome == Outcome.SOLVED:
            self._pool.put(self._slot, tree.take_solution())
        elif outcome == Outcome.EXHAUSTED:
            # All that is proved is that nothing lies within the last bound. That bound is one less than a
            # member's makespan, so this member is optimal, whichever it was that the search began with.
            self._ledger.raise_bound(tree.bound + 1)
        self._running = outcome in (Outcome.SOLVED, Outcome.SUSPENDED)

    def restart(self) -> None:
        """Drops the tree, and begins the sequence of fail limits again."""
        self._searches, self._running = 0, False

    def _begin_search(self) -> None:
        kind, members = self._parameters.tree, self._pool.members
        if kind == "sgs":
            self._slot = below(self._generator, len(members))
        member = members[self._slot]
        fail_limit = MAX_INTEGER if kind == "chron" else self._parameters.fail_scale * luby(self._searches)
        self._tree.start(member.objective - 1, fail_limit, member if kind == "sgs" else None)
        self._searches += 1

    def _search(self, ticks: int) -> Outcome:
        fails = self._tree.fails
        outcome, spent = self._tree.search(ticks)
        self.fails += self._tree.fails - fails
        self._ledger.work += min(-(-spent // self._ticks_per_work), self._ledger.work_left)
        return outcome

    def save(self) -> State:
        return {
            "tree": self._tree.save(),
            "progress": [self._searches, self._running, self._slot, self._unrefuted, self.fails],
        }

    def restore(self, state: State) -> None:
        self._tree.restore(state["tree"])
        self._searches, self._running, self._slot, self._unrefuted, self.fails = state["progress"]
