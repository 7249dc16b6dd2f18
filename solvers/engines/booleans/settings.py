"""The settings of a conflict-directed search, and its unit of work."""

import math
from typing import Literal

from pydantic import Field

from solvers.contract.parameters import Parameters
from solvers.contract.solver import Ledger
from solvers.problems.model import Problem

STEP_WORK = 3_000_000
WORK_PER_SECOND = 500_000_000  # a round figure, to turn shares of a time limit into work


class SearchParameters(Parameters):
    variables: Literal["auto", "tdom/bwt", "tdom/twt", "tdom", "bwt", "twt"] = Field(
        "auto", description="the variable order; auto is the better of the first two for the problem's type"
    )
    values: Literal["guided", "promise", "lexical"] = Field(
        "guided", description="the value order; guided uses promise until there is a first solution"
    )
    restarts: Literal["geometric", "luby", "none"] = Field("geometric", description="the restart sequence")
    restart_base: int = Field(256, ge=1, le=10**12, description="failures before the first geometric restart")
    restart_factor: float = Field(1.3, gt=1, le=100, description="the growth of geometric restarts")
    luby_scale: int = Field(4096, ge=1, le=10**12, description="failures in one unit of the Luby sequence")
    nogoods: bool = Field(True, description="whether to record nogoods from restarts")
    timing: Literal["leaves", "nodes"] = Field(
        "nodes", description="with earliness/tardiness costs, where the best start times are worked out"
    )


PURE_CONSTRAINTS = SearchParameters.parse("lw", {"timing": "leaves"})


def work_in_share(ledger: Ledger, share: float) -> int:
    """A share of the run's limit, as work, so that what it cuts off does not depend on the machine."""
    limits = ledger.limits
    return math.ceil(share * (limits.work_limit or WORK_PER_SECOND * (limits.time_limit or 0)))


def variable_order(parameters: SearchParameters, problem: Problem) -> str:
    if parameters.variables != "auto":
        return parameters.variables
    slack_lags = problem.lags and (problem.least_wait < problem.most_wait)[problem.follows].any()
    return "tdom/bwt" if problem.open_jobs or slack_lags or problem.costs else "tdom/twt"
