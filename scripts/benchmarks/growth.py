"""How much the database grows for an hour's run, dead checkpoints included.

    .venv/bin/python -m scripts.benchmarks.growth [--seconds 3600]

Each solver gets a real campaign of one run with a limit of an hour, in a database of its own, whose size is
watched. Unless --seconds is 3600 the run is stopped early, and the hour's figure is an estimate: the rest of
the hour is taken to store events at the rate of the last third of what ran. That is rough, since the rate
rises and falls with a population's convergence. A short run is saved more often, so that it leaves an
hour's number of dead checkpoints.
"""

import argparse
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from scheduler_jobs.database.connection import open_database
from scheduler_jobs.store.submission import DEFAULT_CHECKPOINT_INTERVAL
from scripts.benchmarks.campaigns import MAKESPAN, empty_home
from scripts.benchmarks.scale import HOUR, verdict

MOST_MEGABYTES = 20
_SAMPLE = """
    SELECT coalesce((SELECT cpu_seconds FROM runs), 0), pg_database_size(current_database()),
        pg_total_relation_size('checkpoints')
"""
_EVENTS = """
    SELECT count(*) AS changes, count(s.id) AS kept, coalesce(max(snapshot), 0) AS made,
        count(*) FILTER (WHERE cpu_seconds > %s) AS late
    FROM elite_changes LEFT JOIN packed_solutions s ON s.id = solution_id
"""


class Growth(NamedTuple):
    seconds: float
    events: float  # megabytes of all but checkpoints
    checkpoints: float  # at their most
    changes: int
    late_rate: float  # pool changes a second, in the last third
    late_megabytes: float  # a second, likewise, of all but checkpoints
    forecast: str


def measure(solver: str, instance: str, seconds: float) -> Growth:
    interval = DEFAULT_CHECKPOINT_INTERVAL * seconds / HOUR
    submit = [
        *MAKESPAN,
        "submit",
        "--name=growth",
        f"--instances={instance}",
        f"--solver={solver}",
        "--runs=1",
    ]
    submit += ["--time-limit=1h", f"--checkpoint-interval={interval}", "--max-cores=1"]
    with empty_home(), open_database() as database, database.engine.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        preview = subprocess.run([*submit, "--dry-run"], capture_output=True, text=True, check=True).stdout
        samples = [connection.exec_driver_sql(_SAMPLE).one()]
        with subprocess.Popen(submit, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as coordinator:
            while coordinator.poll() is None and samples[-1][0] < seconds:
                time.sleep(1)
                samples.append(connection.exec_driver_sql(_SAMPLE).one())
            coordinator.terminate()
        samples.append(connection.exec_driver_sql(_SAMPLE).one())
        (_, whole_before, saved_before), (ran, whole, saved) = samples[0], samples[-1]
        pool = connection.exec_driver_sql(_EVENTS, (ran * 2 / 3,)).one()
    if ran < seconds or not pool.changes == pool.kept == pool.made:
        sys.exit(f"{solver} ended after {ran:.0f} s, with {pool.kept} of {pool.made} pool changes stored")
    events = (whole - saved) - (whole_before - saved_before)
    then, whole_then, saved_then = next(sample for sample in reversed(samples) if sample[0] <= ran * 2 / 3)
    late = ((whole - saved) - (whole_then - saved_then)) / 1e6 / (ran - then)
    checkpoints = max(sample[2] for sample in samples) - saved_before
    [forecast] = [line for line in preview.splitlines() if line.startswith("The database")]
    return Growth(ran, events / 1e6, checkpoints / 1e6, pool.changes, pool.late / (ran / 3), late, forecast)


def report(solver: str, growth: Growth) -> bool:
    total = growth.events + growth.checkpoints
    print(
        f"       {solver}: {total:.1f} MB in {growth.seconds:.0f} s, of which {growth.checkpoints:.1f} "
        f"for checkpoints, with {growth.changes:,} pool changes ({growth.late_rate:.1f} a second at the end)"
    )
    print(f"       --dry-run says of the hour: {growth.forecast}")
    total += growth.late_megabytes * max(0, HOUR - growth.seconds)
    kind = "measured" if growth.seconds >= HOUR else "ESTIMATED"
    return verdict(
        total < MOST_MEGABYTES, f"{solver}, an hour, {kind}: {total:.1f} MB (under {MOST_MEGABYTES})"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=210, help="how much of the hour is run")
    parser.add_argument("--solver", action="append", help="by default auto, hea and hybrid")
    parser.add_argument("--instance", default="ta41")
    options = parser.parse_args()
    solvers, seconds = options.solver or ["auto", "hea", "hybrid"], min(options.seconds, HOUR)
    with ProcessPoolExecutor(len(solvers), multiprocessing.get_context("spawn")) as executor:
        futures = [executor.submit(measure, solver, options.instance, seconds) for solver in solvers]
        met = [report(solver, future.result()) for solver, future in zip(solvers, futures, strict=True)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
