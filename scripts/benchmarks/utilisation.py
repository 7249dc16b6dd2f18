"""How much of a campaign's wall time its cores spend searching, where the rest goes, and an actor's memory.

    .venv/bin/python -m scripts.benchmarks.utilisation

The time counts from the start of the first run to the end of the last. Search is the runs' stored CPU time.
"""

import argparse
import contextlib
import itertools
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil

from scripts.benchmarks.accounting import OTHERS, STEAL, Accounts
from scripts.benchmarks.campaigns import MAKESPAN, checked_results, empty_home, sql

LEAST_UTILISATION = 0.97
MOST_MEGABYTES = 400
ACTORS = "actors, outside search"
SPAN = """
    SELECT sum(cpu_seconds - start_cpu_seconds) AS search,
        extract(epoch FROM min(started_at)) AS start, extract(epoch FROM max(last_seen_at)) AS end
    FROM run_attempts
"""
_SAMPLE_SECONDS = 2
_SAMPLES_A_CENSUS = 10  # looking for new processes is dear


def kind_of(process: psutil.Process) -> str:
    command = " ".join(process.cmdline())
    if process.name() == "postgres":
        return "PostgreSQL"
    if command.startswith(("ray::utilisation ", "ray::SolverActor")):
        return ACTORS
    if "scheduler_jobs submit" in command:
        return "the coordinator"
    if process.name() in ("raylet", "gcs_server"):
        return f"Ray's {process.name()}"
    return "Ray's dashboard and agents"


def peak_megabytes(process: psutil.Process) -> float:
    """The kernel's high-water mark of resident memory, shared pages included."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def follow(coordinator: psutil.Popen, accounts: Accounts) -> float:
    """Until it ends. Gives the peak memory of an actor."""
    peak = 0.0
    for number in itertools.count():
        if number % _SAMPLES_A_CENSUS == 0 or not peak:
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                accounts.follow(family := [coordinator, *coordinator.children(recursive=True)])
                peak = max([peak, *(peak_megabytes(one) for one in family if kind_of(one) == ACTORS)])
        accounts.sample()
        if coordinator.poll() is not None:
            break
        time.sleep(_SAMPLE_SECONDS)
    if coordinator.returncode:
        sys.exit("the campaign failed")
    return peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30, help="the time limit of a run")
    parser.add_argument("--rounds", type=int, default=8, help="runs for each core")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--instance", default="ta41")
    options = parser.parse_args()
    cores = len(os.sched_getaffinity(0))

    with empty_home():
        solver = f"--solver={options.solver}"
        compiling = [*MAKESPAN, "solve", options.instance, solver, "--time-limit=3s"]
        subprocess.run(compiling, stdout=subprocess.DEVNULL, check=True)

        size = [f"--runs={cores * options.rounds}", f"--time-limit={options.seconds}"]
        submit = [*MAKESPAN, "submit", "--name=utilisation", f"--instances={options.instance}", solver, *size]
        accounts = Accounts(kind_of)
        with psutil.Popen(submit, stdout=sys.stderr) as coordinator:
            peak = follow(coordinator, accounts)
        checked_results("utilisation")
        [span] = sql(SPAN)

    wall, rest = span["end"] - span["start"], accounts.between(span["start"], span["end"])
    rest[ACTORS] -= span["search"]
    utilisation, steal, others = (
        part / (cores * wall) for part in (span["search"], rest[STEAL], rest[OTHERS])
    )
    print(
        f"{cores * options.rounds} runs of {options.solver} on {options.instance}, {options.seconds:g} s each"
    )
    print(f"{span['search']:.1f} CPU s of search in {wall:.1f} s on {cores} cores. The rest:")
    for kind, seconds in sorted(rest.items(), key=lambda item: -item[1]):
        print(f"  {seconds:7.2f} s {seconds / (cores * wall):6.2%}  {kind}")
    print(
        f"utilisation: {utilisation:.1%} (target: at least {LEAST_UTILISATION:.0%}), "
        f"beside {steal:.1%} of steal and {others:.1%} for other processes"
    )
    print(f"peak of an actor: {peak:.0f} MB (target: under {MOST_MEGABYTES} MB)")
    return 0 if utilisation >= LEAST_UTILISATION and peak < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
