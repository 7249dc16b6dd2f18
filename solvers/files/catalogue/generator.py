"""The generator of Taillard (1993), Benchmarks for Basic Scheduling Problems."""

from collections.abc import Callable, Iterable

from solvers.errors import InputError
from solvers.problems.model import MAX_OPERATIONS, Problem

Draw = Callable[[int, int], int]  # from the first number to the second, both included
_MODULUS = 2**31 - 1
_MULTIPLIER = 16807


def taillard_problem(jobs: int, machines: int, time_seed: int, machine_seed: int) -> Problem:
    """A job shop with durations from 1 to 99, in which each job visits all machines in a random order."""
    require_shape(jobs, machines)
    draw_time, draw_machine = _generator(time_seed), _generator(machine_seed)
    return Problem(
        [(machine, draw_time(1, 99)) for machine in shuffled(range(machines), draw_machine)]
        for _ in range(jobs)
    )


def require_shape(jobs: int, machines: int) -> None:
    if jobs < 1 or machines < 1 or jobs * machines > MAX_OPERATIONS:
        raise InputError(f"{jobs} jobs on {machines} machines is not from 1 to {MAX_OPERATIONS:,} operations")


def shuffled(machines: Iterable[int], draw: Draw) -> list[int]:
    route = list(machines)
    for position in range(len(route)):
        other = draw(position, len(route) - 1)
        route[position], route[other] = route[other], route[position]
    return route


def _generator(seed: int) -> Draw:
    if not 0 < seed < _MODULUS:
        raise InputError(f"a seed of Taillard's generator must be from 1 to {_MODULUS - 1}, not {seed}")

    def draw(low: int, high: int) -> int:
        nonlocal seed
        seed = seed * _MULTIPLIER % _MODULUS
        return low + seed * (high - low + 1) // _MODULUS

    return draw
