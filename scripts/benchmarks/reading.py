"""Measures how fast a million operations are read, and how cheaply a hopeless file is refused.

Usage: .venv/bin/python -m scripts.benchmarks.reading [WORD]

Each file is loaded by `makespan.load_instance` in a process of its own, whose CPU time, with its start, and
whose peak memory are shown. WORD picks the cases that hold it. Exits with 1 if a case misses its target.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

OPERATIONS = 1_000_000
_LOAD = f"""
import sys, makespan
try:
    sys.exit(makespan.load_instance(sys.argv[1]).problem.size != {OPERATIONS})
except makespan.InputError:
    sys.exit(2)
"""


class Case(NamedTuple):
    name: str
    content: Callable[[], Iterator[str]]
    seconds: float
    megabytes: float = float("inf")
    status: int = 0


def routes(machines: int) -> Iterator[list[tuple[int, int]]]:
    rng = Random(1)
    for _ in range(OPERATIONS // machines):
        order, durations = rng.sample(range(machines), machines), rng.choices(range(1, 1000), k=machines)
        yield list(zip(order, durations, strict=True))


def standard(machines: int) -> Iterator[str]:
    yield f"# random\n{OPERATIONS // machines} {machines}\n"
    for route in routes(machines):
        yield " ".join(f"{machine} {duration}" for machine, duration in route) + "\n"


def table(machines: int, decimals: bool) -> Iterator[str]:
    yield "Job,Operation,Machine,Duration\n"
    for job, route in enumerate(routes(machines), 1):
        for step, (machine, duration) in enumerate(route, 1):
            yield f"J{job},{step},M{machine + 1},{duration / 100 if decimals else duration}\n"


CASES = [
    Case("standard, 1,000 x 1,000", lambda: standard(1000), 2),
    Case("standard, 100,000 x 10", lambda: standard(10), 2),
    Case("CSV, 1,000 x 1,000", lambda: table(1000, False), 6),
    Case("CSV, 100,000 x 10, decimals", lambda: table(10, True), 6),
    Case("one number of 200 MB", lambda: ("7" * 10**6 for _ in range(200)), 2, 300, status=2),
]


def measure(case: Case, path: Path) -> tuple[float, float]:
    """CPU seconds and megabytes."""
    with path.open("w") as file:
        file.writelines(case.content())
    child = subprocess.Popen([sys.executable, "-c", _LOAD, path], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != case.status:
        raise SystemExit(f"{case.name}: the exit status is {child.returncode}, not {case.status}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(word: str) -> bool:
    all_met = True
    print(f"{'file':<32}{'CPU s':>8}{'target':>8}{'MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for case in (case for case in CASES if word in case.name):
            seconds, megabytes = measure(case, Path(folder, "shop"))
            met = seconds <= case.seconds and megabytes <= case.megabytes
            all_met &= met
            verdict = "met" if met else "MISSED"
            print(f"{case.name:<32}{seconds:>8.2f}{case.seconds:>8.2f}{megabytes:>8.0f}  {verdict}")
    return all_met


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1] if len(sys.argv) > 1 else "") else 1)
