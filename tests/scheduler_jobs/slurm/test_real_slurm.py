"""Campaigns on a real Slurm. Each test has a cluster of its own, and no PostgreSQL but the embedded one."""

import json
import re
from pathlib import Path

import pytest

from scheduler_jobs.database.server import program
from tests.cluster.network import Network, obstacle
from tests.cluster.support import wait_for
from tests.scheduler_jobs.slurm.site import Site, missing_programs
from tests.support import ROOT

pytestmark = [pytest.mark.system, pytest.mark.slow]

PSQL = program("psql")
CAMPAIGN = ["--name=c", "--instances=ta01", "--solver=gated.py:Gated", "--work-limit=1000000"]
# Each run lasts until the test lets it end, and costs next to no CPU time.
GATED = """
import itertools, os, time
import makespan

class Gated(makespan.Solver):
    def advance(self):
        starts = [0, *itertools.accumulate(self.problem.duration.tolist())][:-1]
        self.ledger.offer(makespan.solution_of(self.problem, starts))
        self.ledger.spend(1)
        time.sleep(0.1)
        if os.path.exists(os.environ["GATE"]):
            self.ledger.finish()

    def save(self):
        return {}

    def restore(self, state):
        pass
"""


@pytest.fixture
def site(tmp_path_factory):
    if reason := obstacle() or (missing_programs() and f"Slurm is not installed: no {missing_programs()[0]}"):
        pytest.skip(reason)
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "gated.py").write_text(GATED)
    with Network(folder) as network:
        site = Site(network, folder)
        site.env["GATE"] = str(folder / "gate")
        yield site
        print(site.logs())


def sql(site, query):
    return [
        tuple(row.values()) for row in json.loads(site.run("makespan", "sql", query, "--format=json").stdout)
    ]


def wait_for_log(site, text, times=1):
    def seen():
        logs = site.logs()
        assert "Traceback" not in logs, logs
        return logs.count(text) >= times

    wait_for(seen, 0.3)


def job_of(submission):
    return re.search(r"job (\d+)", submission.stdout + submission.stderr)[1]


def wait_for_search(site, nodes, start):
    """Until each node has a run that has got on. Gives the URL that the login node uses."""
    wait_for_log(site, "Dashboard", start)
    url = site.run("makespan", "db", "url").stdout.strip()
    query = "SELECT host FROM run_attempts WHERE outcome = 'running' AND work > start_work + 20 ORDER BY 1"
    wait_for(lambda: site.run(PSQL, url, "-XAtc", query).stdout.split() == [f"host-{n}" for n in nodes], 1)
    return url


def wait_for_state(site, job, state):
    wait_for(lambda: site.job(job)["JobState"] == state, 0.5)
    return site.job(job)


def restart(site, job, *changes):
    """Slurm would hold a requeued job for two minutes."""
    restarts = wait_for_state(site, job, "PENDING")["Restarts"]
    site.run("scontrol", "update", f"JobId={job}", *changes, "StartTime=now")
    return int(restarts)


