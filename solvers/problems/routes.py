"""The operations of each job, and the machines that can do them."""

import operator
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError

MAX_MACHINES = 1_000_000


class Operation(NamedTuple):
    machine: int
    duration: int


Route = tuple[Operation, ...]
Alternatives = tuple[Operation, ...]  # of one operation, by machine


class CheckedRoutes(tuple[Route, ...]):
    """Routes whose machines and durations a reader has checked, so that `Problem` need not."""


class Options(NamedTuple):
    """Every machine of every operation. Operation i has those from `first[i]` up to `first[i + 1]`."""

    first: NDArray[np.int64]
    operation: NDArray[np.int64]
    machine: NDArray[np.int64]
    duration: NDArray[np.int64]

    def chosen(self, machines: NDArray[np.int64]) -> NDArray[np.int64]:
        """The option of each operation that is on these machines, which must be able to do them."""
        return np.flatnonzero(self.machine == machines[self.operation])


def checked_routes(
    jobs: Iterable[Any],
) -> tuple[tuple[Route, ...], tuple[tuple[Alternatives, ...], ...] | None]:
    """The routes over each operation's quickest machine, and all alternatives if any has a choice."""
    if isinstance(jobs, CheckedRoutes):
        return tuple(jobs), None
    choices: dict[tuple[int, int], Alternatives] = {}
    routes = tuple(_route(number, job, choices) for number, job in enumerate(jobs))
    if not choices:
        return routes, None
    return routes, tuple(
        tuple(choices.get((job, position), (quickest,)) for position, quickest in enumerate(route))
        for job, route in enumerate(routes)
    )


def _route(job: int, steps: Iterable[Any], choices: dict[tuple[int, int], Alternatives]) -> Route:
    route: list[Operation] = []
    new, index = tuple.__new__, operator.index  # a shop may have a million operations
    for step in steps:
        try:
            machine, duration = step
            machine, duration = index(machine), index(duration)
        except (TypeError, ValueError):
            machine = -1
        if not 0 <= machine < MAX_MACHINES or duration < 0:
            alternatives = _alternatives(step, f"job {job}, operation {len(route)}")
            if len(alternatives) > 1:
                choices[job, len(route)] = alternatives
            machine, duration = min(alternatives, key=operator.attrgetter("duration"))
        route.append(new(Operation, (machine, duration)))
    if not route:
        raise InputError(f"job {job} has no operations")
    return tuple(route)


def _alternatives(step: Any, where: str) -> Alternatives:
    listed = isinstance(step, list | tuple | np.ndarray) and all(
        isinstance(pair, list | tuple | np.ndarray) for pair in step
    )
    alternatives = sorted({_operation(pair, where) for pair in (step if listed else [step])})
    if not alternatives:
        raise InputError(f"{where}: expected whole numbers (machine, duration), or a list of such pairs")
    for one, other in pairwise(alternatives):
        if one.machine == other.machine:
            raise InputError(
                f"{where}: machine {one.machine} has two durations, {one.duration} and {other.duration}"
            )
    return tuple(alternatives)


def _operation(pair: Any, where: str) -> Operation:
    try:
        machine, duration = map(operator.index, pair)
    except (TypeError, ValueError):
        raise InputError(f"{where}: expected whole numbers (machine, duration), not {pair!r}") from None
    if not 0 <= machine < MAX_MACHINES:
        raise InputError(f"{where}: machine {machine} is not between 0 and {MAX_MACHINES - 1:,}")
    if duration < 0:
        raise InputError(f"{where}: the duration {duration} is negative")
    return Operation(machine, duration)
