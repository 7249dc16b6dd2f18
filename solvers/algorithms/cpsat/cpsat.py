"""The solver `cpsat`."""

import importlib.util
import shlex
import sys
from collections import Counter

from pydantic import Field

from solvers.algorithms.cpsat.messages import Message, Request
from solvers.contract.parameters import Parameters
from solvers.engines.children.child import Child
from solvers.engines.children.child_solver import STEP_SECONDS, ChildSolver
from solvers.errors import Failure
from solvers.problems.checker import solution_of_numbers
from solvers.problems.features import Feature
from solvers.problems.model import Problem

_MAX_SETUP_PAIRS = 1_000_000
_MAX_DOMAIN_SUM = 2**62  # CP-SAT adds up the ranges of all variables in 64 bits


class CpSatParameters(Parameters):
    linearization_level: int = Field(
        0, ge=0, le=2, description="how much of the model enters the LP relaxation"
    )
    flexible_level: int = Field(1, ge=0, le=2, description="the same, where operations choose among machines")


class CpSat(ChildSolver[CpSatParameters]):
    """OR-Tools CP-SAT with one worker: the peer to compare with. It needs the extra `cpsat`."""

    name = "cpsat"
    parameters_type = CpSatParameters
    handles = frozenset(Feature)

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if importlib.util.find_spec("ortools") is None:
            python = shlex.quote(sys.executable)
            return f"OR-Tools is not installed. Run `{python} -m pip install 'ortools>=9.15'`"
        variables = problem.size * (3 if problem.alternatives else 1) + (
            3 * len(problem.jobs) if problem.due_dates else 1
        )
        if variables * problem.horizon >= _MAX_DOMAIN_SUM:
            return "its times are too large for CP-SAT's 64-bit arithmetic"
        if problem.setups:
            pairs = sum(
                count * (count - 1) // 2 for count in Counter(problem.options.machine.tolist()).values()
            )
            if pairs > _MAX_SETUP_PAIRS:
                return (
                    f"with setup times, each of its {pairs:,} pairs of operations on one machine needs "
                    f"a variable; the limit is {_MAX_SETUP_PAIRS:,}"
                )
        return None

    def set_up(self) -> None:
        self._earlier_work = 0  # done before a restore

    def advance(self) -> None:
        """Takes at most one message, so that a run ends at the same one whatever the timing."""
        if self._child is None:
            self._earlier_work = self.ledger.work
            self._child = Child("solvers.algorithms.cpsat.cpsat_worker", self._request())
        if (fields := self._child.receive(STEP_SECONDS)) is not None:
            self._record(Message(*fields))

    def _request(self) -> Request:
        ledger, best = self.ledger, self.ledger.best
        return Request(
            problem=self.problem.to_data(),
            seed=self.seed,
            linearization_level=self.parameters.flexible_level
            if self.problem.alternatives
            else self.parameters.linearization_level,
            work_limit=None if ledger.limits.work_limit is None else ledger.work_left,
            lower_bound=ledger.lower_bound,
            upper_bound=int(best.objective) if best else self.problem.ceiling,
            hint=best.numbers() if best else None,
        )

    def _record(self, message: Message) -> None:
        ledger = self.ledger
        ledger.work += min(max(0, self._earlier_work + message.work - ledger.work), ledger.work_left)
        if message.schedule is not None:
            ledger.offer(solution_of_numbers(self.problem, message.schedule))
        ledger.raise_bound(message.bound)
        if message.done and not ledger.proved:
            if ledger.limits.work_limit is None:
                raise Failure(
                    "CP-SAT stopped before its limit without a proof. It may have run out of memory"
                )
            ledger.work = ledger.limits.work_limit  # it stops early where its next stage would not fit
