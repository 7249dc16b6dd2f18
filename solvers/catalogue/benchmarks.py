"""The public benchmarks: their sizes and bounds, and the seeds of those that can be generated."""

import csv
import functools
from dataclasses import dataclass
from importlib import resources

from solvers.problems.model import Problem

_SOURCE = "JSPLib (ScheduleOpt/benchmarks), August 2026"
_DIGEST_LENGTH = 32


@dataclass(frozen=True)
class Bounds:
    """The best known bounds on the optimum of the benchmark `name`."""

    name: str
    lower: int
    upper: int
    source: str


@dataclass(frozen=True)
class Benchmark:
    jobs: int
    machines: int
    bounds: Bounds
    digest: str  # the start of `Problem.digest`
    seeds: tuple[int, int] | None  # of times and of machines, for Taillard's generator


@functools.cache
def benchmarks() -> dict[str, Benchmark]:
    table = resources.files("solvers.catalogue").joinpath("benchmarks.csv").read_text(encoding="utf-8")
    return {
        row["name"]: Benchmark(
            jobs=int(row["jobs"]),
            machines=int(row["machines"]),
            bounds=Bounds(row["name"], int(row["lower"]), int(row["upper"]), _SOURCE),
            digest=row["digest"],
            seeds=(int(row["time_seed"]), int(row["machine_seed"])) if row["time_seed"] else None,
        )
        for row in csv.DictReader(line for line in table.splitlines() if not line.startswith("#"))
    }


def built_in_names() -> list[str]:
    """The benchmarks that need no file."""
    return [name for name, benchmark in benchmarks().items() if benchmark.seeds]


def known_bounds(problem: Problem) -> Bounds | None:
    """The bounds of the benchmark that has exactly this content, whatever its file is called."""
    digest = problem.digest[:_DIGEST_LENGTH]
    return next((benchmark.bounds for benchmark in benchmarks().values() if benchmark.digest == digest), None)
