"""Sequence-dependent setup times."""

from typing import Any, NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.problems.features import counted, whole
from solvers.problems.routes import Options

MAX_FAMILIES = 2_000
_MAX_SETUP = 2**53


class Setups(NamedTuple):
    """A machine needs `times[a][b]` between an operation of family a and its next, of family b, and
    `initial[b]` before its first. It can be set up while the job is still elsewhere."""

    families: tuple[tuple[int, ...], ...]  # of each job's operations, from 0
    times: tuple[tuple[int, ...], ...]
    initial: tuple[int, ...] = ()  # all zero if left out


def checked_setups(setups: Any, lengths: list[int]) -> Setups | None:
    parts = counted(setups, None, "setups")
    if len(parts) not in (2, 3):
        raise InputError(f"setups: expected (families, times, initial), but found {len(parts)} values")
    given = Setups(*parts)
    rows = counted(given.times, None, "setup times, one row a family")
    if not 1 <= len(rows) <= MAX_FAMILIES:
        raise InputError(f"there are {len(rows):,} setup families; there must be 1 to {MAX_FAMILIES:,}")
    times = tuple(_row(row, len(rows), f"setup times from family {at}") for at, row in enumerate(rows))
    first = counted(given.initial, None, "initial setup times") or [0] * len(rows)
    initial = _row(first, len(rows), "initial setup times")
    families = []
    for job, row in enumerate(counted(given.families, len(lengths), "setup families, one list a job")):
        families.append(_row(row, lengths[job], f"job {job}: setup families"))
        if (last := max(families[-1])) >= len(rows):
            raise InputError(f"job {job}: family {last} is not among the families, 0 to {len(rows) - 1}")
    return Setups(tuple(families), times, initial) if any(initial) or any(map(any, times)) else None


def _row(values: Any, count: int, subject: str) -> tuple[int, ...]:
    row = tuple(whole(value, f"{subject}: an entry") for value in counted(values, count, subject))
    if max(row) > _MAX_SETUP:
        raise InputError(f"{subject}: {max(row):,} is over the limit of {_MAX_SETUP:,}")
    return row


def require_triangle_inequality(setups: Setups, options: Options) -> None:
    """Refuses setups that running another operation in between would shorten.

    What is left can be stated for every pair of a machine's operations, adjacent or not, and solvers do so.
    """
    times = np.array([*setups.times, setups.initial], dtype=np.int64)  # the last row is the idle machine
    family = np.concatenate(setups.families)[options.operation]
    machine, duration = options.machine, options.duration
    order = np.lexsort((duration, machine))
    for members in np.split(order, np.flatnonzero(np.diff(machine[order])) + 1):
        present, shortest, counts = np.unique(family[members], return_index=True, return_counts=True)
        sources = np.append(present, len(setups.times))
        among = times[np.ix_(sources, present)]
        direct, alone = among.copy(), np.flatnonzero(counts == 1)
        direct[alone, alone] = 0  # a family's only operation never follows itself
        lengths = duration[members[shortest]]
        for middle in np.flatnonzero(lengths < direct.max()):
            detour = among[:, middle, None] + lengths[middle] + among[middle]
            if (direct > detour).any():
                row, column = np.argwhere(direct > detour)[0]
                source = f"family {sources[row]}" if row < len(present) else "the start"
                raise InputError(
                    f"the setup times break the triangle inequality on machine {machine[members[0]]}: from "
                    f"{source} to family {present[column]} takes {direct[row, column]}, but only "
                    f"{detour[row, column]} by way of an operation of family {present[middle]} "
                    "(machines and families count from 0)"
                )
