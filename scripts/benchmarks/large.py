"""Measures `auto` on the large shops of Da Col and Teppan, beside the C baseline of time windows.

Usage: .venv/bin/python -m scripts.benchmarks.large [BENCHMARK]...

Needs ../shared, and for `tai_100_100` a C compiler. It runs one process at a time, for 25 minutes in all.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from scripts.benchmarks.campaigns import COMMAND
from scripts.benchmarks.direct import Figure, folder, main, solve_all
from scripts.benchmarks.references import reference, shared
from solvers.files.formats.packed import unpacked

SQUARES = [f"tai_100_100_{number}" for number in (1, 3, 5, 7, 9)]
LEAD = 0.2  # over the baseline, in points of the mean gap


def path_of(name: str) -> Path:
    return shared(f"instances/large/{name}.zip")


def gap(name: str, makespan: int) -> float:
    (row,) = (row for row in reference("more-bounds") if row["instance"] == name)
    if makespan < int(row["lower_bound"]):
        sys.exit(f"WRONG: {name} has no schedule of {makespan}.")
    return 100 * (makespan / int(row["upper_bound"]) - 1)


def solved(name: str, *options: str) -> dict[str, Any]:
    """What `makespan solve` prints, with the seconds from launch to exit and the most memory."""
    began, command = time.perf_counter(), [str(COMMAND), "solve", str(path_of(name)), "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        printed, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    seconds, unit = time.perf_counter() - began, 1 if sys.platform == "darwin" else 1024
    result = json.loads(printed) | {"seconds": seconds, "gigabytes": usage.ru_maxrss * unit / 1e9}
    return result | {"gap": gap(name, result["objective"])}


def squares() -> Iterator[Figure]:
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as scratch:
        baseline, text = Path(scratch, "windows"), Path(scratch, "shop.txt")
        source = shared("baseline/windows.c")
        subprocess.run(["cc", "-O3", "-march=native", "-o", baseline, source], check=True)
        for name in SQUARES:
            text.write_bytes(unpacked(path_of(name).read_bytes()))
            own = solved(name, "--time-limit=60")["objective"]
            peer = json.loads(subprocess.check_output([baseline, text, "60", "1", "2000", "30000"]))
            ours.append(gap(name, own))
            theirs.append(gap(name, peer["makespan"]))
            yield Figure(name, f"auto {own}, {ours[-1]:.2f}%; windows.c {theirs[-1]:.2f}%")
    own_mean, peer_mean = statistics.mean(ours), statistics.mean(theirs)
    yield Figure("mean gaps of auto, and of windows.c", f"{own_mean:.2f}%, {peer_mean:.2f}%")
    yield Figure("auto's lead", f"{peer_mean - own_mean:.2f}", str(LEAD), peer_mean - own_mean >= LEAD)


def single(name: str, seconds: int, most_gap: float | None, gigabytes: int | None = None) -> Iterator[Figure]:
    """Without `most_gap`, the target is a proof."""
    result = solved(name, f"--time-limit={seconds}")
    told = f"{result['objective']}, {result['gap']:.2f}%, {result['status']} at {result['cpu_seconds']:.1f} s"
    if most_gap is None:
        yield Figure("result", told, "optimal", result["status"] == "optimal")
    else:
        yield Figure("result", told, f"{most_gap}%", result["gap"] <= most_gap)
    if gigabytes:
        used = result["gigabytes"]
        yield Figure("memory", f"{used:.2f} GB", f"{gigabytes} GB", used < gigabytes)


def first_schedule() -> Iterator[Figure]:
    """On the wall, with compiled kernels, until `solve` tells its caller of a checked schedule."""
    code = "import sys, makespan; makespan.solve(sys.argv[1], callback=lambda _: print(flush=True) or True)"
    for name in SQUARES[0], "tai_1000_1000_1":  # the first only fills the cache
        began = time.perf_counter()
        with subprocess.Popen([sys.executable, "-c", code, path_of(name)], stdout=subprocess.PIPE) as process:
            assert process.stdout is not None and process.stdout.readline()
            seconds = time.perf_counter() - began
    yield Figure("from launch, on tai_1000_1000_1", f"{seconds:.1f} s", "10 s", seconds <= 10)


def reentrant() -> Iterator[Figure]:
    results = solve_all("auto", folder("reentrant", "standard"))
    proofs = sum(result.status == "optimal" for result in results)
    yield Figure("proved", proofs, str(len(results)), proofs == len(results))


if __name__ == "__main__":
    singles = [
        ("dct-long-100-10000-1", 20, None, None),
        ("dct-long-1000-10000-1", 20, None, None),
        ("dct-long-100-100000-1", 300, None, 4),
        ("dct-long-1000-100000-1", 300, None, 4),
        ("dct-short-1000-100000-1", 20, None, None),
        ("tai_1000_100_1", 60, None, None),
        ("tai_100_1000_1", 120, 0.9, None),
        ("tai_1000_1000_1", 600, 2.5, 2),
    ]
    rows = {"first-schedule": first_schedule, "reentrant": reentrant, "tai_100_100": squares}
    main({**rows, **{row[0]: partial(single, *row) for row in singles}})
