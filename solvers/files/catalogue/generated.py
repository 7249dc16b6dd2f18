"""Random instances, and the names that stand for them. A name must give the same problem for ever."""

import math
import random
import re
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from solvers.errors import InputError, require_whole
from solvers.files.catalogue.generator import Draw, require_shape, shuffled
from solvers.files.formats.text import decimal_number
from solvers.problems.decimals import places_of, plain, spelled
from solvers.problems.model import Problem

MAX_TOTAL_OPERATIONS = 10_000_000  # of one range of seeds
_SHAPE = r"(?P<jobs>[0-9]{1,9})x(?P<machines>[0-9]{1,9})"
_SEEDS = r"(?P<first>[0-9]{1,19})(?:\.\.(?P<last>[0-9]{1,19}))?"
_NAMES = (
    re.compile(rf"random-{_SHAPE}-{_SEEDS}"),
    re.compile(rf"workflow-{_SHAPE}-lf(?P<looseness>[0-9]+(?:\.[0-9]+)?)-{_SEEDS}"),
)
_MAX_LOOSENESS = 1000
_LOOSENESS_PLACES = 6


def random_shop(jobs: int, machines: int, seed: int) -> Problem:
    """Streeter and Smith (2006), section 3.1: random routes over all machines, durations from 1 to 100."""
    require_shape(jobs, machines)
    draw = _generator(f"random {jobs} {machines}", seed)
    return Problem(
        [(machine, draw(1, 100)) for machine in shuffled(range(machines), draw)] for _ in range(jobs)
    )


def workflow_shop(jobs: int, machines: int, looseness: float | str | Decimal, seed: int) -> Problem:
    """Beck and Refalo (2002), section 5.1.1. One seed has the same job shop at every looseness."""
    require_shape(jobs, machines)
    factor = _looseness(looseness)
    draw = _generator(f"workflow {jobs} {machines}", seed)
    halves = range(machines // 2), range(machines // 2, machines)
    shop = Problem(
        [(machine, draw(1, 99)) for half in halves for machine in shuffled(half, draw)] for _ in range(jobs)
    )
    middle = taillard_bound(shop) * Fraction(factor)
    earliest = math.ceil(middle * 3 / 4)
    latest = max(earliest, math.floor(middle * 5 / 4))
    draw = _generator(f"due dates {jobs} {machines} {spelled(factor)}", seed)
    return shop.replaced(due_dates=[(draw(earliest, latest), draw(1, 20), draw(1, 20)) for _ in range(jobs)])


def taillard_bound(problem: Problem) -> int:
    """The longest job, or a machine's load between the least work that comes before it and after it."""
    visits: dict[int, list[tuple[int, int, int]]] = {}
    bound = 0
    for job in problem.jobs:
        ends = list(accumulate(duration for _, duration in job))
        bound = max(bound, ends[-1])
        for (machine, duration), end in zip(job, ends, strict=True):
            visits.setdefault(machine, []).append((end - duration, duration, ends[-1] - end))
    for heads, durations, tails in (zip(*own, strict=True) for own in visits.values()):
        bound = max(bound, min(heads) + sum(durations) + min(tails))
    return bound


def is_generated(spec: str) -> bool:
    return any(name.fullmatch(spec.lower()) for name in _NAMES)


def generated(spec: str) -> dict[str, Problem]:
    """By name, the problems of a spec such as `random-11x11-7` or `workflow-10x10-lf1.3-1..10`."""
    parts = next(match for name in _NAMES if (match := name.fullmatch(spec.lower()))).groupdict()
    first, last = int(parts["first"]), int(parts["last"] or parts["first"])
    if first > last:
        raise InputError(f"the range {spec} runs backwards")
    return generate(
        int(parts["jobs"]), int(parts["machines"]), parts.get("looseness"), first, last - first + 1
    )


def generate(jobs: int, machines: int, looseness: str | None, seed: int, count: int) -> dict[str, Problem]:
    """By name, the problems of `count` seeds from `seed` on: workflow shops if there is a `looseness`."""
    require_shape(jobs, machines)
    require_whole("count", count, 1)
    if count * jobs * machines > MAX_TOTAL_OPERATIONS:
        raise InputError(
            f"{count:,} instances of {jobs}x{machines} are over the limit of "
            f"{MAX_TOTAL_OPERATIONS:,} operations in all"
        )
    seeds = range(seed, seed + count)
    if looseness is None:
        return {f"random-{jobs}x{machines}-{own}": random_shop(jobs, machines, own) for own in seeds}
    stem = f"workflow-{jobs}x{machines}-lf{spelled(_looseness(looseness))}"
    return {f"{stem}-{own}": workflow_shop(jobs, machines, looseness, own) for own in seeds}


def _looseness(value: object) -> Decimal:
    factor = decimal_number(str(value))
    if factor is None or not 0 < factor <= _MAX_LOOSENESS or places_of(factor) > _LOOSENESS_PLACES:
        raise InputError(
            f"the looseness must be a number such as 1.3, above 0, at most {_MAX_LOOSENESS:,} "
            f"and with at most {_LOOSENESS_PLACES} decimal places, not {value!r}"
        )
    return plain(factor)


def _generator(purpose: str, seed: int) -> Draw:
    """Of Python's generator, only this seeding and `random` are promised never to change."""
    require_whole("seed", seed, 0)
    source = random.Random()
    source.seed(f"{purpose} {seed}", version=2)
    return lambda low, high: low + int(source.random() * (high - low + 1))
