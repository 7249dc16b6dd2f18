"""Measures `auto` beside `cpsat` and `memetic`, in campaigns whose names start with `portfolio-`.

Usage: .venv/bin/python -m scripts.benchmarks.portfolio [BENCHMARK]...
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator

from scripts.benchmarks.campaigns import COMMAND, Row, checked_results, mean_gap, submit
from scripts.benchmarks.direct import Figure, main
from scripts.benchmarks.references import TA_8, job_shop, require_sound, shared

RIVALS = ("auto", "cpsat")
CLASSICS = [
    *("ft10", "ft20", "abz5", "la19", "la21", "la24", "la25", "la36", "la37", "la39", "la40"),
    *("orb01", "orb03", "orb07", "ta01"),
]
FIRST_SOLVES = {
    "ta41": 20,
    "workflow-15x10-lf1-2": 28,
    "ta41 --work-limit 1": 5,
    "workflow-15x10-lf1-2 --work-limit 1": 5,
}


def sides(rows: list[Row], solvers: Iterable[str] = RIVALS) -> list[list[Row]]:
    return [[row for row in rows if row["configuration"] == solver] for solver in solvers]


def proved(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "optimal"]


def told(row: Row) -> str:
    if row["status"] == "optimal":
        return f"{row['objective']} proved in {row['cpu_seconds']:.2f} s"
    return f"{row['objective']} with a bound of {row['lower_bound']}"


def each_instance(ours: list[Row], peers: list[Row]) -> Iterator[Figure]:
    for own, peer in zip(ours, peers, strict=True):
        yield Figure(own["instance"], f"auto {told(own)}; cpsat {told(peer)}")


def proofs(ours: list[Row], peers: list[Row], least: int) -> Iterator[Figure]:
    yield Figure(f"auto proves, of {len(ours)}", len(proved(ours)), str(least), len(proved(ours)) >= least)
    yield Figure("cpsat proves", len(proved(peers)))
    seconds = [round(sum(row["cpu_seconds"] for row in proved(side)), 1) for side in (ours, peers)]
    yield Figure("CPU seconds of the proofs of auto, and of cpsat", seconds)


def classics() -> Iterator[Figure]:
    """A run without a proof counts as the limit, which flatters it."""
    ours, peers = sides(submit("portfolio-classics", RIVALS, map(job_shop, CLASSICS), 1, "60s"))
    yield from each_instance(ours, peers)
    yield from proofs(ours, peers, len(CLASSICS))
    own, peer = (statistics.geometric_mean(row["cpu_seconds"] for row in side) for side in (ours, peers))
    yield Figure("geometric mean seconds of auto, and of cpsat", f"{own:.3f}, {peer:.3f}")
    yield Figure("their ratio", f"{peer / own:.1f}", "2", peer >= 2 * own)


def taillard() -> Iterator[Figure]:
    ours, peers = sides(submit("portfolio-ta01-ta10", RIVALS, ["ta01-ta10"], 1, "120s"))
    yield from each_instance(ours, peers)
    yield from proofs(ours, peers, len(proved(peers)))


def ta_8() -> Iterator[Figure]:
    """Two gaps so close need three seeds. cpsat has one."""
    solvers = ("auto", "memetic", "cpsat")
    submit("portfolio-ta-8", solvers, TA_8, 1, "60s")
    results = sides(submit("portfolio-ta-8", solvers[:2], TA_8, 3, "60s"), solvers)
    gaps = [mean_gap(side) for side in results]
    bounds = [statistics.mean(row["lower_bound"] for row in side) for side in results]
    for solver, gap, bound in zip(solvers, gaps, bounds, strict=True):
        yield Figure(solver, f"mean gap {gap:.3f}%, mean lower bound {bound:.1f}")
    yield Figure("auto's gap above memetic's", f"{gaps[0] - gaps[1]:.3f}", "0.08", gaps[0] - gaps[1] <= 0.08)
    yield Figure("auto's bound above cpsat's", f"{bounds[0] - bounds[2]:.1f}", "0", bounds[0] >= bounds[2])


def open_shop() -> Iterator[Figure]:
    folder = [str(shared("instances/openshop"))]
    ours, peers = sides(submit("portfolio-open-shop", RIVALS, folder, 1, "60s", "--format=openshop"))
    yield from proofs(ours, peers, 190)
    for row in ours + peers:
        if row["cpu_seconds"] > 20:
            yield Figure(row["instance"], f"{row['configuration']} {told(row)}")


def lags() -> Iterator[Figure]:
    name, shops = "portfolio-lags", [job_shop(f"la{number:02}") for number in range(6, 16)]
    submit(name, RIVALS, shops, 1, "60s", "--max-lag=0", "--max-lag=0.5")
    submit(name, RIVALS, [str(shared("instances/setup/t2-ps07.dat"))], 1, "60s")
    ours, peers = sides(checked_results(name))
    yield from each_instance(ours, peers)
    leads = [(peer["objective"] or 10**9) - own["objective"] for own, peer in zip(ours, peers, strict=True)]
    level = sum(lead >= 0 for lead in leads)
    yield Figure(f"auto is at least as good, of {len(leads)}", level, "80%", level >= 0.8 * len(leads))
    yield Figure("and better", sum(lead > 0 for lead in leads))
    yield Figure("proofs of auto, and of cpsat", [len(proved(ours)), len(proved(peers))])


def first_solve() -> Iterator[Figure]:
    """From launch to exit on the wall, with no compiled kernel. That includes the default 10 s of search."""
    for arguments, most in FIRST_SOLVES.items():
        with tempfile.TemporaryDirectory() as cache:
            command, began = [COMMAND, "solve", *arguments.split(), "--json"], time.perf_counter()
            result = json.loads(subprocess.check_output(command, env=os.environ | {"MAKESPAN_CACHE": cache}))
            seconds = time.perf_counter() - began
        require_sound(result["instance"], result["lower_bound"], result["objective"])
        figure = f"{seconds:.1f} s, with {result['cpu_seconds']:.1f} s of search"
        yield Figure(f"solve {arguments}", figure, f"{most} s", seconds <= most)


if __name__ == "__main__":
    main(
        {
            "first-solve": first_solve,
            "classics": classics,
            "ta01-ta10": taillard,
            "open-shop": open_shop,
            "lags": lags,
            "ta-8": ta_8,
        }
    )
