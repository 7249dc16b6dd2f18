"""The two measurements on one instance. Its durations must be positive.

Each function raises `CensoredError` if one of its searches reaches its limit.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from solvers.algorithms.ijar_brucker.diagnostics.limits import DEFAULT_LIMITS, CensoredError, Limits
from solvers.algorithms.ijar_brucker.diagnostics.nearest import nearest_distance
from solvers.algorithms.ijar_brucker.ijar import IjarSearch
from solvers.algorithms.ijar_brucker.nodes import Outcome
from solvers.algorithms.ijar_brucker.search import Arc, BranchAndBound
from solvers.engines.compiling.random import new_generator
from solvers.problems.model import Problem, Solution

NEAR_OPTIMAL = Fraction(105, 100)
_STEP_MOVES = 100_000


def _improves(search: BranchAndBound, limits: Limits) -> bool:
    """Goes on to the next better schedule, or to the proof that there is none."""
    while (outcome := search.advance(limits.nodes - search.nodes)[0]) == Outcome.SUSPENDED:
        if search.nodes >= limits.nodes:
            raise CensoredError
    return outcome != Outcome.EXHAUSTED


def optimum_of(problem: Problem, limits: Limits = DEFAULT_LIMITS) -> int:
    search = BranchAndBound(problem, guidance="ub+br")
    while _improves(search, limits):
        pass
    return search.bound + 1


def first_within(
    problem: Problem, makespans: Iterable[int], seed: int, limits: Limits = DEFAULT_LIMITS
) -> Iterator[Solution]:
    """For each of some falling makespans, the first schedule within it of one run of I-JAR."""
    search, left = IjarSearch(problem, new_generator(seed), None), limits.moves
    for makespan in makespans:
        while search.best.objective > makespan:
            made = search.advance(min(left, _STEP_MOVES), makespan)
            if made == 0:
                raise CensoredError
            left -= made
        yield search.best


def distances(
    problem: Problem, factors: Sequence[Fraction], seed: int, limits: Limits = DEFAULT_LIMITS
) -> dict[Fraction, float]:
    """Section 4.2. For each factor, how far the first schedule within that factor of the optimum is from the
    nearest optimal one, as a share of the pairs of operations that share a machine."""
    optimum, falling = optimum_of(problem, limits), sorted(factors, reverse=True)
    pairs = max(1, sum(math.comb(size, 2) for size in np.bincount(problem.machine).tolist()))
    makespans = [math.floor(factor * optimum) for factor in falling]
    by_makespan: dict[int, float] = {}  # one run has one first schedule of each makespan
    shares = {}
    for factor, schedule in zip(falling, first_within(problem, makespans, seed, limits), strict=True):
        if schedule.objective not in by_makespan:
            distance = nearest_distance(problem, schedule, optimum, limits)
            assert distance is not None
            by_makespan[schedule.objective] = distance / pairs
        shares[factor] = by_makespan[schedule.objective]
    return shares


def holds_schedule(
    problem: Problem, arcs: Sequence[Arc], makespan: int, limits: Limits = DEFAULT_LIMITS
) -> bool:
    """Whether a schedule within `makespan` has all the arcs."""
    search = BranchAndBound(problem, fixed=arcs)
    search.tighten(makespan)
    return _improves(search, limits)


def first_branches(problem: Problem, seed: int, limits: Limits = DEFAULT_LIMITS) -> list[tuple[bool, bool]]:
    """Section 6.2. Down a random path of nodes that hold an optimum, whether the first branch holds one too:
    in Brucker's order, and in the order of `ub+br`, guided by I-JAR's first near-optimal schedule.

    The path ends at a node whose own schedule is optimal.
    """
    optimum, chance = optimum_of(problem, limits), random.Random(seed)
    bound = math.floor(NEAR_OPTIMAL * optimum)
    guide = next(first_within(problem, [bound], seed, limits)).starts
    arcs: list[Arc] = []
    verdicts: list[tuple[bool, bool]] = []
    while True:
        search = BranchAndBound(problem, fixed=arcs)
        search.tighten(bound)
        search.advance(1)
        if search.bound < optimum:
            return verdicts
        children = [arcs + added for added in search.children()]
        optimal = [child for child in children if holds_schedule(problem, child, optimum, limits)]
        guided = [child for child in children if all(guide[one] < guide[other] for one, other in child)]
        verdicts.append((children[0] in optimal, (guided or children)[0] in optimal))
        arcs = chance.choice(optimal)
