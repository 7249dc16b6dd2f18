"""What works, and what is refused, with Linux's own calls taken away. No Mac has run these."""

import json

import psutil
import pytest

from tests import mac
from tests.scheduler_jobs.harness import is_gone, wait_for

pytestmark = pytest.mark.slow

# It never ends by itself, and leaves an orphan behind.
SOLVER = """
import itertools, os, subprocess

def in_turn(problem):
    subprocess.run(f"sleep 600 >/dev/null 2>&1 & echo $! >> {os.environ['ORPHANS']}", shell=True)
    yield [0, *itertools.accumulate(problem.duration.tolist())][:-1]
    while True:
        pass
"""


@pytest.fixture
def on_a_mac(commands, tmp_path):
    (tmp_path / "own.py").write_text(SOLVER)
    settings = mac.environment() | {"ORPHANS": tmp_path / "orphans"}
    under = ["env", *(f"{name}={value}" for name, value in settings.items())]
    return lambda *arguments, code=0: commands.run(*arguments, code=code, under=under)


def test_a_local_campaign_stops_a_function_at_its_limit_and_leaves_nothing(on_a_mac, commands, tmp_path):
    on_a_mac(
        "submit", "--name=c", "--instances=ta01", "--solver=own.py:in_turn", "--runs=1", "--time-limit=0.3"
    )
    (orphan,) = map(int, (tmp_path / "orphans").read_text().split())
    assert not psutil.pid_exists(orphan) or is_gone(psutil.Process(orphan))
    wait_for(lambda: all(map(is_gone, commands.processes())), "Ray's processes to end")
    query = "SELECT state, objective, cpu_seconds FROM run_results"
    (run,) = json.loads(on_a_mac("sql", query, "--format=json").output())
    assert run["state"] == "done" and run["objective"] > 1231 and 0.29 <= run["cpu_seconds"] < 2


def test_solve_takes_several_cores(on_a_mac):
    assert (
        json.loads(on_a_mac("solve", "random-4x4-1", "--cores=2", "--json").output())["status"] == "optimal"
    )


@pytest.mark.parametrize("command", [["head", "--host=127.0.0.1"], ["worker", "127.0.0.1:9", "--wait=1s"]])
def test_lasting_nodes_are_refused_by_name(on_a_mac, command):
    assert f"`makespan cluster {command[0]}` needs Linux" in on_a_mac("cluster", *command, code=1).errors()