def test_a_campaign_outlasts_the_time_limit_pre_emption_and_the_failure_of_any_node(site):
    site.run("makespan", "db", "url")  # a server on the login node must give way
    options = "--nodes 2 --exclude n3 --time 60 --comment 'my own'"
    flags = ["--runs=2", "--checkpoint-interval=1s", "--slurm", options]
    job = job_of(site.run("makespan", "submit", *CAMPAIGN, *flags))
    url = wait_for_search(site, ["n1", "n2"], start=1)
    assert (site.job(job)["MinMemoryNode"], site.job(job)["Comment"]) == ("0", "my")
    status = site.run("makespan", "status", "c")
    assert "c: running" in status.stdout and f"Slurm job {job} is running" in status.stderr
    assert "takes up any new runs" in site.run("makespan", "resume", "c", "--slurm=").stderr

    stranger = re.sub(r":\w+@", ":guess@", url)
    for host, address in (("login", stranger), ("n1", re.sub("@[^:]+", "@127.0.0.1", stranger))):
        assert "password authentication failed" in site.run(PSQL, address, "-c", "", on=host, code=2).stderr

    site.run("sbatch", "--partition=urgent", "--nodes=3", "--output=/dev/null", "--wrap=true")
    assert restart(site, job) == 1
    wait_for_search(site, ["n1", "n2"], start=2)

    site.crash("n1")  # with the database open
    assert restart(site, job, "ExcNodeList=n1") == 2
    wait_for_search(site, ["n2", "n3"], start=3)
    assert "Taking the embedded database over from host-n1" in site.logs()

    # Two thirds of the new limit are at least 20 s away. Slurm changes no job that has lost a node.
    _, minutes, seconds = map(int, site.job(job)["RunTime"].split(":"))
    site.run("scontrol", "update", f"JobId={job}", f"TimeLimit={(60 * minutes + seconds + 20) // 40 + 1}")
    site.crash("n3")
    wait_for_log(site, "goes on with its first node")
    wait_for_log(site, "requeues itself, because its time limit is near")
    Path(site.env["GATE"]).touch()
    assert restart(site, job, "NumNodes=1-1", "NumTasks=1", "NumCPUs=1", "TimeLimit=60") == 3
    wait_for_state(site, job, "COMPLETED")

    assert sql(site, "SELECT state, attempts > 2 FROM run_results") == [("done", True)] * 2
    assert sql(site, "SELECT count(*) FROM run_attempts WHERE attempt > 1 AND start_work = 0") == [(0,)]
    assert site.logs().count("Taking the embedded database over") == 1  # each other end was orderly


def test_cancel_ends_a_job_that_waits_or_runs_and_scancel_is_not_undone(site):
    refused = site.run("makespan", "submit", *CAMPAIGN, "--runs=1", "--slurm=--partition nowhere", code=1)
    assert "nvalid partition" in refused.stderr and "The campaign is stored" in refused.stderr
    waiting = job_of(site.run("makespan", "resume", "c", "--slurm=--hold"))
    assert f"Ended Slurm job {waiting}" in site.run("makespan", "cancel", "c").stderr
    wait_for_state(site, waiting, "CANCELLED")
    for start, end in enumerate((lambda job: ["scancel", job], lambda job: ["makespan", "cancel", "c"]), 1):
        job = job_of(site.run("makespan", "resume", "c", "--slurm="))
        wait_for_search(site, ["n1"], start)
        site.run(*end(job))
        wait_for(lambda: not site.run("squeue", "--noheader").stdout, 0.5)
        assert site.job(job)["Restarts"] == "0"
    assert sql(site, "SELECT outcome FROM run_attempts ORDER BY attempt") == [
        ("interrupted",),
        ("cancelled",),
    ]


@pytest.mark.parametrize("released", [False, True])
def test_the_recipe_runs_a_command_on_all_nodes_and_so_does_a_copy_from_the_first_release(site, released):
    recipe = ROOT / "cluster/recipes/slurm.sh"
    if released:  # it needs a server, and names that resolve
        recipe = Path(__file__).with_name("recipe-0.1.0.sh")
        site.env["MAKESPAN_DATABASE_URL"] = site.run("makespan", "db", "url").stdout.strip()
        for names in site.folder.glob("hosts-*"):
            names.write_text(f"{names.read_text()}10.213.0.2 n1\n")
    job = job_of(site.run("sbatch", "--exclude=n3", recipe, "submit", *CAMPAIGN, "--runs=2"))
    wait_for_search(site, ["n1", "n2"], start=1)
    Path(site.env["GATE"]).touch()
    wait_for_state(site, job, "COMPLETED")
    assert "c: done (2 of 2 runs done)" in site.logs()
    assert released or "makespan-" not in site.run("ls", "/dev/shm", on="n2").stdout
