"""What a checkpoint must hold of a store."""

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.engines.windows.store import Store
from solvers.engines.windows.trail import TOP


def changing_arrays(store: Store) -> list[Array]:
    """All that a search changes, apart from the trail's log and scratch."""
    trail = store.trail
    engine = [store.registers, store.by_head, *store.changed_tasks, *store.changed_machines]
    return [trail.cells, trail.stamps, trail.counters, *engine]


def used_log(store: Store) -> Array:
    return store.trail.log[: store.trail.counters[TOP]].copy()


def with_log(store: Store, log: Array) -> Store:
    """The store with a log that begins as `log`, and has room to go on."""
    return store._replace(trail=store.trail._replace(log=np.concatenate([log, store.trail.log])))
