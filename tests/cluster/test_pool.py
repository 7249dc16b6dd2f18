"""The pool on real actors. One local cluster serves all these tests, and the last one destroys it."""

import dataclasses
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import psutil
import pytest
import requests

from cluster import ActorPool, ClusterError, connect
from cluster.actors import admission
from cluster.messages import Cause, Failed, Notice, Pace, Progress, Started, Stopped
from cluster.nodes.settings import find_token
from solvers.contract.limits import Limits
from solvers.files.catalogue import load_instance
from solvers.running.registry import find_solver
from solvers.running.run import RunSpec
from tests.cluster.support import (
    PATIENCE,
    PROBLEM,
    assignment,
    environment,
    history,
    living,
    of_kind,
    poll_until,
    undisturbed_history,
    wait_for,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def connection(tmp_path_factory):
    settings = {**environment(tmp_path_factory.mktemp("home")), "RAY_metrics_report_interval_ms": "1000"}
    with mock.patch.dict(os.environ, settings, clear=True), connect(cores=2) as connection:
        yield connection


@pytest.fixture
def pool(connection):
    with ActorPool(connection, checkpoint_seconds=1.5, hang_seconds=2) as pool:
        yield pool


def start(pool, run):
    """Submits a run, and returns the reports up to its first slice."""
    pool.submit(run)
    return poll_until(pool, lambda reports: of_kind(Progress, reports, run.key))


def test_many_runs_share_two_actors_and_each_ends_once(pool):
    assert (pool.cores, pool.wanted) == (2, 4)
    for seed in range(12):
        pool.submit(assignment(seed, work=10, seed=seed))
    assert pool.wanted == 0
    reports = poll_until(pool)
    assert sorted(report.key for report in of_kind(Progress, reports) if report.slice.finished) == [
        *range(12)
    ]
    hosts = [report.host for report in of_kind(Started, reports)]
    assert len(hosts) == 12
    assert len({host.pid for host in hosts}) <= 2
    assert hosts[0].cpu
    assert {"makespan", "python", "numba", "numpy", "ray"} <= set(hosts[0].versions)


def test_a_stopped_run_goes_on_from_its_checkpoint_as_if_undisturbed(pool, monkeypatch):
    monkeypatch.setattr(admission, "_UNASKED_BYTES", 0)  # each slice waits for its turn
    spec = RunSpec(load_instance("ta41").problem, "tabu", {}, 3, Limits(work_limit=2_000_000))
    run = dataclasses.replace(assignment("run"), spec=spec)
    reports = start(pool, run)
    actor = psutil.Process(of_kind(Started, reports)[0].host.pid)
    pool.stop()
    reports += poll_until(pool)
    *_, saved, end = reports
    assert end == Stopped("run")
    pool.submit(dataclasses.replace(run, checkpoint=saved.checkpoint))
    reports += poll_until(pool)
    assert reports[-1].slice.finished
    assert actor.memory_info().rss < 400e6
    assert history(reports) == undisturbed_history(spec)


def test_checkpoints_come_at_their_interval_and_search_goes_on_unpolled(pool):
    reports = start(pool, assignment("run"))
    assert of_kind(Progress, reports)[0].checkpoint is None
    actor = psutil.Process(of_kind(Started, reports)[0].host.pid)
    before = sum(actor.cpu_times()[:2])
    wait_for(lambda: sum(actor.cpu_times()[:2]) > before + 6)  # longer than a hang
    reports += poll_until(pool, lambda new: any(r.slice.cpu_seconds > 5 for r in of_kind(Progress, new)))
    assert any(report.checkpoint for report in of_kind(Progress, reports))
    assert not of_kind(Failed, reports)
    numbers = [number for number, *_ in history(reports)]
    assert numbers == list(range(of_kind(Progress, reports)[-1].slice.event_count))


def test_the_next_run_begins_without_the_coordinator(pool, tmp_path):
    marker = tmp_path / "began"
    start(pool, assignment("endless"))
    start(pool, assignment("first", work=200))
    pool.submit(assignment("second", work=10, once=str(marker)))
    poll_until(pool, lambda _: not pool._waiting)
    assert "first" in pool._tickets
    wait_for(marker.exists)


def test_a_new_pace_changes_the_cores_and_the_interval_of_runs_in_progress(pool):
    pool.pace = Pace(checkpoint_seconds=3600)
    reports = start(pool, assignment("a")) + start(pool, assignment("b"))
    assert not any(report.checkpoint for report in of_kind(Progress, reports))
    pool.pace = Pace(checkpoint_seconds=0.5, max_cores=1)
    reports = poll_until(
        pool, lambda new: of_kind(Stopped, new) and any(r.checkpoint for r in of_kind(Progress, new, "a"))
    )
    assert of_kind(Stopped, reports) == [Stopped("b")] and of_kind(Progress, reports, "b")[-1].checkpoint
    pool.submit(assignment("c"))
    pool.poll()
    assert (pool.cores, len(pool._fleet)) == (1, 1)


def test_waiting_and_dropped_runs(pool):
    for key in "abcd":
        pool.submit(assignment(key))
    with pytest.raises(ValueError, match="already holds"):
        pool.submit(assignment("a"))
    poll_until(pool, lambda reports: len(of_kind(Started, reports)) == 2)
    pool.stop(["c"])
    pool.drop("a")
    pool.drop("d")
    pool.submit(assignment("a", work=10))
    reports = poll_until(pool, lambda _: len(pool) == 1)
    assert [r for r in reports if r.key in "cd"] == [Stopped("c")]
    assert [r.slice.work for r in of_kind(Progress, reports, "a")] == [10]


def test_each_fault_is_reported_with_its_cause_and_other_runs_go_on(pool):
    for fault in ("hang", "raise", "crash", "freeze", "none"):
        pool.submit(assignment(fault, work=20, fault=fault))
    pool.submit(assignment("damaged", checkpoint=b"rubbish"))
    reports = poll_until(pool)
    failures = {report.key: report for report in of_kind(Failed, reports)}
    assert {key: failure.cause for key, failure in failures.items()} == {
        "hang": Cause.HUNG,
        "freeze": Cause.HUNG,
        "raise": Cause.RAISED,
        "crash": Cause.CRASHED,
        "damaged": Cause.BAD_CHECKPOINT,
    }
    assert failures["raise"].message.startswith("RuntimeError: a fault on demand\nTraceback")
    assert of_kind(Progress, reports, "none")[-1].slice.finished
    wait_for(lambda: not any(psutil.pid_exists(failures[key].host.pid) for key in ("hang", "freeze")))


def test_a_users_solver_leaves_its_output_and_its_own_traceback_however_it_ends(pool, tmp_path):
    file, stuck = Path(__file__).with_name("troubles.py"), tmp_path / "stuck"
    faults = ("hang", "crash", "raise", None)
    solvers = {fault: ("Troubled", {"fault": fault, "mark": str(stuck)}) for fault in faults}
    pool._hang_seconds = PATIENCE  # loading a solver on a busy machine is no hang
    for key, (name, parameters) in (solvers | {"asleep": ("sleeper", {})}).items():
        spec = RunSpec(PROBLEM, find_solver(f"{file}:{name}"), parameters, 1, Limits(60), hang_seconds=1)
        pool.submit(dataclasses.replace(assignment(key), spec=spec))
    reports = poll_until(pool, lambda _: len(pool) == 1 and stuck.exists())
    pool._hang_seconds = 0
    ends = {report.key: report for report in reports + poll_until(pool) if not isinstance(report, Notice)}
    assert {key: ends[key].output[:12] for key in faults} == dict.fromkeys(faults, "first words\n")
    assert ends[None].output.endswith("noise\n\nlast words") and len(ends[None].output) < 17_000
    assert ends["asleep"].cause == Cause.HUNG
    for key, cause, line in [
        ("hang", Cause.HUNG, "sleep(1000)"),
        ("crash", Cause.CRASHED, "string_at(0)"),
        ("raise", Cause.RAISED, 'raise KeyError("oops")'),
    ]:
        _, heading, frame, source, *_ = ends[key].message.splitlines()
        assert ends[key].cause == cause and heading.startswith("Traceback") and line in source
        assert frame.startswith('  File "troubles.py"') and "solvers/" not in ends[key].message
    wait_for(lambda: not psutil.pid_exists(ends["hang"].host.pid))


def test_a_retry_runs_on_the_same_node_where_there_is_no_other(pool, tmp_path):
    run = assignment("run", work=10, fault="raise", once=str(tmp_path / "raised"))
    ends = []
    for _ in range(2):
        pool.submit(run)
        ends.append(type(poll_until(pool)[-1]))
    assert ends == [Failed, Progress]


def test_compiling_is_announced_and_is_no_hang_and_need_not_be_waited_for(connection):
    with ActorPool(connection, hang_seconds=1) as pool:
        pool.submit(assignment("kept", work=10, fault="compile", at_work=0))
        pool.submit(assignment("stopped", work=10, fault="compile", at_work=0))
        reports = poll_until(
            pool, lambda reports: of_kind(Notice, reports) and len(of_kind(Started, reports)) == 2
        )
        pool.stop(["stopped"])
        reports += poll_until(pool)
    assert ["Compiling" in notice.message for notice in of_kind(Notice, reports)] == [True]
    assert Stopped("stopped") in reports
    assert not of_kind(Progress, reports, "stopped")
    assert of_kind(Progress, reports, "kept")[-1].slice.finished


def test_the_dashboard_and_the_metrics_tell_what_runs(pool, connection):
    import ray

    reports = start(pool, assignment("run", seed=7))
    actor = psutil.Process(of_kind(Started, reports)[0].host.pid)
    assert actor.environ()["OPENBLAS_NUM_THREADS"] == "1"
    page = f"{connection.dashboard_url}/nodes/{connection.members[0].id}"
    assert requests.get(page).status_code == 401
    headers = {"Authorization": f"Bearer {find_token().secret}"}

    def title_is_shown():
        reports.extend(pool.poll())
        title = f"ray::trial tiny faulty seed=7 best={of_kind(Progress, reports)[-1].slice.best.objective}"
        return title in requests.get(page, headers=headers).text

    wait_for(title_is_shown, pause=0.5)
    node = psutil.Process(connection._node.pid)
    before = set(node.children(recursive=True))  # modules start only when a page needs them
    wait_for(lambda: requests.get(f"{connection.dashboard_url}/api/prometheus/sd", headers=headers).json(), 1)
    assert set(node.children(recursive=True)) - before
    metrics = f"http://127.0.0.1:{ray.nodes()[0]['MetricsExportPort']}/metrics"
    names = ("ray_makespan_search_seconds_total{", "ray_makespan_work_total{", "ray_makespan_busy_cores{")

    def metrics_are_exported():
        pool.poll()
        text = requests.get(metrics, headers=headers).text
        return all(name in text for name in names)

    wait_for(metrics_are_exported, pause=0.5)


def test_a_later_generation_takes_the_cores_of_its_own_predecessor_only(connection):
    with ActorPool(connection, owner="a", generation=1) as frozen, ActorPool(connection, owner="b") as other:
        start(frozen, assignment("run"))
        bystander = of_kind(Started, start(other, assignment("run")))[0].host.pid
        with ActorPool(connection, owner="a", generation=2) as successor:
            start(successor, assignment("run"))
        assert [failure.cause for failure in of_kind(Failed, poll_until(frozen))] == [Cause.CRASHED]
        assert living([psutil.Process(bystander)])


def test_idle_actors_are_released(pool):
    pool.submit(assignment("run", work=10))
    pid = of_kind(Started, poll_until(pool))[0].host.pid
    poll_until(pool, lambda _: not psutil.pid_exists(pid))


def test_the_death_of_the_head_fails_every_run_and_leaves_no_process():
    """Ray may end a driver whose head has died, so that driver must not be the whole suite's process."""
    command = [sys.executable, "-m", "pytest", "-v", "-o", "python_functions=check_*", __file__]
    output = subprocess.run(command, capture_output=True, text=True, timeout=600).stdout
    assert "check_the_death_of_the_head PASSED" in output, output


def check_the_death_of_the_head(pool, connection):
    start(pool, assignment("a"))
    for key in "bc":
        pool.submit(assignment(key))
    processes = psutil.Process(connection._node.pid).children(recursive=True)
    next(process for process in processes if process.name() == "gcs_server").send_signal(signal.SIGKILL)
    failures = of_kind(Failed, poll_until(pool))
    assert sorted((failure.key, failure.cause) for failure in failures) == [
        (key, Cause.CLUSTER_LOST) for key in "abc"
    ]
    with pytest.raises(ClusterError, match="has died"):
        pool.poll()
    wait_for(lambda: not living(processes) and connection._node.exit_code() is not None)
    assert connection._node.log.exists()
    shutil.rmtree(connection._node.folder)
