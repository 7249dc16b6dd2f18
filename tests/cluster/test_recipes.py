"""What can be checked of the recipes with no Docker engine, Slurm or Kubernetes."""

import os
import re
import shutil
import subprocess
from importlib.metadata import version

import pytest
import yaml

from tests.cluster import compose
from tests.cluster.support import PATIENCE, wait_for
from tests.support import ROOT

SECRETS = {"POSTGRES_PASSWORD": "one", "RAY_AUTH_TOKEN": "two"}
# Stand-ins that note their calls. Nodes and `resume` run until they are signalled.
STAND_IN = """#!/usr/bin/env bash
echo "${0##*/} $* [${RAY_ADDRESS-}] [${RAY_AUTH_TOKEN-}]" >> "$CALLS"
case "$1 $2" in
    "cluster token") echo secret; exit ;;
    "cluster nodes") echo '[{"role": "head"}]'; exit ;;
    resume*) trap 'sleep 0.3; echo saved >> "$CALLS"; exit 7' TERM; echo searching >> "$CALLS" ;;
    *) trap 'echo stopped >> "$CALLS"; exit' TERM ;;
esac
for _ in {1..1200}; do sleep 0.1; done
"""


def compose_config(variables, folder):
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    (folder / "empty").touch()  # in place of the user's .env
    command = ["docker-compose", "--env-file", folder / "empty", "--file", compose.FILE, "config"]
    return subprocess.run(
        command, env={"PATH": os.environ["PATH"], **variables}, capture_output=True, text=True
    )


def test_the_compose_file_is_valid_and_publishes_on_loopback_only(tmp_path):
    done = compose_config(SECRETS, tmp_path)
    assert done.returncode == 0, done.stderr
    services = compose.services(SECRETS)
    assert set(yaml.safe_load(done.stdout)["services"]) == set(services)
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:5432:5432", "127.0.0.1:8265:8265"]
    assert not {"ports", "container_name"} & set(services["worker"])  # either would forbid --scale
    assert all("shm_size" in service for service in services.values())
    assert "one" not in services["worker"]["environment"].values()


@pytest.mark.parametrize("missing", SECRETS)
def test_the_compose_file_has_no_secret_of_its_own(missing, tmp_path):
    done = compose_config({name: value for name, value in SECRETS.items() if name != missing}, tmp_path)
    assert done.returncode != 0
    assert "choose a" in done.stderr


def test_the_dockerfile_copies_all_that_the_wheel_is_built_from():
    lines = re.findall(r"^COPY (.*) \S+$", (ROOT / "cluster/Dockerfile").read_text(), re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    assert all((ROOT / name).exists() for name in copied)
    assert copied >= {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"tests"}


def test_the_kuberay_manifest_fits_this_release_and_has_a_token():
    spec = yaml.safe_load((ROOT / "cluster/recipes/kuberay.yaml").read_text())["spec"]
    assert spec["rayVersion"].split(".")[:2] == version("ray").split(".")[:2]
    assert spec["authOptions"] == {"mode": "token"}
    groups = [spec["headGroupSpec"], *spec["workerGroupSpecs"]]
    images = {container["image"] for group in groups for container in group["template"]["spec"]["containers"]}
    assert images == {f"makespan:{version('makespan')}"}


def test_the_slurm_script_lets_the_coordinator_save_before_it_stops_the_nodes(tmp_path):
    calls = tmp_path / "calls"
    calls.touch()
    for name in ("makespan", "srun"):
        (tmp_path / name).write_text(STAND_IN)
        (tmp_path / name).chmod(0o755)
    env = {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "CALLS": str(calls),
        "MAKESPAN_DATABASE_URL": "postgresql://db/makespan",
        "SLURMD_NODENAME": "n1",
        "SLURM_JOB_ID": "12",
        "SLURM_JOB_NUM_NODES": "3",
    }
    with subprocess.Popen([ROOT / "cluster/recipes/slurm.sh", "resume", "long"], env=env) as job:
        wait_for(lambda: all(word in calls.read_text() for word in ("searching", "srun", "cluster head")))
        job.terminate()
        assert job.wait(PATIENCE) == 7
    lines = calls.read_text().splitlines()
    assert lines[-3:] == ["saved", "stopped", "stopped"]
    assert "makespan resume long [n1:20012] [secret]" in lines
    (workers,) = [line for line in lines if line.startswith("srun --nodes 2 ")]
    assert workers.endswith("makespan cluster worker n1:20012 --foreground [n1:20012] [secret]")
