"""Measures hard proofs, the speed of refuting, and certificates.

Usage: .venv/bin/python -m scripts.benchmarks.proofs [BENCHMARK]...
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scripts.benchmarks.direct import Figure, folder, main, solve_all
from scripts.benchmarks.portfolio import CLASSICS
from scripts.benchmarks.references import job_shop, shared
from solvers import load_instance, solve
from solvers.contract.limits import Limits
from solvers.problems.certificates.checker import verified_bound
from solvers.running.run import Run, RunSpec

HARD = ["ta06", "ta12", "ta24", "la29", "abz7", "swv01", "swv05"]
RELEASE = "b539245"
ROOT = Path(__file__).resolve().parents[2]
REFUTE = """
import json, time
from solvers import load_instance
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.{learning}.search import LearningParameters, LearningSearch, Outcome
from solvers.{network}.network import new_network
from solvers.{random}.random import new_generator

network, ledger = new_network(load_instance("ta06").problem), Ledger(Limits(3600), "benchmark")
for bound in 1150, 1237:  # the first compiles
    search = LearningSearch(network, LearningParameters(), new_generator(1), ledger, guided=False)
    began = time.process_time()
    search.begin(bound)
    while (outcome := search.advance()) is Outcome.PAUSED:
        pass
assert outcome is Outcome.EXHAUSTED
print(json.dumps([time.process_time() - began, search.fails]))
"""


def hard() -> Iterator[Figure]:
    files = [*map(job_shop, HARD), str(shared("instances/dmu/dmu03.txt"))]
    results = solve_all("auto", [load_instance(file) for file in files], time_limit=600)
    count = sum(result.status == "optimal" for result in results)
    yield Figure(f"proved, of {len(results)}", count, "7", count >= 7)


def refuting() -> Iterator[Figure]:
    """One after the other. It needs the project's git history."""
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "solvers"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        sides = {
            release: REFUTE.format(learning="learning", network="disjunctive", random="kernels"),
            str(ROOT): REFUTE.format(
                learning="engines.learning", network="engines.booleans", random="engines.compiling"
            ),
        }
        before, now = (
            json.loads(
                subprocess.check_output(
                    [sys.executable, "-P", "-c", code], env=os.environ | {"PYTHONPATH": path}
                )
            )
            for path, code in sides.items()
        )
    for name, (seconds, fails) in (RELEASE, before), ("this checkout", now):
        yield Figure(f"1237 on ta06, {name}", f"{seconds:.1f} s and {fails:,} failures")
    yield Figure("times as fast", f"{before[0] / now[0]:.2f}", "2.5", before[0] >= 2.5 * now[0])


def open_shop() -> Iterator[Figure]:
    results = solve_all("auto", folder("openshop", "openshop"))
    seconds = sorted(round(result.cpu_seconds, 1) for result in results if result.status == "optimal")
    yield Figure("proved", len(seconds), "192", len(seconds) == 192)
    yield Figure("their CPU seconds together, and the longest", f"{sum(seconds):.0f}, {seconds[-3:]}")


def _certify(name: str) -> tuple[float, float, float, int]:
    """CPU seconds of the search alone, of the same with writing, and of checking; and the bytes."""
    problem, limits = load_instance(job_shop(name)).problem, Limits(work_limit=3 * 10**11)
    alone = solve(problem, work_limit=limits.work_limit)
    with tempfile.NamedTemporaryFile() as file:
        for warming in True, False:
            shop = load_instance(job_shop("ft10")).problem if warming else problem
            run = Run(RunSpec(shop, "auto", {}, 1, limits, certificate_bytes=2**32))
            piece, began = run.advance(3600), time.process_time()
            with open(file.name, "wb") as output:
                output.writelines(run.certificate())
            written = time.process_time()
            with open(file.name, "rb") as text:
                bound = verified_bound(shop, text)
        if not (piece.status == "optimal" and (bound, piece.work) == (alone.objective, alone.work)):
            sys.exit(f"WRONG: {name} has a certificate of {bound}, and the result {alone}")
        return (
            alone.cpu_seconds,
            piece.cpu_seconds + written - began,
            time.process_time() - written,
            os.path.getsize(file.name),
        )


def certificates() -> Iterator[Figure]:
    """Under a work limit, so that both sides make the very same search."""
    names = ["ta06", *CLASSICS, *(f"ta{number:02}" for number in range(2, 11) if number != 6)]
    with ProcessPoolExecutor() as pool:
        rows = dict(zip(names, pool.map(_certify, names), strict=True))
    for name, (search, writing, checking, size) in rows.items():
        yield Figure(
            name,
            f"search {search:.2f} s, writing {writing:.2f}, checking {checking:.2f}, {size / 1e6:.1f} MB",
        )
    search, writing, checking, _ = map(sum, zip(*rows.values(), strict=True))
    yield Figure("the classics' search together", f"{sum(rows[name][0] for name in CLASSICS):.1f} s")
    yield Figure(
        f"with writing, over the search's {search:.0f} s",
        f"{writing / search:.2f}",
        "1.3",
        writing <= 1.3 * search,
    )
    yield Figure("checking, likewise", f"{checking / search:.2f}", "3", checking <= 3 * search)


if __name__ == "__main__":
    main({"refuting": refuting, "certificates": certificates, "open-shop": open_shop, "hard": hard})
