"""Solvers by name. A solver's module is imported only when it is asked for."""

import importlib
from typing import Any

from solvers.contract.solver import Solver
from solvers.errors import InputError, unknown_name
from solvers.problems.model import Problem

AUTO = "auto"
_AUTO_CHOICE = "memetic"

_CLASSES = {
    "tabu": "solvers.local_search.tabu:Tabu",
    "ists": "solvers.local_search.ists:Ists",
    "sgs": "solvers.tree_search.sgs:Sgs",
    "hybrid": "solvers.hybrid.solver:Hybrid",
    "hea": "solvers.local_search.hea:Hea",
    "memetic": "solvers.local_search.memetic:Memetic",
    "cpsat": "solvers.peers.cpsat:CpSat",
}


def solver_names() -> list[str]:
    return [AUTO, *_CLASSES]


def solver_class(name: str) -> type[Solver[Any]]:
    """The class behind `name`. For `auto`, its `name` tells which solver that is."""
    if name not in solver_names():
        raise unknown_name("solver", name, solver_names())
    module, _, attribute = _CLASSES[_AUTO_CHOICE if name == AUTO else name].partition(":")
    return getattr(importlib.import_module(module), attribute)


def require_handles(name: str, problem: Problem) -> None:
    """Refuses a solver that cannot take `problem`, with the names of those that can."""
    if reason := solver_class(name).refusal(problem):
        able = [other for other in solver_names() if solver_class(other).refusal(problem) is None]
        raise InputError(f"{name} cannot solve this problem: {reason}. Solvers that can: {', '.join(able)}.")
