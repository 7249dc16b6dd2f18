"""Every public name of makespan. Each loads on first use, so that importing is cheap."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scheduler_jobs.api import analyze, cancel, results, resume, status, submit
    from solvers.api import Result, solve
    from solvers.contract.events import Measurement, PoolChange
    from solvers.contract.parameters import Parameters
    from solvers.contract.solver import Solver
    from solvers.errors import Failure, InputError
    from solvers.files.catalogue import Instance, load_instance, random_shop, save_instance, workflow_shop
    from solvers.files.drawing.files import plot
    from solvers.problems.checker import InvalidSchedule, check, solution_of
    from solvers.problems.model import Problem, Solution
else:

    def __getattr__(name: str) -> object:
        from scheduler_jobs.hiding import require_ours

        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require_ours("solvers")
        homes = map(importlib.import_module, ["solvers", "scheduler_jobs", "solvers.catalogue"])
        return getattr(next(home for home in homes if name in home.__all__), name)

    def __dir__() -> list[str]:
        return sorted(__all__)


__all__ = [
    "Failure",
    "InputError",
    "Instance",
    "InvalidSchedule",
    "Measurement",
    "Parameters",
    "PoolChange",
    "Problem",
    "Result",
    "Solution",
    "Solver",
    "analyze",
    "cancel",
    "check",
    "load_instance",
    "plot",
    "random_shop",
    "results",
    "resume",
    "save_instance",
    "solution_of",
    "solve",
    "status",
    "submit",
    "workflow_shop",
]
