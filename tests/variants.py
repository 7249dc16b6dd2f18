"""Seeded problems with any mixture of features, and a slow and obvious way to their optima."""

import functools
import itertools
import math
import random
from fractions import Fraction

import numpy as np

from tests.reference import random_problem

TYPES = {
    "job shop": (),
    "open shop": ("open",),
    "setups": ("setups",),
    "time lags": ("lags",),
    "no-wait": ("no-wait",),
    "earliness/tardiness": ("releases", "costs"),
}
_MIXED = ("some open", "releases", "lags", "some no-wait", "setups", "costs")
_PLANNED = ("alternatives", "downtime", "fixed", "after")


def random_variant(seed, features, jobs=3, machines=3, **shape):
    """`shape` goes to `random_problem`. The default size suits `optimum`, but for open shops."""
    rng = random.Random(f"variant {seed}")
    problem = random_problem(seed, jobs, machines, **shape)
    longest, lengths = shape.get("longest", 9), [len(job) for job in problem.jobs]
    opened = [
        job for job in range(jobs) if "open" in features or ("some open" in features and rng.random() < 0.3)
    ]

    def lag(job):
        least = rng.choice([0, 0, rng.randint(0, longest // 2)])
        if job in opened:
            return 0, None
        if "no-wait" in features:
            return 0, 0
        if "some no-wait" in features and rng.random() < 0.5:
            return least, least
        return (
            (least, rng.choice([None, least + rng.randint(0, longest)])) if "lags" in features else (0, None)
        )

    def cost():
        return rng.choice([0, *range(1, 6), *3 * [f"{rng.randint(1, 900) / 100}"]])

    parts = {"open_jobs": opened, "lags": [[lag(job) for _ in range(n - 1)] for job, n in enumerate(lengths)]}
    if "releases" in features:
        parts["releases"] = [rng.randint(0, longest) for _ in range(jobs)]
    if "setups" in features:
        times = np.array([[rng.choice([0, rng.randint(1, longest)]) for _ in range(3)] for _ in range(4)])
        for middle in range(3):  # the shortest ways keep the triangle inequality
            times = np.minimum(times, times[:, [middle]] + times[[middle]])
        parts["setups"] = [[rng.randrange(3) for _ in range(n)] for n in lengths], times[:3], times[3]
    if "costs" in features:
        span = longest * (jobs + machines) // 2
        parts["due_dates"] = [(rng.randint(span // 3, span), cost(), cost()) for _ in range(jobs)]
    return problem.replaced(**parts)


def random_mixture(seed, jobs=3, machines=3, *, always=(), never=()):
    """Any features at once, among zero durations, uneven jobs and repeated machines."""
    rng = random.Random(f"mixture {seed}")
    features = [name for name in _MIXED if name in always or (rng.random() < 0.5 and name not in never)]
    shape = {"uneven": True, "repeats": rng.random() < 0.5, "zeros": rng.choice([0, 0.3])}
    return random_variant(seed, features, jobs, machines, **shape)


def random_plan(seed, jobs=3, machines=3, *, flexible=0.25, always=(), never=()):
    """A mixture that may also have alternatives, downtime, fixed operations and jobs that wait."""
    rng, problem = random.Random(f"plan {seed}"), random_mixture(seed, jobs, machines, never=never)
    features = [name for name in _PLANNED if name in always or (rng.random() < 0.55 and name not in never)]
    count, span, parts = problem.machine_count, 4 * (jobs + machines), {}

    def alternatives(step):
        others = [m for m in range(count) if m != step.machine and rng.random() < flexible]
        return [step, *((machine, rng.choice([step.duration, 0, *range(1, 9)])) for machine in others)]

    if "alternatives" in features:
        parts["jobs"] = [[alternatives(step) for step in job] for job in problem.jobs]
    if "downtime" in features:
        starts = [rng.randrange(span) for _ in range(rng.randint(1, jobs))]
        parts["downtime"] = [(rng.randrange(count), start, start + rng.randint(1, 9)) for start in starts]
    if "fixed" in features:
        chosen = rng.sample(range(jobs), rng.randint(1, 2))
        steps = [(job, rng.randrange(len(problem.jobs[job]))) for job in chosen]
        parts["fixed"] = [(job, at, 6 * at + rng.randrange(span)) for job, at in steps]
    if "after" in features:
        order = rng.sample(range(jobs), jobs)
        parts["after"] = [
            [k for k in order[: order.index(j)] if rng.random() < 1 / jobs] for j in range(jobs)
        ]
    return problem.replaced(**parts)


@functools.cache
def optimum(problem):
    """The least objective, as in `Solution`, over all choices of machines and all orders, or else None."""
    steps = [step for job in problem.alternatives or () for step in job]
    plain = [[step for job in problem.jobs for step in job]]
    best = math.inf
    for chosen in itertools.product(*steps) if steps else plain:
        best = _least_objective(problem, chosen, best)
    return None if best == math.inf else int(best)


def _least_objective(problem, chosen, best):
    places = [(job, at) for job, route in enumerate(problem.jobs) for at in range(len(route))]
    origin = len(places)
    machine, duration = zip(*chosen, strict=True)
    members = [[i for i, (own, _) in enumerate(places) if own == job] for job in range(len(problem.jobs))]
    family = [problem.setups.families[job][at] if problem.setups else 0 for job, at in places]
    times, initial = problem.setups[1:] if problem.setups else ([[0]], [0])

    arcs = [
        (origin, i, problem.releases[job] if problem.releases else 0) for i, (job, _) in enumerate(places)
    ]
    for job, own in enumerate(members):
        for at, (i, j) in enumerate(itertools.pairwise(own) if job not in problem.open_jobs else ()):
            least, most = problem.lags[job][at] if problem.lags else (0, None)
            arcs += [(i, j, duration[i] + least)] + ([] if most is None else [(j, i, -duration[i] - most)])
    for job, at, start in problem.fixed:
        arcs += [(origin, members[job][at], start), (members[job][at], origin, -start)]
    for job, others in enumerate(problem.after or ()):
        arcs += [(i, j, duration[i]) for other in others for i in members[other] for j in members[job]]
    sides = [
        [(i, origin, duration[i] - start), (origin, i, end)]
        for down, start, end in problem.downtime
        for i in range(origin)
        if machine[i] == down
    ]
    resources = [(job, members[job]) for job in problem.open_jobs]
    resources += [(None, [i for i in range(origin) if machine[i] == own]) for own in set(machine)]

    def choose(paths, sides, resources, lasts):
        nonlocal best
        if paths is None:
            return
        if sides:
            for arc in sides[0]:
                choose(_longest_paths(paths, [arc]), sides[1:], resources, lasts)
            return
        if not resources:
            best = min(best, _least_cost(problem, paths, lasts, duration, best))
            return
        job, own = resources[0]
        for order in itertools.permutations(own):
            pairs = itertools.pairwise(order)
            more = [
                (i, j, duration[i] + (times[family[i]][family[j]] if job is None else 0)) for i, j in pairs
            ]
            more += [(origin, order[0], initial[family[order[0]]])] if job is None else []
            ending = [order[-1] if number == job else last for number, last in enumerate(lasts)]
            choose(_longest_paths(paths, more), sides, resources[1:], ending)

    no_paths = np.where(np.eye(origin + 1), 0, -math.inf)
    choose(_longest_paths(no_paths, arcs), sides, resources, [own[-1] for own in members])
    return best


def _longest_paths(paths, arcs):
    for tail, head, length in arcs:
        if paths[head, tail] + length > 0:
            return None
        paths = np.maximum(paths, paths[:, [tail]] + length + paths[[head]])
    return paths


def _least_cost(problem, paths, lasts, duration, best):
    if problem.due_dates is None:
        return (paths[-1, :-1] + duration).max()
    unit = 10**problem.decimals
    rates = [
        (int(Fraction(early) * unit), int(Fraction(late) * unit)) for _, early, late in problem.due_dates
    ]
    paths = paths.tolist()

    def place(starts, cost):
        """Tries every end of the next job. Ends that fit the longest paths extend to a whole schedule."""
        nonlocal best
        if (job := len(starts) - 1) == len(lasts):
            best = cost
            return
        last, due = lasts[job], problem.due_dates[job].time
        low = max(start + paths[other][last] for other, start in starts.items())
        high = min(problem.horizon + 5, *(start - paths[last][other] for other, start in starts.items()))
        for start in range(int(low), int(high) + 1):
            late = start + duration[last] - due
            if (total := cost + max(-late * rates[job][0], late * rates[job][1])) < best:
                place({**starts, last: start}, total)

    place({len(paths) - 1: 0}, 0)
    return best
