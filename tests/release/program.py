"""A user's program, written against release b539245. It uses each documented name, command, flag and view.

It passes on that release too. Run it in an empty folder, with a `MAKESPAN_HOME` of its own. Never adapt it
to a change of the product: a change that it does not survive breaks users' programs.
"""

import contextlib
import http.server
import io
import json
import os
import runpy
import shlex
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import scheduler_jobs
import solvers
from solvers.catalogue import random_shop, workflow_shop

COMMANDS = {
    command: set(flags.split())
    for line in Path(__file__).with_name("commands.txt").read_text().splitlines()
    for command, flags in [line.split(":")]
}
VIEWS = """
    run_results run_progress elite_changes elite_snapshots run_measurements run_schedules run_attempts
    campaign_status campaign_summary solutions solution_operations coordinators elite_percentiles
    starting_pools run_starts instance_facts instance_groups published_results campaign_references run_errors
    progress_errors times_to_target instance_results instance_quality configuration_quality
    configuration_optimality pairwise_wins new_best_known contradictions percentile_bins('first')
"""
OWN_SOLVERS = '''
import numpy as np
from solvers import Measurement, Parameters, PoolChange, Solution, Solver, solution_of


def in_turn(problem, seed, time_limit, start, pause=0):
    """Runs one operation at a time."""
    assert problem.size == len(problem.job) == len(problem.machine) and problem.machine_count
    yield np.cumsum(problem.duration + pause) - problem.duration - pause


in_turn.handles = ["open jobs"]


class Settings(Parameters):
    steps: int = 3


class InTurn(Solver):
    """Runs one operation at a time."""

    name = "turns"
    parameters_type = Settings
    handles = ["release dates"]
    repeatable = True
    state_version = 1

    @classmethod
    def refusal(cls, problem):
        return None

    def set_up(self):
        self.step = 0

    def advance(self):
        problem, ledger = self.problem, self.ledger
        starts = np.cumsum(problem.duration) - problem.duration + max(problem.releases or [0])
        found = solution_of(problem, starts)
        ledger.offer(Solution(found.objective, found.starts))
        ledger.record(PoolChange(0, ledger.best))
        ledger.record(Measurement("used", ledger.fraction_used))
        ledger.raise_bound(max(ledger.lower_bound, problem.duration.max()))
        ledger.spend(min(1, ledger.work_left))
        self.step += 1
        assert self.step == ledger.work and self.seed >= 0 and isinstance(self.initial, tuple)
        if self.step >= self.parameters.steps:
            ledger.finish()

    def save(self):
        return {"step": self.step}

    def restore(self, state):
        self.step = state["step"]

    def outside_cpu_seconds(self):
        return 0.0

    def close(self):
        pass
'''
CAMPAIGN = """
name = "first"
instances = ["ta01", { spec = "random-8x8-1..2", max_lag = "inf" }]
runs = 2
work_limit = 4000
target = 1
checkpoint_interval = "10s"
hang_timeout = "2m"

[[solvers]]
solver = "hea"
name = "evolution"
parameters = { pool_size = [3, 4], iterations = 100 }
"""
FOREIGN = """
name = "foreign"
instances = ["shop.txt"]
format = "standard"
runs = 1
time_limit = "1m"

[[solvers]]
solver = "own.py:InTurn"

[[solvers]]
name = "printer"
command = ["{python}", "-c", "print('bound', {least}); print('schedule 0 4 0 4')", "{instance}", "{seed}",
           "{time_limit}", "{start}"]
parameters = { least = 6 }
handles = []
instance_format = "standard"
"""
used = defaultdict(set)


def arguments_of(line):
    words = shlex.split(line)
    if command := next((name for n in (2, 1) if (name := " ".join(words[:n])) in COMMANDS), None):
        used[command] |= {word for word in words if word.startswith("--")}
    return words


def run(line, code=0):
    """`python -m scheduler_jobs` in this process, which saves a second of imports each time."""
    sys.argv, output = ["makespan", *arguments_of(line)], io.StringIO()
    try:
        with contextlib.redirect_stdout(output):
            runpy.run_module("scheduler_jobs", run_name="__main__")
    except SystemExit as stop:
        assert stop.code == code, line
    return output.getvalue()


def spawn(line, **streams):
    command = [sys.executable, "-m", "scheduler_jobs", *arguments_of(line)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, **streams)


def apart(line, code=0):
    assert spawn(line).wait() == code, line


def sql(query):
    return json.loads(run(f'sql "{query}" --format json'))


