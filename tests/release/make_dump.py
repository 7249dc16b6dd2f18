"""Made `b539245.sql.gz` and `b539245.json`. It runs in a checkout of that release, whose modules it imports:

    PYTHONPATH=. python THIS_FILE FOLDER

Each built-in solver has a campaign of its name, whose run is stopped in mid-search. The JSON has the end
that the release then brings each run to. Never make these files again: they stand for users' databases.
"""

import gzip
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from solvers.registry import solver_names
from tests.solvers.contract.cases import spec_for

from cluster.messages import Progress
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.server import program
from solvers import save_instance
from tests.reference import random_problem
from tests.scheduler_jobs.database.make_dump import fill
from tests.scheduler_jobs.harness import InlinePool, query, run_inline, submit

WORK = {"auto": 30_000_000, "portfolio": 30_000_000, "lw": 12_000_000, "lcg": 12_000_000, "hls": 12_000_000}
WORK |= {"mip": 4_000_000, "cpsat": 100_000}


def stop_in_mid_search(database, solver, folder):
    spec = spec_for("portfolio" if solver == "auto" else solver, random_problem(1, 16, 12, longest=99))
    work, path = WORK.get(solver, spec.limits.work_limit), folder / f"{solver}-shop.json"
    save_instance(spec.problem, path)
    file = folder / f"{solver}.toml"
    settings = ", ".join(f"{key} = {json.dumps(value)}" for key, value in spec.parameters.items())
    file.write_text(
        f'instances = ["{path.name}"]\nruns = 1\nwork_limit = {work}\n'
        f'[[solvers]]\nsolver = "{solver}"\nparameters = {{ {settings} }}\n'
    )
    submit(database, file=file)

    enough = 1 if solver in ("mip", "cpsat") else work // 4  # these tell their work too seldom

    def stop(report):
        if isinstance(report, Progress) and report.slice.best and report.slice.work >= enough:
            signal.raise_signal(signal.SIGINT)
        return [report]

    run_inline(database, solver, InlinePool(stop, checkpoint_every=1))


def fill_the_other_tables(database, folder):
    (folder / "own.py").write_text(
        "def in_turn(problem):\n    yield problem.duration.cumsum() - problem.duration\n"
    )
    (folder / "week.csv").write_text("job,machine,duration\nGear,Lathe,2.5\nGear,Mill,1\nShaft,Mill,3\n")
    (folder / "own.toml").write_text(
        'instances = ["week.csv"]\nruns = 1\ntime_limit = "1m"\nsolvers = ["own.py:in_turn", "auto"]'
    )
    (folder / "started.toml").write_text(
        'instances = ["random1.txt"]\nruns = 1\nwork_limit = 1000\nsolvers = ["ists"]\n'
        '[start]\ncampaigns = ["finished"]\nbins = ["0-100"]\npools = 1\npool_size = 2'
    )
    for name in ("own", "started"):
        submit(database, file=folder / f"{name}.toml")
        run_inline(database, name)


def main(target):
    with tempfile.TemporaryDirectory() as name:
        os.environ["MAKESPAN_HOME"], folder = name, Path(name)
        os.environ.pop("MAKESPAN_DATABASE_URL", None)
        with open_database() as database:
            fill(database, folder)
            fill_the_other_tables(database, folder)
            for solver in solver_names():
                stop_in_mid_search(database, solver, folder)
            query(database.url, "UPDATE campaigns SET holder = 'process 1 on node-1'")
            dump = subprocess.check_output([program("pg_dump"), "--no-owner", database.url])
            ends = {}
            for solver in solver_names():
                run_inline(database, solver)
                figures = "objective::int, lower_bound::int, work FROM run_results WHERE campaign = %s"
                ends[solver] = query(database.url, f"SELECT {figures}", solver)[0]
    (target / "b539245.sql.gz").write_bytes(gzip.compress(dump, mtime=0))
    lines = (f'  "{solver}": {json.dumps(end)}' for solver, end in ends.items())
    (target / "b539245.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
