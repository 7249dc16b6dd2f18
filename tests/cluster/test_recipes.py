"""What can be checked of the recipes with no Docker engine or Kubernetes."""

import os
import re
import shutil
import subprocess
from importlib.metadata import version

import pytest
import yaml

from tests.cluster import compose
from tests.support import ROOT

SECRETS = {"POSTGRES_PASSWORD": "one", "RAY_AUTH_TOKEN": "two"}


def compose_config(variables, folder):
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    (folder / "empty").touch()  # in place of the user's .env
    command = ["docker-compose", "--env-file", folder / "empty", "--file", compose.FILE, "config"]
    return subprocess.run(
        command, env={"PATH": os.environ["PATH"], **variables}, capture_output=True, text=True
    )


@pytest.mark.system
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


@pytest.mark.system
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
