"""Runs the quality benchmarks as campaigns, and prints each figure beside its target.

Usage: .venv/bin/python -m scripts.benchmarks.quality [BENCHMARK]...

With no argument it lists them. The campaigns' names start with `quality-`. Exits with 1 on a missed target.
"""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from scripts.benchmarks.campaigns import COMMAND, Row, mean_gap, sql, submit
from scripts.benchmarks.references import TA_8, job_shop, reference, shared

Figure = tuple[str, float, float | None]  # what it is, its value, and the most that meets the target


def campaign(
    name: str, solver: str, instances: Iterable[str], runs: int, limit: str, *more: str
) -> list[Row]:
    return submit(f"quality-{name}", [solver], instances, runs, limit, *more)


def published_hea(families: tuple[str, ...]) -> dict[str, Row]:
    rows = [row for row in reference("published") if row["algorithm"] == "hea"]
    return {row["instance"]: row for row in rows if row["instance"].startswith(families)}


def on_ta_8(solver: str, runs: int, limit: str, target: float | None) -> Callable[[], Iterator[Figure]]:
    def benchmark() -> Iterator[Figure]:
        rows = campaign(f"{solver}-{limit}", solver, TA_8, runs, limit)
        yield f"{solver}, ta-8 × {runs}, {limit}: mean gap", mean_gap(rows), target

    return benchmark


def ists() -> Iterator[Figure]:
    """i-STS takes no notice of its limit, so the first minute of a longer run is a run of a minute."""
    rows = campaign("ists-300s", "ists", TA_8, 1, "300s")
    early = sql(
        "SELECT 100.0 * min(p.objective) / r.best_known - 100 AS gap "
        "FROM run_progress p JOIN run_results r USING (run_id) "
        "WHERE r.campaign = 'quality-ists-300s' AND p.cpu_seconds <= 60 GROUP BY run_id, r.best_known"
    )
    yield "ists, ta-8 × 1, 60s: mean gap", mean_gap(early), 1.3
    yield "ists, ta-8 × 1, 300s: mean gap", mean_gap(rows), None


def memetic_ta11_ta50() -> Iterator[Figure]:
    """The runs of ta-8 with seed 1 are those of the ta-8 benchmark."""
    others = [name for number in range(11, 51) if (name := f"ta{number}") not in TA_8]
    rows = campaign("memetic-60s-others", "memetic", others, 1, "60s")
    rows += [row for row in campaign("memetic-60s", "memetic", TA_8, 3, "60s") if row["seed"] == 1]
    yield "memetic, ta11-ta50 × 1, 60s: mean gap", mean_gap(rows), 0.30


def memetic_reentrant() -> Iterator[Figure]:
    folder = str(shared("instances/reentrant"))
    yield "memetic, reentrant: mean gap", mean_gap(campaign("reentrant", "memetic", [folder], 1, "60s")), 0.1
    firsts = sql(
        "SELECT min(cpu_seconds) AS first FROM run_progress "
        "WHERE campaign = 'quality-reentrant' AND objective IS NOT NULL GROUP BY run_id"
    )
    yield "memetic, reentrant: most CPU seconds to a first schedule", max(row["first"] for row in firsts), 1
    peaks = []
    for path in sorted(shared("instances/reentrant").iterdir()):
        process = subprocess.Popen([COMMAND, "solve", path, "--time-limit", "60s"], stdout=subprocess.DEVNULL)
        peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss / 1024)
    yield "memetic, reentrant: peak MB of `solve`", max(peaks), 1000


def hea_ft_la() -> Iterator[Figure]:
    """A campaign has one target, so each instance is a campaign, of one run."""

    def shortfall(paper: Row) -> int:
        name, best = paper["instance"], paper["best_of_10"]
        [row] = campaign(f"hea-{name}", "hea", [job_shop(name)], 1, "60s", "--target", best)
        return row["objective"] - int(best)

    papers = published_hea(("ft", "la"))
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        shortfalls = dict(zip(papers, threads.map(shortfall, papers.values()), strict=True))
    missed = [f"{name} +{excess}" for name, excess in shortfalls.items() if excess > 0]
    yield f"hea, {len(papers)} ft and la: misses of the paper's best {missed}", len(missed), 2


def hea_table_4() -> Iterator[Figure]:
    papers = published_hea(("abz", "yn", "swv"))
    rows = campaign("hea-table-4", "hea", map(job_shop, papers), 1, "60s")
    excess = [100 * (row["objective"] / float(papers[row["instance"]]["mean_of_10"]) - 1) for row in rows]
    yield f"hea, {len(rows)} of Table 4: mean % above the paper's means", statistics.mean(excess), 0.4


def proofs(solver: str, instances: Callable[[], list[str]], limit: int) -> Callable[[], Iterator[Figure]]:
    def benchmark() -> Iterator[Figure]:
        for row in campaign(f"{solver}-proofs", solver, instances(), 1, f"{limit}s"):
            seconds = row["cpu_seconds"] if row["status"] == "optimal" else float("inf")
            yield f"{solver}, {row['instance']}: CPU seconds to prove {row['objective']}", seconds, limit

    return benchmark


SMALL = ["ft10", "abz5", "abz6", "la16", "la17", "la18", "la19", "la20", "orb07"]
BENCHMARKS = {
    "auto-60s": on_ta_8("auto", 3, "60s", 0.30),
    "memetic-5s": on_ta_8("memetic", 3, "5s", 1.2),
    "memetic-60s": on_ta_8("memetic", 3, "60s", 0.42),
    "memetic-ta11-ta50": memetic_ta11_ta50,
    "memetic-reentrant": memetic_reentrant,
    "hea-60s": on_ta_8("hea", 1, "60s", 0.9),
    "hea-ft-la": hea_ft_la,
    "hea-table-4": hea_table_4,
    "hybrid-300s": on_ta_8("hybrid", 1, "300s", 0.82),
    "ists-300s": ists,
    "sgs-300s": on_ta_8("sgs", 1, "300s", None),
    "hybrid-proofs": proofs("hybrid", lambda: ["ta14", "ta31", "ta39"], 300),
    "sgs-proofs": proofs("sgs", lambda: [job_shop(name) for name in SMALL], 20),
}


def main(names: list[str]) -> bool:
    if not names or set(names) - set(BENCHMARKS):
        sys.exit(f"Name one or more of: {' '.join(BENCHMARKS)}")
    all_met = True
    for name in names:
        for what, value, target in BENCHMARKS[name]():
            met = target is None or value <= target
            verdict = "" if target is None else f" (target {target}: {'met' if met else 'MISSED'})"
            print(f"{what}: {value:.3f}{verdict}", flush=True)
            all_met &= met
    return all_met


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1:]) else 1)
