"""The coordinator and the embedded database at the scale of a large cluster.

    .venv/bin/python -m scripts.benchmarks.scale

Recorded slices of a real run stand in for actors; the pool, the checker, the coordinator and PostgreSQL are
real. The cores play a stretch of an hour's run of `auto` in real time, are stopped, and are resumed.
"""

import argparse
import contextlib
import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from scheduler_jobs.coordinator.session import coordinate
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import submission
from scripts.benchmarks.campaigns import MAKESPAN, empty_home, sql
from scripts.benchmarks.recording import Recording, Take, record, without_opening
from scripts.benchmarks.replay import Stage
from scripts.benchmarks.utilisation import peak_megabytes
from solvers.contract.limits import Limits
from solvers.files.catalogue import load_instance
from solvers.running.run import RunSpec

SLICE_SECONDS = 10.0  # what the pool of actors uses on 2,000 cores
INTERVAL = submission.DEFAULT_CHECKPOINT_INTERVAL
HOUR = 3600
MOST_MEGABYTES = 1000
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
    stop_seconds: float  # from the signal to the end
    worst_delay: float
    longest_interval: float
    checkpoint_bytes: int
    restored: int
    peak_megabytes: float
    cpu: str  # where its time went


def replay(
    name: str, instance: str, recording: Recording, runs: int, cores: int, pace: float, stop: bool
) -> Outcome:
    """With `stop`, a signal comes when all is played."""
    signalled = []

    def interrupt() -> None:
        signalled.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGTERM)

    with open_database() as database:
        flags = {"name": name, "instances": [instance], "solvers": ["auto"], "runs": runs, "time_limit": HOUR}
        submission.submit(database.engine, specify(None, flags))
        stage = Stage(recording, cores, pace, round(INTERVAL / SLICE_SECONDS), interrupt if stop else None)
        began, cpu_before = time.monotonic(), time.process_time()
        coordinate(database, name, stage.pool)
        ended, own = time.monotonic(), time.process_time() - cpu_before - stage.cpu_seconds
        server = 0.0
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):  # a session that has just ended
                server += sum(process.cpu_times()[:4])
    return Outcome(
        ended - began,
        ended - min(signalled, default=ended),
        *(stage.worst_delay, stage.longest_interval, stage.checkpoint_bytes, stage.restored),
        peak_megabytes(psutil.Process()),
        f"CPU s: coordinator {own:.1f}, PostgreSQL {server:.1f}, stand-ins {stage.cpu_seconds:.1f}",
    )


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


def recorded(spec: RunSpec, options: argparse.Namespace) -> list[Take]:
    if options.recording and options.recording.exists():
        return pickle.loads(options.recording.read_bytes())[: math.ceil(options.until / SLICE_SECONDS)]
    takes = list(record(spec, SLICE_SECONDS, options.until))
    if options.recording:
        options.recording.write_bytes(pickle.dumps(takes))
    return takes


def count(what: str) -> int:
    return sql(f"SELECT count(*) AS rows FROM {what}")[0]["rows"]


def throughput(options: argparse.Namespace) -> bool:
    cores, instance = round(2000 * options.scale), options.instance
    spec = RunSpec(load_instance(instance).problem, "auto", {}, 1, Limits(HOUR))
    takes = without_opening(recorded(spec, options), round(options.skip / SLICE_SECONDS))
    recording, seconds = Recording.of(spec.problem, takes), len(takes) * SLICE_SECONDS
    print(
        f"       {seconds:g} s of an hour's run of auto on {instance}, from {options.skip:g} s on: "
        f"{recording.events / seconds:.1f} events a second, and checkpoints of "
        f"{sum(map(len, recording.checkpoints)) / len(takes) / 1e6:.2f} MB"
    )
    arguments = ("paced", instance, recording, cores, cores, SLICE_SECONDS)
    paced = replay_apart(*arguments, True)
    saved = count(f"checkpoints WHERE events = {recording.events}")
    resumed = replay_apart(*arguments, False)
    done = count("run_results WHERE campaign = 'paced' AND state = 'done'")
    events = sum(count(table) for table in ("improvements", "pool_changes", "measurements"))
    met = [
        verdict(
            paced.worst_delay < SLICE_SECONDS and paced.longest_interval <= INTERVAL,
            f"{cores:,} cores live: a slice waited at most {paced.worst_delay:.1f} s (under a slice), "
            f"and the checkpoint interval was at most {paced.longest_interval:.0f} s (the default)",
        ),
        verdict(
            saved == cores == resumed.restored == done and events == cores * recording.events,
            f"a stop saved {saved:,} in {paced.stop_seconds:.0f} s, a resume restored {resumed.restored:,} "
            f"in {resumed.seconds:.0f} s, and {events:,} events are stored (all of each)",
        ),
        verdict(
            max(paced.peak_megabytes, resumed.peak_megabytes) < MOST_MEGABYTES,
            f"peak of the coordinator: {paced.peak_megabytes:.0f} MB, and {resumed.peak_megabytes:.0f} "
            f"on resume (under {MOST_MEGABYTES:,})",
        ),
    ]
    print(f"       {paced.checkpoint_bytes / 1e6:,.0f} MB of checkpoints, the stop's included. {paced.cpu}")
    return all(met)


def memory(options: argparse.Namespace) -> bool:
    short = {"initial_iterations": 200, "pool_size": 4}
    spec = RunSpec(load_instance("ta01").problem, "ists", short, 1, Limits(work_limit=800))
    recording = Recording.of(spec.problem, list(record(spec, 1, 1)))
    sizes = [round(runs * options.scale) for runs in (1000, 10_000)]
    small, large = (
        replay_apart(f"memory-{n}", "ta01", recording, n, 100, 0.25, False).peak_megabytes for n in sizes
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
    parser.add_argument(
        "--skip", type=float, default=40, help="the second of the run from which it is played"
    )
    parser.add_argument("--until", type=float, default=100, help="and that to which")
    parser.add_argument("--recording", type=Path, help="a file that keeps the recorded run for the next time")
    parser.add_argument("--instance", default="ta41")
    options = parser.parse_args()
    with empty_home():
        timed([*MAKESPAN, "db", "upgrade"])
        met = [part(options) for name, part in parts.items() if options.only in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