def in_python():
    problem = solvers.Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
    seen = []
    result = solvers.solve(
        problem,
        "tabu",
        parameters={"neighbourhood": "n5"},
        seed=2,
        time_limit="1m",
        work_limit=100,
        target=6,
        cores=1,
        start=[0, 3, 5, 9],
        callback=seen.append,
    )
    assert isinstance(result, solvers.Result) and seen and result.problem == problem
    assert (result.status, result.objective, result.lower_bound, result.instance) == ("optimal", 6, 6, None)
    assert (result.solver, result.seed, result.cores, result.problem_type) == ("tabu", 2, 1, "job shop")
    assert result.cpu_seconds > 0 and result.work <= 100 and result.normalised_cost is None
    assert result.parameters["neighbourhood"] == "n5" and result.to_data()["schedule"][0]["end"] == 3
    assert [(r.job, r.operation, r.machine, r.end - r.start) for r in result.schedule][1] == (0, 1, 1, 2)
    assert solvers.check(problem, result.starts, 6) == solvers.solution_of(problem, result.starts).objective
    solvers.plot(problem, result.starts, "plot.svg", title="a title")
    assert "a title" in Path("plot.svg").read_text()

    try:
        solvers.check(problem, [0, 0, 0, 0], objective=6)
    except solvers.InvalidSchedule as error:
        assert isinstance(error, solvers.Failure) and isinstance(error.violations[0], str)
    else:
        raise AssertionError("an overlap passed")
    assert issubclass(solvers.InputError, ValueError)

    mixed = solvers.Problem(
        jobs=problem.jobs,
        open_jobs=[0],
        releases=[0, 1],
        lags=[[(0, None)], [(1, 2)]],
        setups=([[0, 1], [1, 0]], [[0, 1], [1, 0]], [0, 0]),
        due_dates=[(9, 0.5, 2), (4, 0, "1.25")],
        time_places=1,
        job_names=["Gear", "Shaft"],
        machine_names=["Lathe", "Mill"],
    ).replaced(releases=[0, 5])
    assert mixed.open_jobs and mixed.lags and mixed.setups and mixed.due_dates and mixed.releases == (0, 5)
    assert (mixed.time(35), mixed.value(1500)) == (Decimal("3.5"), Decimal("1.5")) and mixed.ceiling > 0
    solvers.save_instance(mixed, "mixed.json")
    assert solvers.load_instance("mixed.json", format="makespan", max_lag=None).problem == mixed
    assert solvers.load_instance("random-8x7-1").problem == random_shop(8, 7, 1)
    assert solvers.load_instance("workflow-4x4-lf1.3-2").problem == workflow_shop(4, 4, 1.3, 2)
    assert solvers.solve("shop.txt", "tabu", format="standard", max_lag="inf", start=result).objective == 6


def one_run():
    assert run("--version").startswith("makespan ")
    solved = run(
        "solve shop.txt --solver tabu --param neighbourhood=n5 --seed 3 --time-limit 1m --work-limit 100 "
        "--target 6 --cores 1 --format standard --max-lag inf --json --output best.json --gantt best.html"
    )
    assert json.loads(solved)["objective"] == 6 and Path("best.html").exists()
    run("solve shop.txt --solver own.py:in_turn --param pause=1 --start best.json --output best.csv")
    assert run("check shop.txt best.csv --format standard --max-lag 9") == "valid: makespan 6\n"
    assert "ists" in run("solvers") and "pool_size" in run("solvers --json")
    assert "ok" in run(
        "solvers test own.py:InTurn --param steps=1000000000 --time-limit 20ms --hang-timeout 2m"
    )


def instances():
    run("instances generate workflow --jobs 3 --machines 4 --looseness 1.3 --seed 5 --count 2 --output made")
    assert len(list(Path("made").iterdir())) == 2
    run("instances convert shop.txt --format standard --max-lag 0 --output tight.json")
    run("instances import shop.txt --format standard --name ours --replace")
    assert len(json.loads(run("instances list ours shop.txt --format standard --max-lag 1 --json"))) == 2
    asked = []

    class Empty(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Empty) as mirror:
        threading.Thread(target=mirror.serve_forever, daemon=True).start()
        run(f"instances fetch ft06 --mirror http://127.0.0.1:{mirror.server_port} --replace", code=1)
        mirror.shutdown()
    assert asked[0].startswith("/ScheduleOpt/benchmarks/")
    assert "beck2011-exp2" in run("experiments") and json.loads(run("experiments list --json"))
    assert "time_limit" in run("experiments show beck2011-exp2")


