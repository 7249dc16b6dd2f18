"""The settings of a learning search, and the problems that it takes."""

from pydantic import Field

from solvers.contract.parameters import Parameters
from solvers.engines.booleans.network import pair_count, size_refusal
from solvers.engines.learning.engine import side_bits
from solvers.engines.learning.propagation import MOST_ARCS
from solvers.problems.features import Feature
from solvers.problems.model import Problem

MAX_PAIRS = 250_000


class LearningParameters(Parameters):
    edge_finding: bool = Field(True, description="whether to check for overloads and to find edges")
    decay: float = Field(0.95, ge=0.5, lt=1, description="the share of an activity that outlasts a failure")
    restart_scale: int = Field(100, ge=1, le=10**9, description="failures in one unit of the Luby sequence")
    clauses: int = Field(
        2000,
        ge=1,
        le=10**9,
        description="failures before half of the clauses first go; it grows to eightfold",
    )


def learning_refusal(problem: Problem) -> str | None:
    if reason := size_refusal(problem, MAX_PAIRS):
        return reason
    most = MOST_ARCS // (4 if problem.alternatives else 2)  # the longest cycle
    cyclic = [feature for feature in problem.features if feature in (Feature.TIME_LAGS, Feature.ALTERNATIVES)]
    if cyclic and problem.size > most:
        return f"it has {problem.size:,} operations, and with {cyclic[-1]} the limit is {most:,}"
    variables = pair_count(problem) + 4 * problem.size + 2
    if problem.alternatives:
        variables = 2 * (variables + len(problem.options.machine))
    # An atom holds a side, and a value of up to twice the horizon.
    longest = 2 ** (61 - side_bits(variables))
    if problem.horizon >= longest:
        horizon, limit = problem.time(problem.horizon), problem.time(longest - 1)
        return f"its horizon is {horizon:,}, and at its size the limit is {limit:,}"
    return None
