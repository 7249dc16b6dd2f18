"""Campaigns: specification, coordinator, store and command line. The public names load on first use."""

import importlib
from typing import TYPE_CHECKING

from scheduler_jobs.hiding import require_ours

if TYPE_CHECKING:
    from scheduler_jobs.api import analyze, cancel, results, resume, status, submit

__all__ = ["analyze", "cancel", "results", "resume", "status", "submit"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_ours("solvers")
    return getattr(importlib.import_module(f"{__name__}.api"), name)