def campaigns():
    run("submit beck2011-exp2 --scale time=1/3600,runs=0.1,instances=0.1 --dry-run")
    apart("submit first.toml")
    apart("submit foreign.toml")
    apart(
        "submit --name long --instances ta41,absent --instance-folder made --skip-missing --format standard "
        "--max-lag inf --solver tabu --param neighbourhood=n5 --runs 1 --time-limit 1h --target 1 "
        "--work-limit 1000000000000 --checkpoint-interval 1s --hang-timeout 5m --detach"
    )
    run("cancel long")
    apart("resume long --retry-failed --detach")
    run("cancel long")
    run("status long --watch")
    assert json.loads(run("status long --json"))["state"] == "cancelled" and "first" in run("status")
    Path("second.toml").write_text('[start]\nbins = ["0-50", "50-100"]\npools = 1\npool_size = 2\nseed = 1')
    apart("submit second.toml --instances ta01 --solver hea --runs 1 --time-limit 50ms --start-from first")
    name = scheduler_jobs.submit(
        None,
        name="python",
        instances=[solvers.Instance("mine", random_shop(3, 3, 1))],
        solvers={"tabu": {"neighbourhood": ["n5", "n7"]}},
        runs=1,
        time_limit="1m",
        work_limit=100,
        target=1,
        detach=False,
    )
    assert list(scheduler_jobs.results(name).state) == ["done", "done"]
    assert len(scheduler_jobs.results(name, view="run_schedules")) == 18
    assert len(scheduler_jobs.results(name, "run_progress")) >= 2


def tables():
    options = {
        "quality": "--reference campaign-best --by size --common --published --no-published",
        "instances": "--reference lower-2008 --published --no-published",
        "aprd": "--reference best-known --by type",
        "optimality": "--reference upper-2008 --by instance",
        "counts": "--by family",
        "best": "--new --export records",
        "contradictions": "",
        "curve": "--reference lower-bound --points 3 --log --quantiles 0.5 --plot curve.svg",
        "time-to-target": "--rho 1,1.5 --q 0.5 --reference optimum --by size",
        "profile": "--measure time --rho 1.5 --reference campaign-best --ratios 1,2 --plot profile.svg",
        "bins": "--bins 0-50,50-100",
        "compare": "--baseline 'evolution pool_size=3' --alpha 0.1 --reference campaign-best",
        "anova": "--factor pool_size --order 1 --pooled --alpha 0.1 --reference campaign-best",
        "tukey": "--factor pool_size --pooled --alpha 0.1 --reference campaign-best",
    }
    choice = "--configuration '*' --where solver=hea --instances 'ta01,*'"
    for command, own in options.items():
        rows = json.loads(run(f"analyze {command} first {own} {choice} --format json"))
        assert rows or command in ("best", "contradictions"), command
    assert run("analyze curve first --at 1s --format csv")
    assert "toprule" in run("analyze compare first --vary pool_size --format latex")
    assert run(
        f"analyze starts second --reference best-known --points 2 --plot s.svg {choice} --format table"
    )
    run(f"report first --output report --reference campaign-best --by size {choice}")
    assert all(any(Path("report").glob(files)) for files in ("index.html", "tables/*.tex", "schedules/*"))
    empty = {view for view in VIEWS.split() if not sql(f"SELECT * FROM {view} LIMIT 1")}
    assert empty <= {"coordinators", "new_best_known", "contradictions"}, empty
    assert sql("SELECT relative_error(110, 100) AS error") == [{"error": 10}]
    run("sql 'CREATE VIEW mine AS SELECT * FROM run_results' --write")


@contextlib.contextmanager
def cluster():
    head = spawn(
        "cluster head --host 127.0.0.1 --port 0 --dashboard-host 127.0.0.1 --dashboard-port 0 --cores 1 "
        "--foreground",
        stderr=subprocess.PIPE,
    )
    try:
        head.stderr.readline()
        while spawn("cluster nodes --json").wait():
            assert head.poll() is None
            time.sleep(2)
        assert run("cluster token").strip()
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{deaf.getsockname()[1]}"
            apart(f"cluster worker {address} --host 127.0.0.1 --cores 1 --wait 1 --foreground", code=1)
        os.environ["RAY_ADDRESS"] = "auto"
        yield
    finally:
        apart("cluster stop")
        head.communicate()


def main():
    Path("shop.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    for name, text in {"own.py": OWN_SOLVERS, "first.toml": CAMPAIGN, "foreign.toml": FOREIGN}.items():
        Path(name).write_text(text)
    in_python()
    one_run()
    instances()
    assert run("db url").startswith("postgresql://") and Path(run("db bin").strip(), "pg_dump").exists()
    try:
        run("db upgrade")
        with cluster():
            campaigns()
        tables()
    finally:
        run("db stop")
    unused = {name: flags - used.get(name, set()) for name, flags in COMMANDS.items()}
    assert set(used) == set(COMMANDS) and not any(unused.values()), unused


if __name__ == "__main__":
    main()
