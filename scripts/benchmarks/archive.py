"""`export`, `import` and `delete` of 20,000 runs with 2 million pool changes.

    .venv/bin/python -m scripts.benchmarks.archive

The runs are made up, on ta11 to ta50. Each pool change has a valid schedule of its own, and there are
as many improvements as pool changes. The import goes into another database, which has a campaign on the same
instances. Each command is timed whole, in a new process, on a server that is already up.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from sqlalchemy import Connection, text

from scheduler_jobs.archive.guards import references_unchecked
from scheduler_jobs.database.connection import Database, open_database
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import submission
from scheduler_jobs.store.copying import copy_in
from scheduler_jobs.store.solutions import solution_rows
from scripts.benchmarks.scale import MAKESPAN, verdict
from solvers import Problem, Solution, solve

EVENTS_A_RUN = 100

# The runs' events lie interleaved, as those of runs that ran together do.
FILL = f"""
    CREATE TEMPORARY VIEW members AS
    SELECT r.id AS run_id, s.n, s.id, s.objective, 0.6::float8 * s.n AS seconds
    FROM (SELECT id, instance_id, row_number() OVER (PARTITION BY instance_id) - 1 AS place FROM runs) r
    JOIN (
        SELECT id, instance_id, objective, place / {EVENTS_A_RUN} AS place, place % {EVENTS_A_RUN} + 1 AS n
        FROM (
            SELECT id, instance_id, objective,
                row_number() OVER (PARTITION BY instance_id ORDER BY objective DESC) - 1 AS place
            FROM packed_solutions
        ) numbered
    ) s USING (instance_id, place);
    INSERT INTO pool_changes
        (run_id, snapshot, event, work, cpu_seconds, solution_id, slot, objective, component)
    SELECT run_id, n, 2 * n - 1, 1e5 * seconds + 1e4 * random(), seconds + random() / 10, id, n % 8,
        objective, 'ists'
    FROM members ORDER BY n;
    INSERT INTO improvements
        (run_id, event, work, cpu_seconds, solution_id, objective, lower_bound, component)
    SELECT run_id, event - 1, work, cpu_seconds, CASE WHEN snapshot % 10 = 0 THEN solution_id END,
        objective, 1000, component
    FROM pool_changes;
    UPDATE runs r SET state = 'done', status = 'feasible', attempts = 1, cpu_seconds = 61, work = 6100000,
        lower_bound = 1000, solution_id = e.solution_id, objective = e.objective
    FROM pool_changes e WHERE e.run_id = r.id AND e.snapshot = {EVENTS_A_RUN};
    INSERT INTO attempts (run_id, number, started_at, last_seen_at, outcome, start_work, start_cpu_seconds,
        work, cpu_seconds, objective, solution_id)
    SELECT id, 1, now(), now(), 'done', 0, 0, work, cpu_seconds, objective, solution_id FROM runs;
"""
FINGERPRINT = """
    SELECT count(*), sum(hashtext(concat(instance, configuration, seed, snapshot, solution_id, cpu_seconds))),
        (SELECT count(*) FROM improvements), (SELECT sum(hashtext(id::text)) FROM packed_solutions)
    FROM elite_changes
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the command's peak
    server_megabytes: float  # the peak of what its sessions do not share with others
    cpu_seconds: float  # of both

    def __str__(self) -> str:
        memory = f"{self.megabytes:.0f} MB and {self.server_megabytes:.0f} in the server"
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} of CPU), {memory}"


def submit(database: Database, name: str, seeds: int) -> None:
    flags = {"name": name, "instances": ["ta11-ta50"], "solvers": ["ists"], "runs": seeds, "time_limit": 61}
    submission.submit(database.engine, specify(None, flags, ["pool_size=2,4,8,16,32"]))


def fill(connection: Connection, runs_an_instance: int) -> None:
    """A schedule stays valid if all that starts from some moment on is put off by the same time."""
    with references_unchecked(connection):
        for instance in connection.execute(text("SELECT * FROM instances")).all():
            problem, rows = Problem.from_data(instance.problem), []
            found = np.asarray(solve(problem, "tabu", work_limit=5000).starts)
            moments = np.unique(found)
            for number in range(runs_an_instance * EVENTS_A_RUN):
                delay, place = divmod(number, len(moments))
                starts = found + (found >= moments[place]) * (delay + 1)
                solution = Solution(int((starts + problem.duration).max()), starts)
                rows += solution_rows(instance.digest + instance.name, instance.id, [solution], int)
            copy_in(connection, "packed_solutions", rows)
        connection.exec_driver_sql("SET LOCAL work_mem = '256MB'")
        connection.exec_driver_sql(FILL, execution_options={"no_parameters": True})
    connection.commit()


def measure(database: Database, *arguments: str) -> Cost:
    server = database.embedded.server.process() if database.embedded else None
    assert server is not None
    earlier, began = set(server.children()), time.monotonic()
    process = subprocess.Popen([*MAKESPAN, *arguments], stderr=subprocess.DEVNULL)
    peak, server_peak, server_seconds = 0, 0, {}
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            sessions = {one: one.memory_info() for one in server.children() if one not in earlier}
            server_peak = max(server_peak, sum(memory.rss - memory.shared for memory in sessions.values()))
            server_seconds.update({one: sum(one.cpu_times()[:2]) for one in sessions})
        time.sleep(0.1)
    process.returncode = os.waitstatus_to_exitcode(ended[1])
    if process.returncode:
        sys.exit(f"makespan {' '.join(arguments)} failed")
    cpu_seconds = ended[2].ru_utime + ended[2].ru_stime + sum(server_seconds.values())
    return Cost(time.monotonic() - began, peak / 1e6, server_peak / 1e6, cpu_seconds)


def judged(name: str, cost: Cost) -> bool:
    met = cost.seconds < 60 and cost.megabytes + cost.server_megabytes < 500
    return verdict(met, f"{name}: {cost} (under 60 s, and 500 MB together)")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=100, help="each adds 200 runs")
    seeds = parser.parse_args().seeds
    os.environ.pop("MAKESPAN_DATABASE_URL", None)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "large.makespan")
        os.environ["MAKESPAN_HOME"] = f"{folder}/from"
        with open_database() as database, database.engine.connect() as connection:
            submit(database, "large", seeds)
            fill(connection, 5 * seeds)
            connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM ANALYZE")
            connection.exec_driver_sql("CHECKPOINT")
            sent = connection.exec_driver_sql(FINGERPRINT).one()
            print(f"       {200 * seeds:,} runs, {sent[0]:,} pool changes and as many schedules", flush=True)
            met = judged("export", measure(database, "export", "large", f"--output={file}"))
            print(f"       the file has {file.stat().st_size / 1e6:,.0f} MB", flush=True)
        os.environ["MAKESPAN_HOME"] = f"{folder}/to"
        with open_database() as database:
            submit(database, "other", 1)
            met &= judged("import", measure(database, "import", str(file)))
            with database.engine.connect() as connection:
                if connection.exec_driver_sql(FINGERPRINT).one() != sent:
                    sys.exit("WRONG: the imported campaign differs")
            print(f"       delete: {measure(database, 'delete', 'large', '--yes')}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
