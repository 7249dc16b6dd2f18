"""Tabu search on the whole shop, for as long as it closes in on the lower bound.

Where jobs are short or one machine is the bottleneck, few paths are long, and a few moves reach the bound.
"""

from solvers.algorithms.sweep.window import RULES
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.settings import work_in_share
from solvers.engines.compiling.jit import Array
from solvers.engines.graph.orders import order_of
from solvers.engines.tabu.search import MAX_ITERATIONS, TabuSearch, iteration_work
from solvers.problems.model import Problem, Solution

_FIRST_MARK = 64  # iterations; each later mark is twice as far
_CLOSING = 0.75  # the most of the gap that may be left after two marks
_NEAR = 0.3  # of the first gap: within this the search goes on regardless,
_NEAR_SHARE = 0.1  # until a mark finds that it has had this share of the run


class Opening:
    """The generator is its owner's to save."""

    def __init__(self, problem: Problem, generator: Array, ledger: Ledger) -> None:
        self._problem = problem
        self._generator = generator
        self._ledger = ledger
        self._accounts = Ledger(Limits(work_limit=MAX_ITERATIONS), "opening")
        self._search: TabuSearch | None = None
        self._gaps: list[int] = []  # at the start, and at each mark

    @property
    def running(self) -> bool:
        return self._search is not None

    def start(self, solution: Solution) -> None:
        self._search = TabuSearch(self._problem, RULES, self._generator, self._accounts)
        self._search.start(order_of(self._problem, solution), MAX_ITERATIONS)
        self._gaps = [solution.objective - self._ledger.lower_bound]

    def advance(self) -> Solution:
        """Takes a step, and gives the best schedule so far."""
        ledger, accounts, before = self._ledger, self._accounts, self._accounts.work
        assert self._search is not None
        accounts.lower_bound = ledger.lower_bound
        self._search.advance()
        accounts.changes.clear()
        ledger.spend((accounts.work - before) * iteration_work(self._problem))
        assert accounts.best is not None
        if accounts.work >= _FIRST_MARK * 2 ** (len(self._gaps) - 1):
            self._gaps.append(accounts.best.objective - ledger.lower_bound)
            if not self._is_paying():
                self._search.stop()
        if not self._search.running:
            self._search = None
        return accounts.best

    def _is_paying(self) -> bool:
        gaps = self._gaps
        if len(gaps) < 3 or gaps[-1] <= _CLOSING * gaps[-3]:
            return True
        work = self._accounts.work * iteration_work(self._problem) * self._ledger.cores  # the others wait
        return gaps[-1] <= _NEAR * gaps[0] and work <= work_in_share(self._ledger, _NEAR_SHARE)

    def save(self) -> State:
        return {"search": self._search and self._search.save(), "counts": [self._gaps, self._accounts.work]}

    def restore(self, state: State) -> None:
        self._gaps, self._accounts.work = state["counts"]
        if state["search"]:
            self._search = TabuSearch(self._problem, RULES, self._generator, self._accounts)
            self._search.restore(state["search"])
