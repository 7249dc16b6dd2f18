"""`makespan cluster`, with a head on loopback."""

import json
import socket
import stat
import subprocess
import sys

import psutil
import pytest

from cluster.nodes import records
from cluster.nodes.addresses import Address, knock
from solvers.errors import InputError
from tests.cluster.support import MAKESPAN, environment, living, makespan, searching, wait_for

pytestmark = pytest.mark.slow

ON_LOOPBACK = ["--host=127.0.0.1", "--port=0", "--dashboard-port=0", "--cores=1"]


@pytest.fixture
def env(tmp_path):
    return {**environment(tmp_path), "HOME": str(tmp_path)}


def refusal(done, code):
    assert (done.returncode, done.stdout) == (code, ""), done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def test_a_head_outlives_its_command_and_stop_lets_a_campaign_save(tmp_path):
    env = environment(tmp_path)
    head = ["prlimit", "--nofile=1024:", *MAKESPAN, "cluster", "head", *ON_LOOPBACK]
    started = subprocess.run(head, env=env, capture_output=True, text=True)
    try:
        assert started.returncode == 0, started.stderr
        token = makespan(env, "cluster", "token").stdout.strip()
        assert token not in started.stderr
        (node,) = json.loads(makespan(env, "cluster", "nodes", "--json").stdout)
        assert (node["role"], node["state"], node["address"], node["cores"]) == (
            "head",
            "alive",
            "127.0.0.1",
            1,
        )
        wrong = makespan({**env, "RAY_AUTH_TOKEN": "wrong"}, "cluster", "nodes")
        assert "refuses the token in RAY_AUTH_TOKEN" in refusal(wrong, 1)
        assert "No node" in makespan(environment(tmp_path / "other"), "cluster", "stop").stderr

        (path,) = tmp_path.glob("cluster/nodes/*/*.json")
        keeper = psutil.Process(json.loads(path.read_text())["pid"])
        for process in keeper.children(recursive=True):
            soft, hard = process.rlimit(psutil.RLIMIT_NOFILE)
            assert soft >= min(hard, 10_000)
        by_own_name = records.find_head("127.0.1.1:" + json.loads(path.read_text())["head"].split(":")[1])
        assert knock(by_own_name) is None
        url = makespan(env, "db", "url").stdout.strip()
        user = {**env, "RAY_ADDRESS": "auto", "MAKESPAN_DATABASE_URL": url}
        user["RAY_API_SERVER_ADDRESS"] = "nonsense://"  # it must not lead the job away from our head
        flags = "--name long --instances ta01 --solver faulty --runs 1 --time-limit 1h --detach"
        submitted = makespan(user, "submit", *flags.split())
        assert submitted.returncode == 0, submitted.stderr
        wait_for(lambda: searching(keeper))
        processes = [keeper, *keeper.children(recursive=True)]
        assert "Stopped a head" in makespan(env, "cluster", "stop").stderr
        wait_for(lambda: not living(processes))
        saved = makespan(user, "sql", "SELECT count(*) AS saved FROM checkpoints", "--format=json")
        assert json.loads(saved.stdout) == [{"saved": 1}]
    finally:
        makespan(env, "cluster", "stop")
        makespan(env, "db", "stop")


def test_stop_spares_a_process_that_has_taken_over_a_number(tmp_path, monkeypatch):
    monkeypatch.setenv("MAKESPAN_HOME", str(tmp_path))
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        record = records.Record("head", "127.0.0.1:6379", other.pid, str(tmp_path / "gone"))
        record.save()
        records.stop([record])
        assert records.running() == []
        other.communicate(b"\n")
    assert other.returncode == 0


def test_the_token_is_made_once_and_for_its_owner_alone(env, tmp_path):
    tokens = {makespan(env, "cluster", "token").stdout for _ in range(2)}
    path = tmp_path / "cluster" / "token"
    assert tokens == {path.read_text()}
    (tmp_path / ".ray").mkdir()
    (tmp_path / ".ray" / "auth_token").write_text("made later, by Ray")
    assert makespan(env, "cluster", "token").stdout in tokens
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_refusals_name_their_cause(env):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))  # and it does not listen
        port = taken.getsockname()[1]
        address = f"127.0.0.1:{port}"
        head = makespan(env, "cluster", "head", *ON_LOOPBACK, f"--port={port}")
        assert f"cannot listen on {address}" in refusal(head, 1)
        assert "token is needed" in refusal(makespan(env, "cluster", "worker", address), 1)
        worker = makespan({**env, "RAY_AUTH_TOKEN": "any"}, "cluster", "worker", address, "--wait=1ms")
        assert f"no Ray head answers at {address}" in refusal(worker, 1)
    assert "Set RAY_ADDRESS" in refusal(makespan(env, "cluster", "nodes"), 1)


@pytest.mark.parametrize(
    "text", ["", ":6379", "head:", "head:port", "head:70000", "10.0..1:6379", "ray://head:10001"]
)
def test_a_bad_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        Address.parse(text)
