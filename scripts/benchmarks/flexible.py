"""Measures `auto` on the public flexible job shops, in campaigns whose names start with `flexible-`.

Usage: .venv/bin/python -m scripts.benchmarks.flexible [SET]... [--time-limit 60s] [--beside-cpsat]
"""

import argparse

from scripts.benchmarks.campaigns import mean_gap, submit
from scripts.benchmarks.portfolio import RIVALS, proved, sides, told
from scripts.benchmarks.references import shared

SETS = {
    "mk": [f"mk{number:02}" for number in range(1, 16)],
    "dpp": [f"dpp{number:02}a" for number in range(1, 19)],
    "hurink": [f"la{number}_{kind}" for kind in ("rdata", "vdata") for number in range(21, 41)],
    "behnke": [f"behnke{number}" for number in range(5, 61, 5)],
}


def measure(name: str, limit: str, solvers: tuple[str, ...]) -> None:
    files = [str(shared(f"instances/flexible/{instance}.txt")) for instance in SETS[name]]
    results = sides(
        submit(f"flexible-{name}-{limit}", solvers, files, 1, limit, "--format=flexible"), solvers
    )
    for runs in zip(*results, strict=True):
        outcomes = "; ".join(f"{row['configuration']} {told(row)}" for row in runs)
        print(f"{runs[0]['instance']} (best known {runs[0]['best_known']}): {outcomes}")
    for solver, rows in zip(solvers, results, strict=True):
        solved = [row for row in rows if row["objective"] is not None]
        gap = f"{mean_gap(solved):.2f}%" if solved else "none"
        print(f"{name}, {solver}: {len(solved)} schedules of mean gap {gap}, {len(proved(rows))} proved")
    if len(solvers) > 1:
        pairs = zip(*results, strict=True)
        level = sum(peer["objective"] is None or own["objective"] <= peer["objective"] for own, peer in pairs)
        print(f"{name}: auto is at least as good as cpsat on {level} of {len(files)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(SETS))
    parser.add_argument("--time-limit", default="60s")
    parser.add_argument("--beside-cpsat", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown set {min(unknown)}")
    for name in arguments.sets or SETS:
        measure(name, arguments.time_limit, RIVALS if arguments.beside_cpsat else RIVALS[:1])
