"""Compares the tabu searches of `memetic` with the C baseline: iterations a CPU second, and makespans.

Usage: .venv/bin/python -m scripts.benchmarks.tabu_speed [SEEDS [ITERATIONS]]

Needs a C compiler and ../shared. The two sides take turns, seed by seed. Exits with 1 below 1.6 times.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import solvers
from scripts.benchmarks.references import SHARED, require_sound

INSTANCES = ("ta11", "ta41", "swv11")
BREEDING = {"annealing": 0, "patience": 7000}  # all its work is iterations, in searches as long as a minute's


def compare(baseline: Path, name: str, seeds: int, iterations: int) -> float:
    path = SHARED / "instances" / "jobshop" / f"{name}.txt"
    ours, theirs = [], []
    for seed in range(1, seeds + 1):
        result = solvers.solve(str(path), "memetic", parameters=BREEDING, seed=seed, work_limit=iterations)
        assert result.objective is not None
        require_sound(name, result.lower_bound, result.objective)
        ours.append((result.work / result.cpu_seconds, int(result.objective)))
        line = json.loads(subprocess.check_output([baseline, path, str(iterations), str(seed)]))
        theirs.append((line["iterations_per_second"], line["makespan"]))
    speeds = [statistics.median(speed for speed, _ in side) for side in (ours, theirs)]
    means = [statistics.mean(makespan for _, makespan in side) for side in (ours, theirs)]
    ratio = speeds[0] / speeds[1]
    print(f"{name:<8}{speeds[0]:>12,.0f}{speeds[1]:>12,.0f}{ratio:>8.2f}{means[0]:>12.1f}{means[1]:>12.1f}")
    return ratio


def main(seeds: int = 10, iterations: int = 1_000_000) -> bool:
    source = SHARED / "baseline" / "tabu_n7.c"
    if not source.exists():
        sys.exit("Skipped: ../shared/baseline/tabu_n7.c is not there.")
    with tempfile.TemporaryDirectory() as folder:
        baseline = Path(folder) / "tabu_n7"
        subprocess.run(["cc", "-O3", "-march=native", "-o", baseline, source], check=True)
        print(f"{'':<8}{'our it/s':>12}{'C it/s':>12}{'ratio':>8}{'our mean':>12}{'C mean':>12}")
        return min(compare(baseline, name, seeds, iterations) for name in INSTANCES) >= 1.6


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
