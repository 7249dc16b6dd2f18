"""The generator of Taillard (1993), Benchmarks for Basic Scheduling Problems."""

from collections.abc import Callable

from solvers.errors import InputError
from solvers.problems.model import MAX_OPERATIONS, Problem

_MODULUS = 2**31 - 1
_MULTIPLIER = 16807


def taillard_problem(jobs: int, machines: int, time_seed: int, machine_seed: int) -> Problem:
    """A job shop with durations from 1 to 99, in which each job visits all machines in a random order."""
    if jobs < 1 or machines < 1 or jobs * machines > MAX_OPERATIONS:
        raise InputError(f"{jobs} jobs on {machines} machines is not from 1 to {MAX_OPERATIONS:,} operations")
    draw_time, draw_machine = _generator(time_seed), _generator(machine_seed)
    routes = []
    for _ in range(jobs):
        route = list(range(machines))
        for position in range(machines):
            other = draw_machine(position, machines - 1)
            route[position], route[other] = route[other], route[position]
        routes.append([(machine, draw_time(1, 99)) for machine in route])
    return Problem(routes)


def _generator(seed: int) -> Callable[[int, int], int]:
    if not 0 < seed < _MODULUS:
        raise InputError(f"a seed of Taillard's generator must be from 1 to {_MODULUS - 1}, not {seed}")

    def draw(low: int, high: int) -> int:
        nonlocal seed
        seed = seed * _MULTIPLIER % _MODULUS
        return low + seed * (high - low + 1) // _MODULUS

    return draw
