"""Job-shop problems and their solvers. The public names load on first use, so that importing is cheap."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.api import Result, solve
    from solvers.contract.events import Measurement, PoolChange
    from solvers.contract.parameters import Parameters
    from solvers.contract.solver import Solver
    from solvers.errors import Failure, InputError
    from solvers.files.catalogue import Instance, load_instance, save_instance
    from solvers.files.drawing.files import plot
    from solvers.problems.checker import InvalidSchedule, check, solution_of
    from solvers.problems.model import Problem, Solution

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
    "check",
    "load_instance",
    "plot",
    "save_instance",
    "solution_of",
    "solve",
]
_HOMES = {
    "Failure": "errors",
    "InputError": "errors",
    "Instance": "files.catalogue",
    "InvalidSchedule": "problems.checker",
    "Measurement": "contract.events",
    "Parameters": "contract.parameters",
    "PoolChange": "contract.events",
    "Problem": "problems.model",
    "Result": "api",
    "Solution": "problems.model",
    "Solver": "contract.solver",
    "check": "problems.checker",
    "load_instance": "files.catalogue",
    "plot": "files.drawing.files",
    "save_instance": "files.catalogue",
    "solution_of": "problems.checker",
    "solve": "api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
