"""The coordinator and the embedded database at the scale of a large cluster.

    .venv/bin/python -m scripts.benchmarks.scale

Recorded slices of a real run stand in for actors; the checker, the coordinator and PostgreSQL are real.
The recording is of a run's first seconds, which have far more events than any later ones.
"""

import argparse
import contextlib
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from scheduler_jobs.coordinator.session import coordinate
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import campaigns, submission
from scripts.benchmarks.replay import Recording, ReplayPool, record
from solvers.contract.limits import Limits
from solvers.files.catalogue import load_instance
from solvers.running.run import RunSpec

MAKESPAN = [sys.executable, "-m", "scheduler_jobs"]
SLICE_SECONDS = 10.0  # what the pool of actors uses on 2,000 cores
FLAT = 1.1  # memory may grow by this factor

# `submit`, up to the point where a cluster would start.
SUBMIT = """
import sys
from scheduler_jobs.cli import main
from scheduler_jobs.cli.campaigns import commands
commands._run = lambda *arguments, **options: None
main()
"""


class Outcome(NamedTuple):
    seconds: float
    worst_delay: float
    peak_megabytes: float
    database_bytes: int


def replay(name: str, instance: str, recording: Recording, runs: int, cores: int, pace: float) -> Outcome:
    size = "SELECT pg_database_size(current_database())"
    with open_database() as database, database.engine.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        before = connection.exec_driver_sql(size).scalar_one()
        flags = {"name": name, "instances": [instance], "solvers": ["ists"], "runs": runs, "work_limit": 1}
        submission.submit(database.engine, specify(None, flags))
        pool, began = ReplayPool(recording, cores, pace), time.monotonic()
        coordinate(database, name, lambda *_: contextlib.nullcontext(pool))
        seconds = time.monotonic() - began
        assert campaigns.status(connection, name).done == runs
        growth = connection.exec_driver_sql(size).scalar_one() - before
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    return Outcome(seconds, pool.worst_delay, peak, growth)


def replay_apart(*arguments: Any) -> Outcome:
    """In a new process, whose peak memory is the coordinator's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(replay, *arguments).result()


def timed(command: list[str]) -> float:
    began = time.monotonic()
    subprocess.run(command, check=True, capture_output=True)
    return time.monotonic() - began


def verdict(met: bool, figures: str) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {figures}", flush=True)
    return met


def submission_and_status(options: argparse.Namespace) -> bool:
    seeds = round(1000 * options.scale)
    flags = ["--instances=ta01-ta50", "--solver=ists", "--solver=tabu", f"--runs={seeds}", "--time-limit=1h"]
    submit = timed([sys.executable, "-c", SUBMIT, "submit", "--name=large", *flags])
    with open_database() as database, database.engine.begin() as connection:  # so that there are results
        connection.exec_driver_sql(
            f"UPDATE runs SET state = 'done', objective = 3000 WHERE seed <= {seeds // 2}"
        )
    status = max(timed([*MAKESPAN, "status", *name]) for name in ([], ["large"]))
    return verdict(
        submit < 10 and status < 1,
        f"{100 * seeds:,} runs: submitted in {submit:.1f} s (under 10), status in {status:.2f} s (under 1)",
    )


def throughput(options: argparse.Namespace) -> bool:
    cores, instance = round(2000 * options.scale), options.instance
    spec = RunSpec(load_instance(instance).problem, "ists", {}, 1, Limits(options.seconds))
    recording = record(spec, SLICE_SECONDS, submission.DEFAULT_CHECKPOINT_INTERVAL)
    print(
        f"       a run is {options.seconds:g} s of ists on {instance}: {recording.events} events, "
        f"of which {recording.pool_changes} are pool changes"
    )
    paced = replay_apart("paced", instance, recording, cores, cores, SLICE_SECONDS)
    overrun = paced.seconds - SLICE_SECONDS * (len(recording.slices) + 1)
    met = verdict(
        paced.worst_delay < submission.DEFAULT_CHECKPOINT_INTERVAL and overrun < SLICE_SECONDS,
        f"{cores:,} cores in real time: a slice waited at most {paced.worst_delay:.1f} s (under a checkpoint "
        f"interval), and all was stored {overrun:.1f} s after the last was due (under a slice)",
    )
    runs = cores // 2
    flat_out = replay_apart("flat-out", instance, recording, runs, runs, 0)
    limit = runs * options.seconds / flat_out.seconds
    print(f"       the database grew by {paced.database_bytes // cores:,} bytes a run")
    rate = runs * recording.events / flat_out.seconds
    return verdict(limit >= cores, f"the limit is {limit:,.0f} cores, or {rate:,.0f} events a second") and met


def memory(options: argparse.Namespace) -> bool:
    short = {"initial_iterations": 200, "pool_size": 4}
    recording = record(
        RunSpec(load_instance("ta01").problem, "ists", short, 1, Limits(work_limit=800)), 1, 30
    )
    sizes = [round(runs * options.scale) for runs in (1000, 10_000)]
    small, large = (
        replay_apart(f"memory-{n}", "ta01", recording, n, 100, 0.25).peak_megabytes for n in sizes
    )
    return verdict(
        large < FLAT * small,
        f"peak of the coordinator: {small:.0f} MB with {sizes[0]:,} runs, {large:.0f} with {sizes[1]:,}",
    )


def main() -> int:
    parts = {"submit": submission_and_status, "throughput": throughput, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--scale", type=float, default=1, help="a factor on the numbers of runs and cores")
    parser.add_argument("--seconds", type=float, default=35, help="the length of the recorded run")
    parser.add_argument("--instance", default="ta41")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ["MAKESPAN_HOME"] = home
        os.environ.pop("MAKESPAN_DATABASE_URL", None)
        timed([*MAKESPAN, "db", "upgrade"])
        met = [part(options) for name, part in parts.items() if options.only in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
