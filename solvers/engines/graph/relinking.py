"""Path relinking: a walk from one schedule toward another."""

from solvers.engines.compiling.jit import Array, at, kernel
from solvers.engines.compiling.random import draw
from solvers.engines.graph.sequences import places_in, sequences_of, swap_distance
from solvers.problems.model import Problem

_MOST_VISITS = 50_000_000  # keeps a walk short on a huge problem, where it then stops nearer its origin


def relink(problem: Problem, origin: Array, goal: Array, generator: Array, share: float = 0.5) -> Array:
    """An order that lies `share` of the swap distance from the order `origin` toward the order `goal`.

    It swaps neighbours of a topological order, and only those that `goal` has the other way round. So
    it keeps every precedence that the two agree on, those of the jobs included, and needs no repair.
    """
    distance = swap_distance(sequences_of(problem, origin), sequences_of(problem, goal))
    walk = places_in(goal)[origin]
    _walk(walk, problem.machine[goal], round(share * distance), _MOST_VISITS // problem.size, generator)
    return goal[walk]


@kernel
def _walk(walk: Array, machine: Array, swaps: int, passes: int, generator: Array) -> None:
    """Sorts `walk` by random swaps of neighbours, until `swaps` of them were on one machine."""
    for number in range(2 * passes):
        for place in range(number & 1, len(walk) - 1, 2):
            if swaps == 0:
                return
            left, right = walk[at(place)], walk[at(place + 1)]
            swapped = (left > right) & (draw(generator) >= 2**31)
            walk[at(place)] = right if swapped else left
            walk[at(place + 1)] = left if swapped else right
            swaps -= swapped & (machine[at(left)] == machine[at(right)])
