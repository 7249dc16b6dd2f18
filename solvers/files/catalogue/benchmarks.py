"""The public benchmarks: their sizes and bounds, and the seeds of those that can be generated."""

import csv
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources

from solvers.files.catalogue.recognised import recognised_name
from solvers.problems.decimals import Value
from solvers.problems.model import Problem

_SOURCE = "JSPLib (ScheduleOpt/benchmarks), August 2026"
_OPTIMA = {  # the other tables, each with its source
    "open_shops.csv": "arnaud-m/pisco, August 2026",
    "variants.csv": "proofs by OR-Tools CP-SAT 9.15",
    "flexible.csv": "FJSPLib (ScheduleOpt/benchmarks), August 2026",
    "large_shops.csv": _SOURCE,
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
    digest = benchmark_digest(problem)
    return None if digest is None else bounds_by_digest().get(digest) or _recognised_bounds(digest)


def is_published_as(problem: Problem, name: str) -> bool:
    """One content may have two names, as la01 and la01_sdata do."""
    bounds = known_bounds(problem)
    return bounds is not None and name in (bounds.name, recognised_name(short_digest(problem)))


def short_digest(problem: Problem) -> str:
    return problem.digest[:_DIGEST_LENGTH]


def _recognised_bounds(digest: str) -> Bounds | None:
    return bounds_without_digest().get(recognised_name(digest) or "")


@functools.cache
def bounds_without_digest() -> dict[str, Bounds]:
    """By name, of the benchmarks that are told by their files' checksums."""
    return {
        row["name"]: Bounds(row["name"], int(row["lower"]), int(row["upper"]), source)
        for table, source in _OPTIMA.items()
        for row in table_rows(table)
        if not row["digest"]
    }


def benchmark_digest(problem: Problem) -> str | None:
    """Of the benchmark that the problem is. Names do not count, nor the numbers that named machines got."""
    nameless = problem
    if problem.job_names or problem.machine_names or problem.clock:
        nameless = problem.replaced(job_names=None, machine_names=None, clock=None)
    if (digest := short_digest(nameless)) in bounds_by_digest() or _recognised_bounds(digest):
        return digest
    if problem.machine_names and not problem.features:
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
        if row["digest"]
    }


def table_rows(name: str) -> Iterable[dict[str, str]]:
    table = resources.files("solvers.files.catalogue").joinpath(name).read_text(encoding="utf-8")
    return csv.DictReader(line for line in table.splitlines() if not line.startswith("#"))


def _value(text: str) -> Value:
    return Decimal(text) if "." in text else int(text)
