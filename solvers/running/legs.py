"""How a run goes on without a checkpoint: a new leg, from the schedules and the bound that it has reached.

The solver of a leg is made afresh, with the elite pool as its starting schedules. So it needs nothing of the
solver that came before it, which may have been of another version, or have had another limit.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from solvers.contract.events import Change, PoolChange
from solvers.contract.limits import Limits
from solvers.problems.model import Solution


@dataclass(frozen=True)
class Reached:
    """What a run's earlier legs came to. Its schedules have been checked."""

    events: int = 0
    work: int = 0
    cpu_seconds: float = 0.0
    best: Solution | None = None
    lower_bound: int = 0
    pool: Mapping[int, Solution] = field(default_factory=dict)  # by slot


@dataclass(frozen=True)
class _RemainingWork(Limits):
    """Solvers know their first step by a work of 0, so a leg counts its own. They plan by the whole run's."""

    used: float = 0.0  # the share of the run's work limit that went to earlier legs

    def fraction_used(self, work: int, cpu_seconds: float) -> float:
        return self.used + (1 - self.used) * super().fraction_used(work, cpu_seconds)


class Leg:
    """What the solver of a later leg is given, and how its pool maps to the one on record."""

    def __init__(self, reached: Reached, seed: int, limits: Limits) -> None:
        # With the run's own seed, it would draw the same random schedules as before.
        digest = hashlib.sha256(f"{seed} {reached.events} {reached.work}".encode()).digest()
        self.seed = int.from_bytes(digest[:4]) // 2
        self.limits = limits
        if limits.work_limit is not None:
            left, used = max(1, limits.work_limit - reached.work), min(1.0, reached.work / limits.work_limit)
            self.limits = _RemainingWork(limits.time_limit, left, limits.target, used)

        # Solvers fill their slots best first, so their slots are the recorded ones in that order.
        self._pool = pool = reached.pool
        slots = sorted(pool, key=lambda slot: (pool[slot].objective, slot))
        self.initial = tuple(pool[slot] for slot in slots)
        if reached.best is not None and (not pool or reached.best.objective < self.initial[0].objective):
            # It takes the place of the worst member, which moves to a new slot if the pool has room.
            self.initial = (reached.best, *self.initial)
            slots = [*slots[-1:], *slots[:-1], len(slots)]
        self._slots = dict(enumerate(slots)) if sorted(slots) == list(range(len(slots))) else {}

    def recorded(self, component: str, change: Change) -> Change | None:
        """`change` as it goes on record. A member that only takes up its place again does not."""
        if not isinstance(change, PoolChange):
            return change
        slot = self._slots.get(change.slot, change.slot)
        if component == "initial" and self._pool.get(slot) is change.solution:
            return None
        return PoolChange(slot, change.solution)
