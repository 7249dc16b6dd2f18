"""Solvers by name. A solver's module is imported only when it is asked for."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from solvers.contract.solver import Solver
from solvers.errors import InputError, unknown_name
from solvers.problems.model import Problem
from solvers.running.plugins.plugin import Plugin

Reference = str | Plugin  # a name, or a user's solver as `find_solver` found it

AUTO = "auto"
_AUTO_CHOICES = ("portfolio", "lw")  # `auto` is the first of these that handles the problem

_CLASSES = {
    "tabu": "solvers.algorithms.tabu.tabu:Tabu",
    "ists": "solvers.algorithms.ists_sgs_hybrid.ists:Ists",
    "sgs": "solvers.algorithms.ists_sgs_hybrid.sgs:Sgs",
    "hybrid": "solvers.algorithms.ists_sgs_hybrid.hybrid:Hybrid",
    "hea": "solvers.algorithms.hea.hea:Hea",
    "memetic": "solvers.algorithms.memetic.memetic:Memetic",
    "sweep": "solvers.algorithms.sweep.sweep:Sweep",
    "ijar": "solvers.algorithms.ijar_brucker.ijar:Ijar",
    "brucker": "solvers.algorithms.ijar_brucker.brucker:Brucker",
    "lw": "solvers.algorithms.lw.lw:Lw",
    "hls": "solvers.algorithms.hls_mip_probing.hls:Hls",
    "mip": "solvers.algorithms.hls_mip_probing.mip:Mip",
    "probe-plus": "solvers.algorithms.hls_mip_probing.probe_plus:ProbePlus",
    "crs-root": "solvers.algorithms.hls_mip_probing.probe_plus:CrsRoot",
    "punctual": "solvers.algorithms.punctual.punctual:Punctual",
    "lcg": "solvers.algorithms.lcg.lcg:Lcg",
    "portfolio": "solvers.algorithms.portfolio.portfolio:Portfolio",
    "cpsat": "solvers.algorithms.cpsat.cpsat:CpSat",
}


def solver_names() -> list[str]:
    """Those that are built in."""
    return [AUTO, *_CLASSES]


def installed_names() -> list[str]:
    """Those that other packages add. They cannot take the name of a built-in one."""
    from solvers.running.plugins.code import entry_points

    return sorted(entry_points().keys() - solver_names())


def find_solver(name: str, base: Path = Path()) -> Reference:
    """A built-in solver, an entry point, or `FILE.py:NAME` with a path from `base`."""
    if not isinstance(name, str):
        raise InputError(f'name a solver by text, such as "tabu" or "mine.py:MySolver", not {name!r}')
    if name in solver_names():
        return name
    from solvers.running.plugins.loading import file_plugin, installed_plugin

    if name.endswith(".py") or name.rpartition(":")[0].endswith(".py"):
        return file_plugin(name, base, solver_names())
    if name not in installed_names():
        raise unknown_name("solver", name, [*solver_names(), *installed_names()])
    return installed_plugin(name)


def given_solver(solver: str | Callable[..., Any]) -> Reference:
    """As `find_solver`, or a function or a class itself, for a run in this process."""
    if not callable(solver):
        return find_solver(solver)
    from solvers.running.plugins.loading import live_plugin

    return live_plugin(solver, solver_names())


def solver_class(name: Reference, problem: Problem | None = None) -> type[Solver[Any]]:
    """The class behind `name`. For `auto` it depends on `problem`, by default a job shop."""
    name = find_solver(name) if isinstance(name, str) else name
    if isinstance(name, Plugin):
        from solvers.running.plugins.loading import plugin_class

        return plugin_class(name)
    if name == AUTO:
        able = (choice for choice in _AUTO_CHOICES if problem is None or refusal(choice, problem) is None)
        name = next(able, None) or _widest_choice(problem)
    module, _, attribute = _CLASSES[name].partition(":")
    return getattr(importlib.import_module(module), attribute)


def _widest_choice(problem: Problem | None) -> str:
    """The last choice of `auto` that has the problem's features, whose limit of size is the one to name."""
    features = problem.features if problem else ()
    return next(name for name in reversed(_AUTO_CHOICES) if solver_class(name).handles.issuperset(features))


def refusal(name: Reference, problem: Problem) -> str | None:
    """Why the solver cannot take `problem`, or None if it can."""
    kind = solver_class(name, problem)
    if foreign := [feature for feature in problem.features if feature not in kind.handles]:
        return f"it has {' and '.join(foreign)}"
    return kind.refusal(problem)


def require_handles(name: Reference, problem: Problem) -> None:
    """Refuses a solver that cannot take `problem`, with the names of those that can."""
    if reason := refusal(name, problem):
        able = ", ".join(other for other in solver_names() if refusal(other, problem) is None)
        raise InputError(f"{name} cannot solve this problem: {reason}. Solvers that can: {able or 'none'}.")


def require_able(name: Reference, problem: Problem, cores: int, certificate: bool) -> None:
    """Refuses a solver that cannot use so many cores, or give a certificate that is wanted."""
    if cores == 1 and not certificate:
        return
    if certificate:
        from solvers.problems.certificates.constraints import require_certifiable

        require_certifiable(problem)
    kind = solver_class(name, problem)
    subject = kind.name if kind.name == str(name) else f"{name}, which is {kind.name} for this problem,"
    for wanted, ability, lack in (
        (cores > 1, "parallel", "has one core"),
        (certificate, "certifies", "writes no certificate"),
    ):
        if wanted and (isinstance(name, Plugin) or not getattr(kind, ability)):
            able = [
                other
                for other in solver_names()
                if getattr(solver_class(other, problem), ability) and not refusal(other, problem)
            ]
            others = "can use several" if ability == "parallel" else "do"
            raise InputError(f"{subject} {lack}. Solvers that {others}: {', '.join(able) or 'none'}.")
