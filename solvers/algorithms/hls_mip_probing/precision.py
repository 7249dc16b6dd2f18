"""The problems that HiGHS's floating point can hold. Beyond them its tolerances could hide a whole unit.

HiGHS itself is imported only by a solver that is set up, since it cannot share a process with OR-Tools.
"""

import numpy as np

from solvers.problems.model import Problem

_MAX_HORIZON = 10**6
_MAX_RATE = 10**9
_MAX_CEILING = 2**50


def precision_refusal(problem: Problem) -> str | None:
    """Why floating point is not enough for a problem with costs, or None."""
    assert problem.costs is not None
    if problem.horizon > _MAX_HORIZON:
        return f"its times reach {problem.horizon:,}, and the limit for HiGHS is {_MAX_HORIZON:,}"
    if np.max(problem.costs[1:]) > _MAX_RATE or problem.ceiling > _MAX_CEILING:
        return "its costs have too many digits for HiGHS's floating point"
    return None
