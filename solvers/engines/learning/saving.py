"""An engine in a checkpoint, without what is dead or follows from the rest."""

import numpy as np

from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.engine import CLAUSE_END, CLAUSES, GROWING, LEVEL, REASONS, TOP, Engine
from solvers.engines.learning.root import with_sizes


def save_engine(engine: Engine) -> State:
    return {
        "sizes": {name: len(getattr(engine, name)) for name in GROWING},
        "arrays": _in_use(engine),
        "watches": engine.watches[_live_watches(engine)],
    }


def restored_engine(engine: Engine, state: State) -> Engine:
    engine = with_sizes(engine, state["sizes"])
    engine.registers[:] = state["arrays"]["registers"]
    for name, array in _in_use(engine).items():
        array[:] = state["arrays"][name]
    engine.watches[_live_watches(engine)] = state["watches"]
    engine.place[engine.order >> 1] = np.arange(len(engine.order))
    return engine


def _in_use(engine: Engine) -> dict[str, Array]:
    """Views. The registers set the lengths of some others."""
    registers = engine.registers
    return {
        **{name: getattr(engine, name) for name in ("registers", "cells", "status", "sides", "order")},
        "events": engine.events[: registers[TOP] + 1],
        "marks": engine.marks[: registers[LEVEL]],
        "clauses": engine.clauses[: registers[CLAUSES]],
        "atoms": engine.atoms[: registers[CLAUSE_END]],
        "reasons": engine.atoms[len(engine.atoms) // 2 : registers[REASONS]],
    }


def _live_watches(engine: Engine) -> Array:
    """Their places. Most of the array is spare room, or was left behind by lists that grew."""
    first, counts = engine.sides["first_watch"], engine.sides["watches"]
    return np.repeat(first - counts.cumsum() + counts, counts) + np.arange(counts.sum())
