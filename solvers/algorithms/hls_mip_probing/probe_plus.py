"""The solvers `probe-plus` and `crs-root`: Beck and Refalo 2002, 4.2 and 4.3."""

from typing import ClassVar, TypeVar

from pydantic import Field

from solvers.algorithms.hls_mip_probing.precision import precision_refusal
from solvers.contract.parameters import Parameters
from solvers.contract.solver import State
from solvers.engines.costs.base import CostSolver
from solvers.engines.costs.subproblem import CostRelevantSubproblem
from solvers.problems.features import CLASSIC_FEATURES, Feature
from solvers.problems.model import Problem


class ProbePlusParameters(Parameters):
    probe_fails: int = Field(
        500,
        ge=0,
        le=10**12,
        description="the most failures in extending a probe; 0 for plain probe backtracking",
    )


class CrsRootParameters(ProbePlusParameters):
    root_share: float = Field(
        0.5, ge=0, le=1, description="the most of the limit that goes to the subproblem and its extension"
    )


P = TypeVar("P", bound=ProbePlusParameters)


class ProbePlus(CostSolver[P]):
    """ProbePlus (Beck and Refalo): branching on a linear program's clashes, and a search from probes."""

    name = "probe-plus"
    parameters_type: ClassVar[type[ProbePlusParameters]] = ProbePlusParameters
    handles = CLASSIC_FEATURES - {Feature.OPEN_JOBS}

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return super().refusal(problem) or precision_refusal(problem)

    def set_up(self) -> None:
        from solvers.algorithms.hls_mip_probing.probing import ProbeSearch

        super().set_up()
        self._probing = ProbeSearch(self.network, self.generator, self.ledger, self.parameters.probe_fails)
        self._begun = False

    def advance(self) -> None:
        if self._begun:
            self._search_on()
        else:
            self._begun = True
            self.first_schedule()

    def _search_on(self) -> None:
        self.ledger.component = "probe-plus"
        self._probing.advance()

    def save(self) -> State:
        parts = {"search": self.search.save(), "probing": self._probing.save()}
        return {"generator": self.generator, "begun": self._begun, **parts}

    def restore(self, state: State) -> None:
        self.generator[:], self._begun = state["generator"], state["begun"]
        self.search.restore(state["search"])
        self._probing.restore(state["probing"])


class CrsRoot(ProbePlus[CrsRootParameters]):
    """CRS-Root (Beck and Refalo): the jobs' last operations alone, their extension, and then ProbePlus."""

    name = "crs-root"
    parameters_type = CrsRootParameters

    def set_up(self) -> None:
        super().set_up()
        self._subproblem = CostRelevantSubproblem(
            self.search, type(self._probing), self.generator, self.ledger
        )

    def _search_on(self) -> None:
        if self._subproblem.done or self.ledger.fraction_used >= self.parameters.root_share:
            super()._search_on()
        else:
            self._subproblem.advance()

    def save(self) -> State:
        return super().save() | {"subproblem": self._subproblem.save()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._subproblem.restore(state["subproblem"])
