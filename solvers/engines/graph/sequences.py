"""Machine sequences, and how far apart two schedules' are.

A schedule's sequences are one array: the operations of machine 0 in their order, then those of machine
1, and so on. Each machine has the same stretch in every schedule, so one pass compares all machines.
"""

import numpy as np

from solvers.engines.compiling.jit import Array, at, kernel
from solvers.problems.model import Problem


def sequences_of(problem: Problem, order: Array) -> Array:
    return order[np.argsort(problem.machine[order], kind="stable")]


def places_in(permutation: Array) -> Array:
    """Where each operation stands in an order or in sequences."""
    places = np.empty_like(permutation)
    places[permutation] = np.arange(len(permutation))
    return places


def swap_distance(one: Array, other: Array) -> int:
    """The number of pairs that two schedules' sequences put in opposite order."""
    return _count_inversions(places_in(other)[one], np.zeros(len(one) + 1, np.int64))


def common_subsequence(one: Array, other: Array) -> Array:
    """For each operation, whether it is in a longest common subsequence of its machine."""
    chosen = np.zeros(len(one), np.bool_)
    _mark_longest_rise(places_in(other)[one], chosen, np.empty_like(one), np.empty_like(one))
    return chosen[places_in(one)]


@kernel
def _count_inversions(values: Array, tree: Array) -> int:
    """`tree` is an empty Fenwick tree, which comes to count the values seen."""
    inversions = 0
    for seen in range(len(values)):
        inversions += seen
        node = values[seen]
        while node > 0:
            inversions -= tree[at(node)]
            node &= node - 1
        node = values[seen] + 1
        while node < len(tree):
            tree[at(node)] += 1
            node += node & -node
    return inversions


@kernel
def _mark_longest_rise(values: Array, chosen: Array, ends: Array, previous: Array) -> None:
    """Patience sorting: `ends[k]` is the place of the least value that ends a rise of k + 1."""
    longest = 0
    for place in range(len(values)):
        low, high = 0, longest
        if longest and values[at(ends[at(longest - 1)])] < values[place]:
            low = longest  # the usual case between similar schedules
        while low < high:
            middle = (low + high) >> 1
            if values[at(ends[at(middle)])] < values[place]:
                low = middle + 1
            else:
                high = middle
        previous[place] = ends[at(low - 1)] if low else -1
        ends[at(low)] = place
        longest = max(longest, low + 1)
    place = ends[longest - 1]
    while place >= 0:
        chosen[at(place)] = True
        place = previous[at(place)]
