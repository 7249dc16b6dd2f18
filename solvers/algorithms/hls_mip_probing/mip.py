"""The solver `mip`. HiGHS searches in a child process; here each of its answers is timed exactly."""

import numpy as np

from solvers.algorithms.hls_mip_probing.mip_messages import Report, Request
from solvers.algorithms.hls_mip_probing.precision import precision_refusal
from solvers.contract.parameters import Parameters
from solvers.engines.children.child import Child
from solvers.engines.children.child_solver import STEP_SECONDS, ChildSolver
from solvers.engines.costs.base import CostSolver
from solvers.engines.costs.exact import ExactSearch
from solvers.problems.model import Problem

_NODE_WORK = 1_000_000


class Mip(CostSolver[Parameters], ChildSolver[Parameters]):
    """MIP (Beck and Refalo): the disjunctive integer program, solved by HiGHS on one thread."""

    name = "mip"
    parameters_type = Parameters

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return super().refusal(problem) or precision_refusal(problem)

    def set_up(self) -> None:
        super().set_up()
        self._request: Request | None = None
        self._nodes = 0
        self._exact: ExactSearch | None = None  # it takes over if HiGHS ends without a proof

    def advance(self) -> None:
        ledger = self.ledger
        ledger.component = "lw" if self._exact else self.name
        if self._exact:
            self._exact.advance()
        elif self._request is None:
            self._prepare()
        else:
            self._child = self._child or Child("solvers.algorithms.hls_mip_probing.mip_worker", self._request)
            if (fields := self._child.receive(STEP_SECONDS)) is not None:
                self._take(Report(*fields))

    def _prepare(self) -> None:
        """The best schedule narrows the windows, and with them each K."""
        ledger, start = self.ledger, self.first_schedule()
        self.search.begin(ledger.to_beat)
        if not self.search.propagate():
            ledger.raise_bound(ledger.to_beat)
        earliest, latest = (side.tolist() for side in self.search.windows)
        hint = None if start is None else self.network.times_of(start).tolist()
        most_nodes = -(-ledger.work_left // _NODE_WORK)
        self._request = Request(self.problem.to_data(), self.seed, earliest, latest, hint, most_nodes)

    def _take(self, report: Report) -> None:
        ledger = self.ledger
        if report.literals is not None:
            self.search.timed(np.array(report.literals, np.int64))
        credible = report.bound <= ledger.to_beat
        if credible:
            ledger.raise_bound(report.bound)
        ledger.spend(_NODE_WORK * max(0, report.nodes - self._nodes))
        self._nodes = max(self._nodes, report.nodes)
        if (report.done or not credible) and not ledger.proved:
            # If its tolerances let two operations overlap, its bound falls short of every true schedule.
            self._exact = ExactSearch(self.network, self.generator, ledger)
