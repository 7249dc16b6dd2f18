"""The public benchmarks: their sizes and bounds, and the seeds of those that can be generated."""

import csv
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources

from solvers.problems.decimals import Value
from solvers.problems.model import Problem

_SOURCE = "JSPLib (ScheduleOpt/benchmarks), August 2026"
_OPTIMA = {  # tables of other problem types, each with its source
    "open_shops.csv": "arnaud-m/pisco, August 2026",
    "variants.csv": "proofs by OR-Tools CP-SAT 9.15",
}
_DIGEST_LENGTH = 32


@dataclass(frozen=True)
class Bounds:
    """The best known bounds on the optimum of the benchmark `name`."""

    name: str
    lower: Value
    upper: Value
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
    """The job shops, by name."""
    return {
        row["name"]: Benchmark(
            jobs=int(row["jobs"]),
            machines=int(row["machines"]),
            bounds=Bounds(row["name"], int(row["lower"]), int(row["upper"]), _SOURCE),
            digest=row["digest"],
            seeds=(int(row["time_seed"]), int(row["machine_seed"])) if row["time_seed"] else None,
        )
        for row in table_rows("benchmarks.csv")
    }


def built_in_names() -> list[str]:
    """The benchmarks that need no file."""
    return [name for name, benchmark in benchmarks().items() if benchmark.seeds]


def known_bounds(problem: Problem) -> Bounds | None:
    """The bounds of the benchmark that has exactly this content, whatever its file is called."""
    return bounds_by_digest().get(benchmark_digest(problem) or "")


def benchmark_digest(problem: Problem) -> str | None:
    """Of the benchmark that the problem is. Names do not count, nor the numbers that named machines got."""
    nameless = problem
    if problem.job_names or problem.machine_names:
        nameless = problem.replaced(job_names=None, machine_names=None)
    if (digest := nameless.digest[:_DIGEST_LENGTH]) in bounds_by_digest():
        return digest
    if problem.machine_names:
        routes = routes_digest(nameless)
        return next((row["digest"] for row in table_rows("benchmarks.csv") if row["routes"] == routes), None)
    return None


def routes_digest(problem: Problem) -> str:
    """The start of the digest, once the machines are numbered in the order of their first use."""
    number = {machine: at for at, machine in enumerate(dict.fromkeys(problem.machine.tolist()))}
    jobs = [[(number[machine], duration) for machine, duration in job] for job in problem.jobs]
    return problem.replaced(jobs=jobs).digest[:_DIGEST_LENGTH]


@functools.cache
def bounds_by_digest() -> dict[str, Bounds]:
    """Of the benchmarks of every problem type."""
    return {benchmark.digest: benchmark.bounds for benchmark in benchmarks().values()} | {
        row["digest"]: Bounds(row["name"], _value(row["lower"]), _value(row["upper"]), source)
        for table, source in _OPTIMA.items()
        for row in table_rows(table)
    }


def table_rows(name: str) -> Iterable[dict[str, str]]:
    table = resources.files("solvers.files.catalogue").joinpath(name).read_text(encoding="utf-8")
    return csv.DictReader(line for line in table.splitlines() if not line.startswith("#"))


def _value(text: str) -> Value:
    return Decimal(text) if "." in text else int(text)
