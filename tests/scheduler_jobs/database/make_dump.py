"""Keeps a small filled database of the newest revision: `python -m tests.scheduler_jobs.database.make_dump`.

Run it when a revision is released. Never make an existing dump again: it stands for users' databases.
"""

import dataclasses
import gzip
import os
import subprocess
import tempfile
from pathlib import Path

from cluster.messages import Cause, Failed, Progress
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.schema import revisions
from scheduler_jobs.database.server import program
from scheduler_jobs.store import campaigns
from solvers.contract.events import Event, Measurement
from tests.reference import random_problem
from tests.scheduler_jobs.harness import InlinePool, run_inline, submit


def with_a_measurement(report):
    if isinstance(report, Progress) and report.slice.finished:
        piece = report.slice
        event = Event(piece.event_count, piece.work, piece.cpu_seconds, "ists", Measurement("weight", 0.5))
        piece = dataclasses.replace(piece, events=(*piece.events, event), event_count=piece.event_count + 1)
        report = dataclasses.replace(report, slice=piece)
    return [report]


def fill(database, folder):
    files = [folder / f"random{seed}.txt" for seed in (1, 2)]
    for seed, file in enumerate(files):
        routes = (" ".join(f"{m} {d}" for m, d in job) for job in random_problem(seed, 8, 8, longest=99).jobs)
        file.write_text("\n".join(["8 8", *routes, ""]))
    submit(
        database, "pool_size=2,3", name="finished", instances=[str(file) for file in files], work_limit=5000
    )
    run_inline(database, "finished", InlinePool(with_a_measurement))

    def fail_one_and_cancel_the_rest(report):
        if isinstance(report, Progress) and len(pool.order) <= 3:
            return [Failed(report.key, Cause.RAISED, "RuntimeError: an example")]
        if isinstance(report, Progress):
            campaigns.cancel(database.engine, "unfinished")
        return [report]

    submit(database, name="unfinished", instances=["ta01"], solvers=["tabu"], runs=3, work_limit=1_500_000)
    pool = InlinePool(fail_one_and_cancel_the_rest)
    run_inline(database, "unfinished", pool)
    with database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE campaigns SET holder = 'process 1 on node-1'")


def main():
    target = Path(__file__).with_name("dumps") / f"{revisions()[-1]}.sql.gz"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MAKESPAN_HOME"] = folder
        os.environ.pop("MAKESPAN_DATABASE_URL", None)
        with open_database() as database:
            fill(database, Path(folder))
            dump = subprocess.check_output([program("pg_dump"), "--no-owner", database.url])
    with target.open("xb") as file:
        file.write(gzip.compress(dump, mtime=0))


if __name__ == "__main__":
    main()
