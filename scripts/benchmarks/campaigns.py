"""What benchmarks share that run as campaigns.

Results stay in the database, so an interrupted benchmark carries on and a finished one only prints. To
measure afresh, set MAKESPAN_HOME to an empty folder.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scripts.benchmarks.references import require_sound

COMMAND = str(Path(sys.executable).with_name("makespan"))
MAKESPAN = [sys.executable, "-m", "scheduler_jobs"]

Row = dict[str, Any]


@contextmanager
def empty_home() -> Iterator[None]:
    """For benchmarks of the system itself, which use a new embedded database and a local cluster."""
    with tempfile.TemporaryDirectory() as home:
        os.environ["MAKESPAN_HOME"] = home
        for name in ("MAKESPAN_DATABASE_URL", "RAY_ADDRESS"):
            os.environ.pop(name, None)
        yield


def sql(query: str) -> list[Row]:
    return json.loads(subprocess.check_output([COMMAND, "sql", query, "--format", "json"]))


def checked_results(name: str) -> list[Row]:
    """No run's bound may pass a published makespan, or what another run has found."""
    rows = sql(
        "SELECT *, least(best_known, min(objective) OVER (PARTITION BY instance_id)) AS least_found "
        f"FROM run_results WHERE campaign = '{name}' AND state = 'done' ORDER BY instance, seed"
    )
    for row in rows:
        require_sound(row["instance"], row["lower_bound"], row["objective"])
        if row["least_found"] is not None and row["lower_bound"] > row["least_found"]:
            sys.exit(f"WRONG: a lower bound is above a known objective: {row}")
    return rows


def submit(
    name: str, solvers: Iterable[str], instances: Iterable[str], runs: int, limit: str, *more: str
) -> list[Row]:
    """Runs what is not yet done of a campaign, and returns the results of its first `runs` seeds."""
    flags = [*(f"--solver={solver}" for solver in solvers), *(f"--instances={spec}" for spec in instances)]
    command = [COMMAND, "submit", f"--name={name}", f"--runs={runs}", f"--time-limit={limit}", *flags, *more]
    if subprocess.run(command, stdout=sys.stderr).returncode:
        sys.exit(f"{name} did not finish. The same command carries on with it.")
    return [row for row in checked_results(name) if row["seed"] <= runs]


def mean_gap(rows: Iterable[Row]) -> float:
    return statistics.mean(row["gap"] for row in rows)
