"""A head, workers and PostgreSQL, each on a host of its own, running the commands of docker-compose.yml."""

import json
import re
import shutil
import sys
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest

from tests import faulty
from tests.cluster.compose import Compose
from tests.cluster.network import Network, obstacle
from tests.cluster.support import PATIENCE, searching, wait_for
from tests.support import ROOT

pytestmark = pytest.mark.system

RUNS, WORK = 4, 600
# The head gives up on a silent node after about 12 s, not about a minute.
QUICK_VERDICT = {"RAY_health_check_period_ms": "1000", "RAY_health_check_timeout_ms": "1500"}
FETCH = """
import os, sys, urllib.request
for path in sys.argv[1:]:
    headers = {"Authorization": "Bearer " + os.environ["RAY_AUTH_TOKEN"]}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    print(opener.open(urllib.request.Request("http://head:8265" + path, headers=headers)).read().decode())
"""
UNDISTURBED = f"""
import json
from solvers.files.catalogue import load_instance
from solvers.contract.events import Improvement
from solvers.contract.limits import Limits
from solvers.running.run import Run, RunSpec
problem, limits = load_instance("ta01").problem, Limits(work_limit={WORK})
print(json.dumps([
    dict(seed=seed, objective=event.change.objective)
    for seed in range(1, {RUNS} + 1)
    for event in Run(RunSpec(problem, "faulty", dict(step_seconds=0), seed, limits)).advance(600).events
    if isinstance(event.change, Improvement)
]))
"""


@pytest.fixture
def network(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    with Network(tmp_path) as network:
        yield network


def another_version(folder):
    shutil.copytree(ROOT / "solvers", folder / "solvers", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "solvers" / "newer.py").write_text("NEW = True\n")
    return {"PYTHONPATH": f"{folder}:{faulty.environment()['PYTHONPATH']}"}


def test_a_campaign_outlives_a_node_and_takes_up_a_new_one(network, tmp_path):
    compose = Compose(network, tmp_path)
    postgres = compose.up("postgres")
    head = compose.up("head", **QUICK_VERDICT)
    stranger = compose.up("worker", "stranger", **another_version(tmp_path / "newer"))
    wait_for(postgres.is_healthy)
    head.wait_for_output("The head is up")
    assert head.is_healthy()
    stranger.wait_for_output("gets no runs")

    def sql(query):
        url = head.env["MAKESPAN_DATABASE_URL"]
        rows = head.exec("psql", url, "-XAtc", f"SELECT coalesce(json_agg(q), '[]') FROM ({query}) q")
        return json.loads(rows)

    def pages(*paths):
        return head.exec(sys.executable, "-c", FETCH, *paths)

    # With no node to run on, the work waits where the autoscaler sees it.
    url = f"postgresql://makespan:{quote(compose.password, safe='')}@postgres/makespan"
    flags = f"--instances ta01 --solver faulty --runs {RUNS} --work-limit {WORK} --checkpoint-interval 1s"
    head.exec(
        "env", f"MAKESPAN_DATABASE_URL={url}", "makespan", "submit", "--name=far", "--detach", *flags.split()
    )
    (job,) = [job["submission_id"] for job in json.loads(pages("/api/jobs/")) if job["submission_id"]]
    wait_for(lambda: "Node stranger" in pages(f"/api/jobs/{job}/logs"), pause=1)
    wait_for(lambda: f"{RUNS}+ pending tasks/actors" in pages("/api/cluster_status?format=1"), pause=1)

    compose.up("worker", "first")
    second = compose.up("worker", "second")
    midway = f"SELECT FROM run_attempts WHERE host = 'first' AND outcome = 'running' AND work < {WORK // 2}"
    wait_for(lambda: sql(f"{midway} AND cpu_seconds > 1.2"), pause=0.2)
    network.cut_off("first")
    (actor,) = wait_for(lambda: searching(psutil.Process(second.process.pid)))
    actor.suspend()  # so that work is left for the newcomer, however slowly that starts
    third = compose.up("worker", "third")
    wait_for(lambda: sql("SELECT FROM run_attempts WHERE host = 'third'"), pause=0.5)
    actor.resume()
    wait_for(lambda: not sql("SELECT FROM run_results WHERE state IN ('queued', 'running')"), pause=0.5)

    assert sql("SELECT state, work FROM run_results") == RUNS * [{"state": "done", "work": WORK}]
    progress = sql("SELECT seed, objective FROM run_progress ORDER BY seed, objective DESC")
    assert progress == json.loads(head.exec(sys.executable, "-c", UNDISTURBED))
    attempts = sql("SELECT * FROM run_attempts ORDER BY attempt")
    assert {attempt["host"] for attempt in attempts} == {"first", "second", "third"}
    (lost,) = [attempt for attempt in attempts if attempt["error"]]
    assert (lost["host"], lost["outcome"]) == ("first", "node lost")
    (resumed,) = [attempt for attempt in attempts if attempt["attempt"] == 2]
    assert resumed["seed"] == lost["seed"]
    assert resumed["start_work"] > 0
    nodes = json.loads(head.exec("makespan", "cluster", "nodes", "--json"))
    assert [node["host"] for node in nodes if node["state"] == "dead"] == ["first"]

    shown = pages("/api/jobs/", f"/api/jobs/{job}/logs", "/logical/actors", "/nodes?view=summary")
    assert "coordinate far" in shown
    logs = [path for path in Path(f"/proc/{head.host.init.pid}/root/dev/shm").rglob("*.*") if path.is_file()]
    assert any(job in path.name for path in logs)
    written = "".join(path.read_text(errors="replace") for path in logs) + head.output()
    for secret in (compose.password.rpartition("/")[2], compose.token):
        assert secret not in shown
        assert secret not in written

    # `docker compose stop` sends SIGTERM. Workers end by themselves when their head is gone.
    for container in (second, head):
        psutil.Process(container.process.pid).children()[0].terminate()
        assert container.process.wait(PATIENCE) == 0
    assert third.process.wait(PATIENCE) == 1
    assert "is gone" in third.output()
    for container in (second, head, third):
        assert container.host.process_count() == 0


def test_a_broken_node_fails_no_run_and_is_barred(network, tmp_path):
    compose = Compose(network, tmp_path)
    postgres, head = compose.up("postgres"), compose.up("head")
    good, broken = compose.up("worker", "good"), compose.up("worker", "broken")
    # The solver raises wherever this file is absent and cannot be made.
    good.exec("sh", "-c", "mkdir /dev/shm/sound && touch /dev/shm/sound/node")
    wait_for(postgres.is_healthy)
    head.wait_for_output("The head is up")
    for worker in (good, broken):
        worker.wait_for_output("has joined")
    flags = "--instances ta01 --solver faulty --param once=/dev/shm/sound/node --runs 10 --work-limit 50"
    output = head.exec("sh", "-c", f"makespan submit --name uneven {flags} 2>&1")
    assert "10 of 10 runs done" in output
    assert re.search(r"Node broken \(\w+\) gets no more runs", output)
