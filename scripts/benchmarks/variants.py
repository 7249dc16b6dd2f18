"""Measures `lw` on the six types of problem.

Usage: .venv/bin/python -m scripts.benchmarks.variants [BENCHMARK]...
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal

from scripts.benchmarks.direct import Figure, folder, main, solve_all
from scripts.benchmarks.references import reference, require_sound, shared
from solvers import Result, load_instance
from solvers.contract.events import Measurement
from solvers.contract.limits import Limits
from solvers.running.run import Run, RunSpec

FILES = {
    "standard": "jobshop/{}.txt",
    "morton-pentico": "morton-pentico/{}.flt",
    "beck-refalo": "beck-refalo/{}",
}


def proofs(results: list[Result], optima: list[Decimal], least: int) -> Iterator[Figure]:
    proved = [result for result in results if result.status == "optimal"]
    yield Figure(f"proved of {len(results)}", len(proved), str(least), len(proved) >= least)
    yield Figure("unproved", [result.instance for result in results if result.status != "optimal"])
    yield Figure("CPU seconds of the proofs", round(sum(result.cpu_seconds for result in proved), 1))
    yield Figure("the slowest", round(max(result.cpu_seconds for result in proved), 1))
    differ = [
        f"{result.instance} {result.objective} (bound {result.lower_bound}), not {optimum}"
        for result, optimum in zip(results, optima, strict=True)
        if result.objective != optimum or result.lower_bound > optimum
    ]
    yield Figure("values that differ from the reference", differ, "none", not differ)


def open_shop() -> Iterator[Figure]:
    instances = folder("openshop", "openshop")
    optima = {row["instance"]: Decimal(row["upper_bound"]) for row in reference("bounds")}
    yield from proofs(solve_all("lw", instances), [optima[instance.name] for instance in instances], 185)


def job_shop() -> Iterator[Figure]:
    optima, total = {row["instance"]: int(row["upper_bound"]) for row in reference("bounds")}, 0.0
    for name in ("ft10", "abz5", "la19", "orb03", "orb07", "ta01"):
        problem = load_instance(shared(f"instances/jobshop/{name}.txt")).problem
        with closing(Run(RunSpec(problem, "lw", {}, 1, Limits(60)))) as run:
            outcome = run.advance(3600)
        require_sound(name, outcome.lower_bound)
        changes = (event.change for event in outcome.events)
        nodes = max(
            change.value for change in changes if isinstance(change, Measurement) and change.name == "nodes"
        )
        right = outcome.status == "optimal" and outcome.lower_bound == optima[name]
        total += outcome.cpu_seconds
        figure = f"{outcome.cpu_seconds:.2f} s, {nodes / outcome.cpu_seconds:,.0f} nodes a second"
        yield Figure(name, figure, f"a proof of {optima[name]}", right)
    yield Figure("CPU seconds together", round(total, 1), "30", total <= 30)


def variant_optima() -> Iterator[Figure]:
    rows = reference("variant-optima")
    paths = [shared("instances/" + FILES[row["format"]].format(row["instance"])) for row in rows]
    instances = [
        load_instance(path, row["format"], max_lag=row["max_lag"] or None)
        for path, row in zip(paths, rows, strict=True)
    ]
    yield from proofs(solve_all("lw", instances), [Decimal(row["optimum"]) for row in rows], len(rows))


def setups() -> Iterator[Figure]:
    [result] = solve_all("lw", folder("setup", "setup", "t2-ps07*"), [970])
    assert result.objective is not None
    yield Figure(
        "t2-ps07", f"{result.objective} after {result.cpu_seconds:.1f} s", "970", result.objective <= 970
    )


def memory() -> Iterator[Figure]:
    for name in ("ta41", "ta71"):
        command = [
            sys.executable,
            "-m",
            "scheduler_jobs",
            "solve",
            name,
            "--solver",
            "lw",
            "--time-limit",
            "20s",
        ]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        peak = round(usage.ru_maxrss / 1024)
        yield Figure(f"peak MB of 20 s on {name}", peak, "1000", status == 0 and peak <= 1000)


if __name__ == "__main__":
    main(
        {
            "job-shop": job_shop,
            "optima": variant_optima,
            "setups": setups,
            "memory": memory,
            "open-shop": open_shop,
        }
    )
