"""Measures the constraint engine: the fails a CPU second of solution-guided search.

Usage: .venv/bin/python -m scripts.benchmarks.fails [SECONDS [INSTANCE ...]]

i-STS first makes a pool of eight in two million iterations. Tree search then runs on that pool for SECONDS
(10), restarts and dives included. The last two columns show how evenly `hybrid` splits time when it splits
work: they are the microseconds that a unit of work takes in each algorithm.
"""

import sys
from collections.abc import Callable

from scripts.benchmarks.references import require_sound
from solvers.algorithms.ists_sgs_hybrid.guided import GuidedSearch, TreeParameters
from solvers.algorithms.ists_sgs_hybrid.ists import IstsParameters, IteratedTabuSearch
from solvers.contract.limits import MAX_INTEGER, Limits
from solvers.contract.solver import Ledger
from solvers.engines.compiling.compilation import search_seconds
from solvers.engines.compiling.random import new_generator
from solvers.engines.pools.pool import ElitePool
from solvers.files.catalogue import load_instance

POOL_SIZE = 8
TABU_ITERATIONS = 2_000_000


def timed(step: Callable[[], None], done: Callable[[float], bool]) -> float:
    """The CPU seconds, without compiling, of taking steps until `done` says so of them."""
    began, seconds = search_seconds(), 0.0
    while not done(seconds):
        step()
        seconds = search_seconds() - began
    return seconds


def measure(name: str, seconds: float) -> str:
    problem, generator = load_instance(name).problem, new_generator(1)
    ledger = Ledger(Limits(work_limit=MAX_INTEGER), "benchmark")
    pool = ElitePool(ledger, POOL_SIZE)
    ists = IteratedTabuSearch(problem, IstsParameters.parse("ists", {}), generator, ledger, pool)
    tabu_seconds = timed(ists.advance, lambda _: pool.full and ledger.work >= TABU_ITERATIONS)
    ists.abandon()
    tabu_work = ledger.work
    guided = GuidedSearch(problem, TreeParameters.parse("sgs", {}), generator, ledger, pool)
    tree_seconds = timed(guided.advance, lambda used: ledger.proved or used >= seconds)
    require_sound(name, ledger.lower_bound)
    tabu_unit, tree_unit = 1e6 * tabu_seconds / tabu_work, 1e6 * tree_seconds / (ledger.work - tabu_work)
    return f"{name:<10}{guided.fails / tree_seconds:>10,.0f}{tabu_unit:>10.2f}{tree_unit:>10.2f}"


if __name__ == "__main__":
    print(f"{'instance':<10}{'fails/s':>10}{'ists us':>10}{'sgs us':>10}")
    for instance in sys.argv[2:] or ["ta11", "ta41"]:
        print(measure(instance, float(sys.argv[1]) if len(sys.argv) > 1 else 10), flush=True)
