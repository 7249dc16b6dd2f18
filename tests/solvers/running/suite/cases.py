"""The built-in solvers, and the settings that take each through the contract suite."""

import importlib.util

from solvers.contract.limits import Limits
from solvers.problems.checker import solution_of
from solvers.problems.model import Problem
from solvers.running.registry import AUTO, refusal, solver_class, solver_names
from solvers.running.run import RunSpec
from solvers.running.suite.problems import AWKWARD, MEDIUM, SHAPES, TANGLED, with_tight_due_dates
from solvers.running.suite.soundness import run_to_end, trace

__all__ = ["AWKWARD", "MEDIUM", "SHAPES", "TANGLED", "run_to_end", "trace", "with_tight_due_dates"]

SOLVERS = [
    name
    for name in solver_names()
    if name != AUTO and (name != "cpsat" or importlib.util.find_spec("ortools"))
]
FOR_COSTS = [name for name in SOLVERS if refusal(name, Problem([[(0, 1)]]))]  # they get due dates added
REPEATABLE = [name for name in SOLVERS if solver_class(name).repeatable]

# A solver needs an entry only where WORK, or its defaults, would not take it through all of its phases.
WORK = 20_000
WORK_OF = {
    "brucker": 400,
    "lw": 4_000_000,
    "hls": 4_000_000,
    "mip": 1_000_000,
    "probe-plus": 25_000_000,
    "crs-root": 25_000_000,
    "punctual": 20_000_000,
    "sweep": 6_000_000,
    "lcg": 4_000_000,
    "portfolio": 10_000_000,
}
QUICK = {
    "lw": {"restart_base": 4, "insertions": 5, "first_share": 0.03, "dichotomy_share": 0.05},
    "lcg": {"restart_scale": 2, "clauses": 20},
    "hls": {"large_steps": True, "patience": 2, "step_length": 3},
    "probe-plus": {"probe_fails": 5},
    "crs-root": {"probe_fails": 5, "root_share": 0.8},
    "ists": {"restart_after": 5, "initial_iterations": 300, "iterations": 100, "improvement_iterations": 200},
    "sweep": {"window": 40, "window_share": 0.5},
    "hea": {"pool_size": 4, "iterations": 100},
    "memetic": {"pool_size": 4, "patience": 100},
}


def spec_for(solver, problem, *, seed=0, initial=(), target=None):
    if solver in FOR_COSTS:
        problem = with_tight_due_dates(problem)
        initial = tuple(solution_of(problem, solution.starts) for solution in initial)
    limits = Limits(work_limit=WORK_OF.get(solver, WORK), target=target)
    return RunSpec(problem, solver, QUICK.get(solver, {}), seed, limits, initial)
