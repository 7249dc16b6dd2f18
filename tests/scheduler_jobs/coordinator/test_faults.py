"""The table of docs/faults.md, with the real command, Ray, PostgreSQL and signals.

A cluster is slow to start, so a campaign meets several faults in turn, and most share one cluster.
"""

import contextlib
import json
import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.embedded import Embedded
from scheduler_jobs.store.lease import LEASE_SECONDS
from solvers import solve
from solvers.contract import checkpoint
from solvers.running import registry
from tests import faulty
from tests.scheduler_jobs.harness import (
    Commands,
    is_gone,
    query,
    results,
    run_inline,
    scalar,
    submit,
    wait_for,
)
from tests.solvers.running.suite.cases import QUICK

pytestmark = pytest.mark.slow

CAMPAIGN = """
name = "{name}"
instances = "ta01"
runs = {runs}
work_limit = {work}
checkpoint_interval = "0.5s"

[[solvers]]
solver = "faulty"
name = "steady"
parameters.step_seconds = {step_seconds}
"""


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    """A cluster on loopback, as the `Commands` that started it."""
    commands = Commands(tmp_path_factory.mktemp("head"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MAKESPAN_HOME", str(commands.folder))
        patch.delenv("MAKESPAN_DATABASE_URL", raising=False)
        commands.run("cluster", "head", "--host=127.0.0.1", "--port=0", "--dashboard-port=0", "--cores=2")
    yield commands
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MAKESPAN_HOME", str(commands.folder))
        commands.run("cluster", "stop")
    commands.end_all()


@pytest.fixture
def on_cluster(head, monkeypatch):
    monkeypatch.setenv("MAKESPAN_HOME", str(head.folder))
    monkeypatch.setenv("RAY_ADDRESS", "auto")


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    """Writes the file of a campaign `c`, at 100 units of work a second. Gives its undisturbed results."""
    monkeypatch.syspath_prepend(Path(faulty.__file__).parent / "site")
    monkeypatch.setitem(registry._CLASSES, "faulty", "faulty_solver:Faulty")

    def prepare(database, work, runs=1):
        for name, step_seconds in (("twin", 0), ("c", 0.01)):
            text = CAMPAIGN.format(name=name, runs=runs, work=work, step_seconds=step_seconds)
            (tmp_path / f"{name}.toml").write_text(text)
        submit(database, file=tmp_path / "twin.toml")
        run_inline(database, "twin")
        return results(database.url, "twin")

    return prepare


def wait_for_checkpoint(url, attempt):
    """Until that attempt of the first run has made a checkpoint of its own."""
    made = """
        SELECT 1 FROM run_attempts a JOIN checkpoints k USING (run_id)
        WHERE campaign = 'c' AND seed = 1 AND attempt = %s AND k.work > a.start_work
    """
    wait_for(lambda: query(url, made, attempt), f"a checkpoint of attempt {attempt}")


def attempts(url, columns="outcome"):
    return query(
        url, f"SELECT {columns} FROM run_attempts WHERE campaign = 'c' AND seed = 1 ORDER BY attempt"
    )


def state(commands):
    return json.loads(commands.run("status", "c", "--json").output())["state"]


def with_title(commands, title):
    found = []
    for process in commands.processes():
        with contextlib.suppress(psutil.NoSuchProcess):
            if title in " ".join(process.cmdline()):
                found.append(process)
    return found


def named(processes, name):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.name() == name:
                return process
    raise AssertionError(f"no process is named {name}")


def test_a_local_campaign_outlives_sigkill_the_death_of_ray_and_that_of_its_server(commands, prepare):
    with open_database() as database:
        url, undisturbed = database.url, prepare(database, work=1200)

        coordinator = commands.start("submit", "c.toml")
        wait_for_checkpoint(url, 1)
        family = commands.processes()
        coordinator.kill()
        assert state(commands) == "interrupted"
        assert query(url, "SELECT state FROM run_results WHERE campaign = 'c'") == [("queued",)]
        wait_for(lambda: all(map(is_gone, family)), "the orphans to end")

        coordinator = commands.start("resume", "c")
        wait_for_checkpoint(url, 2)
        family = commands.processes()
        named(family, "gcs_server").kill()
        assert "makespan resume" in commands.finish(coordinator, 1).errors()
        assert state(commands) == "interrupted"
        wait_for(lambda: all(map(is_gone, family)), "the orphans to end")

        coordinator = commands.start("resume", "c")
        wait_for_checkpoint(url, 3)
        Embedded().server.process().kill()
        assert "The database is back" in commands.finish(coordinator).errors()
        assert results(url, "c") == undisturbed
        assert attempts(url, "start_work > 0") == [(False,), (True,), (True,)]
    assert Embedded().server.process() is None


def test_ctrl_c_saves_and_leaves_no_process_and_a_resume_gets_the_rest_of_the_time(commands):
    # A run that is compiling cannot be saved, and Ctrl-C does not wait for it.
    solve("ta01", "ists", parameters=QUICK["ists"], work_limit=20_000)
    limits = ["--runs=1", "--time-limit=8s"]
    coordinator = commands.start("submit", "--name=c", "--instances=ta41", "--solver=ists", *limits)
    wait_for(lambda: "Dashboard" in coordinator.errors())
    url = Embedded().server.url
    wait_for(lambda: scalar(url, "SELECT cpu_seconds FROM runs") > 0)
    server = Embedded().server.process()
    family = [*commands.processes(), server, *server.children()]
    os.killpg(coordinator.pid, signal.SIGINT)
    assert "c: interrupted" in commands.finish(coordinator, 1).output()
    wait_for(lambda: all(map(is_gone, family)), "all processes to end")

    assert "Dashboard: http://127.0.0.1:" in commands.run("resume", "c", "--detach").errors()
    assert "c: done" in commands.run("status", "c", "--watch").output()
    wait_for(lambda: Embedded().server.process() is None, "the background process to stop the server")
    with open_database():
        first, second = attempts(url, "outcome, start_cpu_seconds, cpu_seconds")
    assert first[:2] == ("interrupted", 0)
    assert second[:2] == ("done", first[2])
    assert 0 < first[2] < 8 <= second[2] < 8.5


def test_a_run_outlives_its_actor_sigterm_and_a_restart_of_postgresql(
    commands, head, on_cluster, database, url, server, prepare
):
    undisturbed = prepare(database, work=1000)
    coordinator = commands.start("submit", "c.toml")
    wait_for_checkpoint(url, 1)
    [actor] = wait_for(lambda: with_title(head, "ray::c ta01"))
    actor.kill()
    wait_for_checkpoint(url, 2)
    coordinator.terminate()
    commands.finish(coordinator, 1)

    coordinator = commands.start("resume", "c")
    wait_for_checkpoint(url, 3)
    server.stop()
    lease_over = time.monotonic() + LEASE_SECONDS
    wait_for(lambda: "The database is away" in coordinator.errors())
    wait_for(lambda: not with_title(head, "ray::c ta01"), "the search to end without the database")
    wait_for(lambda: time.monotonic() > lease_over)
    server.start()
    commands.finish(coordinator)
    assert results(url, "c") == undisturbed
    crashed, stopped, done = attempts(url, "outcome, start_work, work")
    assert (crashed[0], stopped[0], done[0]) == ("process crashed", "interrupted", "done")
    assert 0 < stopped[1] < stopped[2] == done[1]  # SIGTERM lost nothing


def test_a_kill_costs_at_most_one_checkpoint_interval_and_the_run_gets_the_rest_of_its_time(
    commands, on_cluster, database, url, tmp_path
):
    killed_at, interval, limit = 190, 50, 250  # in units of work, each about 0.01 s
    settings = ["fault=crash", f"at_work={killed_at}", f"once={tmp_path / 'once'}"]
    flags = ["--name=c", "--instances=ta01", "--solver=faulty", "--runs=1", "--checkpoint-interval=0.5s"]
    commands.run("submit", *flags, "--time-limit=2.5s", *(f"--param={setting}" for setting in settings))
    crashed, done = attempts(url, "outcome, start_work, work, cpu_seconds")
    assert (crashed[0], done[0]) == ("process crashed", "done")
    assert killed_at - interval - 10 <= done[1] <= killed_at  # a checkpoint may have been on its way
    assert done[2] < limit + interval  # a whole new limit would reach far beyond
    assert 2.5 <= done[3] < 3


def test_a_second_coordinator_is_refused_and_a_frozen_one_is_replaced(
    commands, on_cluster, database, url, prepare
):
    undisturbed = prepare(database, work=900)
    first = commands.start("submit", "c.toml")
    wait_for_checkpoint(url, 1)
    assert f"already being run by process {first.pid}" in commands.run("resume", "c", code=1).errors()
    first.send_signal(signal.SIGSTOP)
    second = commands.start("resume", "c")
    wait_for(lambda: scalar(url, "SELECT fence FROM campaigns WHERE name = 'c'") == 2, "the takeover")
    first.send_signal(signal.SIGCONT)
    assert "writes of this one are refused" in commands.finish(first, 1).errors()
    commands.finish(second)
    assert results(url, "c") == undisturbed
    assert attempts(url) == [("interrupted",), ("done",)]


def test_faulty_solvers_fail_with_their_cause_while_other_runs_go_on(
    commands, on_cluster, database, url, prepare, tmp_path
):
    undisturbed = prepare(database, work=20)
    with (tmp_path / "c.toml").open("a") as file:
        for fault in ("raise", "crash", "hang", "wrong"):
            # Each try at a crash or a hang costs a new actor, so those two happen once, as the last try.
            once = tmp_path / fault if fault in ("crash", "hang") else ""
            file.write(f'[[solvers]]\nsolver = "faulty"\nname = "{fault}"\n')
            file.write(f'parameters = {{ fault = "{fault}", once = "{once}" }}\n')
    submit(database, file=tmp_path / "c.toml")
    on_its_last_try = (
        "UPDATE runs SET failures = %s WHERE id IN (SELECT run_id FROM run_results WHERE configuration = %s)"
    )
    for failures, fault in ((4, "crash"), (2, "hang")):
        query(url, on_its_last_try, failures, fault)
    done = commands.run("submit", "c.toml", "--hang-timeout=2s", "--checkpoint-interval=1h", code=1)
    assert "failed: ta01, raise, seed 1: solver raised: RuntimeError: a fault on demand" in done.output()
    history = """
        SELECT configuration, array_agg(outcome ORDER BY attempt)
        FROM run_attempts WHERE campaign = 'c' GROUP BY 1
    """
    assert dict(query(url, history)) == {
        "steady": ["done"],
        "raise": 3 * ["solver raised"],
        "wrong": 3 * ["wrong result"],
        "crash": ["process crashed"],
        "hang": ["hung"],
    }
    errors = dict(query(url, "SELECT configuration, error FROM run_results WHERE state = 'failed'"))
    assert "Traceback" in errors["raise"] and "invalid schedule" in errors["wrong"]
    assert errors["crash"].startswith("process crashed: ") and errors["hang"].startswith("hung: ")
    assert scalar(url, "SELECT min(objective) FROM solutions") > 1

    query(url, """UPDATE configurations SET parameters = parameters || '{"fault": "none"}'""")  # the mending
    assert "nothing left to run" in commands.run("resume", "c", code=1).errors()
    commands.run("resume", "c", "--retry-failed")
    assert dict(query(url, history))["raise"] == [*3 * ["solver raised"], "done"]
    for view, rows in results(url, "c").items():
        assert sorted(row[2:] for row in rows) == sorted(row[2:] for row in 5 * undisturbed[view])


def test_a_damaged_or_foreign_checkpoint_starts_a_new_leg(commands, on_cluster, database, url, prepare):
    def spoil_the_checkpoint(coordinator, attempt, change):
        wait_for_checkpoint(url, attempt)
        coordinator.terminate()
        commands.finish(coordinator, 1)
        query(
            url,
            "UPDATE checkpoints SET data = %s",
            change(bytes(scalar(url, "SELECT data FROM checkpoints"))),
        )

    def as_foreign(data):
        return checkpoint.encode(checkpoint.decode(data) | {"state_version": 99})

    prepare(database, work=500)
    spoil_the_checkpoint(commands.start("submit", "c.toml"), 1, lambda data: data[:-30])
    spoil_the_checkpoint(commands.start("resume", "c"), 3, as_foreign)
    assert "It goes on from its stored best schedule" in commands.run("resume", "c").errors()
    assert attempts(url, "outcome") == [*2 * [("interrupted",), ("bad checkpoint",)], ("done",)]
    starts, ends = zip(*attempts(url, "start_work, work"), strict=True)
    assert starts == (0, *ends[:-1]) and ends[-1] == 500
    reasons = attempts(url, "error")
    assert "damaged" in reasons[1][0] and "version 99" in reasons[3][0]


def test_detach_fails_with_the_log_of_a_ray_job_that_dies_at_once(commands, on_cluster, url, monkeypatch):
    name = scalar(url, "SELECT current_database()")
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", url.replace(f"/{name}?", "/?"))
    monkeypatch.setenv("PGDATABASE", name)  # which the job does not get
    flags = ["--instances=ta01", "--solver=faulty", "--work-limit=1", "--detach"]
    said = commands.run("submit", *flags, code=1).errors()
    assert "ended before it began" in said and 'database "makespan" does not exist' in said


def test_a_ray_job_shows_its_password_nowhere_and_can_be_cancelled(
    commands, head, on_cluster, database, url, prepare, monkeypatch
):
    password = f"secret{time.time_ns()}"
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", url.replace("@", f":{password}@"))
    prepare(database, work=1)
    said = commands.run("submit", "c.toml", "--work-limit=100000", "--detach").errors()
    assert "Ray job" in said and "Dashboard: http://127.0.0.1:" in said and password not in said
    watcher = commands.start("status", "c", "--watch")
    wait_for_checkpoint(url, 1)
    assert not with_title(head, password)
    commands.run("cancel", "c")
    assert attempts(url) == [("cancelled",)]
    assert "c: cancelled" in commands.finish(watcher).output()

    raylet = named(head.processes(), "raylet")
    [folder] = [word.partition("=")[2] for word in raylet.cmdline() if word.startswith("--log_dir=")]
    logs = [path for path in Path(folder).rglob("*") if path.is_file()]
    assert any(path.name.startswith("job-driver") for path in logs)
    assert [path for path in logs if password.encode() in path.read_bytes()] == []
