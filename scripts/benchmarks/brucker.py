"""Measures `brucker` against Tables 1 and 2 of Streeter and Smith 2006.

Usage: .venv/bin/python -m scripts.benchmarks.brucker [table-1] [table-2]

table-2 runs `ub+br` to its proof on the 47 instances, with each of three seeds. It needs ../shared.
table-1 counts the nodes to the optimum of the six algorithms on random-11x11-1 to random-11x11-50.
A run that does not reach the optimum within its limit is censored. Exits with 1 if a target is missed.
"""

import math
import statistics
import sys
from contextlib import closing
from typing import NamedTuple

from scripts.benchmarks.references import SHARED, require_sound
from solvers.contract.events import Event, Improvement
from solvers.contract.limits import Limits
from solvers.files.catalogue import known_bounds, load_instance, random_shop
from solvers.problems.checker import verify
from solvers.problems.model import Problem
from solvers.running.run import Run, RunSpec, Slice

FOLDER = SHARED / "instances" / "jobshop"
TABLE_2 = [
    *("abz5", "abz6", "ft06", "ft10"),
    *(f"la{number:02}" for number in (*range(1, 21), 22, 23, 26, *range(30, 36))),
    *(f"orb{number:02}" for number in range(1, 11) if number != 7),
    *(f"swv{number}" for number in range(16, 21)),
]
SEEDS = (1, 2, 3)
TOTAL_SECONDS, PROOF_SECONDS = 15, 60

SIZE, COUNT, NODE_LIMIT = 11, 50, 200_000


class Algorithm(NamedTuple):
    name: str
    search: str
    guidance: str
    weight: int  # the cost of a node, with its share of I-JAR
    published: int  # the paper's median, on 13x13


TABLE_1 = [
    Algorithm("Brucker", "dfs", "none", 1, 16_300),
    Algorithm("DDS", "dds", "none", 1, 9_220),
    Algorithm("LDS", "lds", "none", 1, 7_300),
    Algorithm("UB", "dfs", "ub", 2, 2_291),
    Algorithm("UB+BR", "dfs", "ub+br", 2, 650),
    Algorithm("UB+BR+VS", "dfs", "ub+br+vs", 3, 429),
]


def run(problem: Problem, limits: Limits, seed: int, **parameters: str) -> Slice:
    with closing(Run(RunSpec(problem, "brucker", parameters, seed, limits))) as search:
        outcome = search.advance(math.inf)
    assert outcome.best is not None
    verify(problem, outcome.best)
    return outcome


def arrival(outcome: Slice, optimum: int) -> Event | None:
    """The event at which a run reached the optimum, or None if it is censored."""
    assert outcome.best is not None
    if not outcome.lower_bound <= optimum <= outcome.best.objective:
        sys.exit(f"WRONG: the optimum is {optimum}, not {outcome.lower_bound} to {outcome.best.objective}")
    for event in outcome.events:
        if isinstance(event.change, Improvement) and event.change.objective == optimum:
            return event
    return None


def seconds(value: float, limit: float) -> str:
    return f"{value:.2f}" if value < math.inf else f">{limit}"


def table_2() -> bool:
    if not FOLDER.exists():
        print("Table 2 is skipped: ../shared/instances is not there.")
        return True
    print(f"ub+br with seeds {SEEDS}: mean CPU seconds to the optimum, and the longest proof")
    print(f"{'instance':<10}{'optimum':>8}{'reached':>10}{'proved':>10}")
    reached, proved = [], []
    for name in TABLE_2:
        problem = load_instance(FOLDER / f"{name}.txt").problem
        bounds = known_bounds(problem)
        assert bounds is not None and bounds.lower == bounds.upper
        runs = [run(problem, Limits(PROOF_SECONDS), seed, guidance="ub+br") for seed in SEEDS]
        require_sound(name, max(outcome.lower_bound for outcome in runs))
        events = [arrival(outcome, int(bounds.lower)) for outcome in runs]
        reached.append([event.cpu_seconds if event else math.inf for event in events])
        proved.append(max(each.cpu_seconds if each.status == "optimal" else math.inf for each in runs))
        times = (seconds(value, PROOF_SECONDS) for value in (statistics.mean(reached[-1]), proved[-1]))
        print(f"{name:<10}{bounds.lower:>8}{''.join(f'{time:>10}' for time in times)}", flush=True)

    totals = [sum(times) for times in zip(*reached, strict=True)]
    censored = sum(times.count(math.inf) for times in reached)
    by_seed = ", ".join(seconds(total, PROOF_SECONDS) for total in totals)
    print(
        f"All {len(TABLE_2)} optima, by seed: {by_seed} s "
        f"(target {TOTAL_SECONDS} s, paper 134 s); {censored} runs censored"
    )
    slowest = TABLE_2[proved.index(max(proved))]
    print(f"Longest proof: {slowest}, {seconds(max(proved), PROOF_SECONDS)} s (target {PROOF_SECONDS} s)\n")
    return max(totals) <= TOTAL_SECONDS and max(proved) <= PROOF_SECONDS


def table_1() -> bool:
    problems = [random_shop(SIZE, SIZE, seed) for seed in range(1, COUNT + 1)]
    proofs = [run(problem, Limits(PROOF_SECONDS), 0, guidance="ub+br") for problem in problems]
    if any(proof.status != "optimal" for proof in proofs):
        print(f"An optimum of the random instances was not proved within {PROOF_SECONDS} s.")
        return False
    print(f"Medians to the optimum of {COUNT} random {SIZE}x{SIZE} instances, within {NODE_LIMIT:,} nodes")
    print(f"{'algorithm':<10}{'nodes':>10}{'weighted':>10}{'CPU ms':>10}{'censored':>10}{'paper, 13x13':>14}")
    medians = {}
    for name, search, guidance, weight, published in TABLE_1:
        events = []
        for problem, proof in zip(problems, proofs, strict=True):
            limits = Limits(work_limit=NODE_LIMIT, target=proof.lower_bound)
            outcome = run(problem, limits, 1, search=search, guidance=guidance)
            events.append(arrival(outcome, proof.lower_bound))
        nodes = medians[name] = statistics.median(event.work if event else math.inf for event in events)
        time = statistics.median(event.cpu_seconds if event else math.inf for event in events)
        figures = f"{nodes:>10,.0f}{weight * nodes:>10,.0f}{1000 * time:>10.1f}".replace(
            "     inf", "censored"
        )
        print(f"{name:<10}{figures}{events.count(None):>10}{published:>14,}", flush=True)
    print("Fewest nodes first:", ", ".join(sorted(medians, key=medians.__getitem__)))
    print("In the paper:      ", ", ".join(algorithm.name for algorithm in reversed(TABLE_1)))
    return max(medians.values()) < math.inf


if __name__ == "__main__":
    benchmarks = {"table-2": table_2, "table-1": table_1}
    if not set(sys.argv[1:]) <= set(benchmarks):
        sys.exit(__doc__)
    met = [benchmarks[name]() for name in sys.argv[1:] or benchmarks]
    sys.exit(0 if all(met) else 1)
