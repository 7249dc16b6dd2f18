import os
import platform
import signal
import stat
import subprocess
import sys

import psutil
import pytest

from scheduler_jobs.database import server as server_module
from scheduler_jobs.database.claims import Claims
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.embedded import Embedded
from scheduler_jobs.database.server import Server, program
from solvers.errors import Failure
from tests.scheduler_jobs.harness import scalar, wait_for

pytestmark = pytest.mark.slow

# Runs a command with unshare(2) refused by a seccomp filter, as Docker does.
WITHOUT_NAMESPACES = """
import ctypes, errno, os, struct, sys
load_number, jump_if_equal, answer = 0x20, 0x15, 0x06
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in [
    (load_number, 0, 0, 0), (jump_if_equal, 0, 1, int(sys.argv[1])),
    (answer, 0, 0, 0x50000 | errno.EPERM), (answer, 0, 0, 0x7FFF0000),
]))
libc, zero = ctypes.CDLL(None), ctypes.c_ulong(0)
assert libc.prctl(38, ctypes.c_ulong(1), zero, zero, zero) == 0
assert libc.prctl(22, ctypes.c_ulong(2), struct.pack("HP", 4, ctypes.addressof(code))) == 0
os.execv(sys.argv[2], sys.argv[2:])
"""
UNSHARE_NUMBER = {"x86_64": 272, "aarch64": 97}.get(platform.machine())


def test_two_first_commands_at_once_share_one_server_and_the_last_stops_it(commands):
    for process in [commands.start("sql", "SELECT count(*) FROM runs", "--format=csv") for _ in range(2)]:
        assert commands.finish(process).output() == "count\n0\n"
    server = Embedded().server
    assert server.process() is None
    with open_database() as database:
        commands.run("status")
        assert "stops with the last" in commands.run("db", "stop").errors()
        assert scalar(database.url, "SELECT 1") == 1
    assert server.process() is None


def test_db_url_keeps_a_private_server_up_for_psql_in_a_long_and_odd_home(commands, tmp_path, monkeypatch):
    parent = tmp_path / ("it's a $long, é 100% name " * 5)
    parent.mkdir(mode=0o700)
    monkeypatch.setenv("MAKESPAN_HOME", str(parent / "home"))
    server = Embedded().server
    try:
        url = commands.run("db", "url").output().strip()
        commands.run("status")
        psql = [program("psql"), url, "-XAtc", "SELECT count(*) FROM run_results"]
        assert subprocess.check_output(psql, text=True) == "0\n"
        assert server.process().net_connections("inet") == []
        for folder in (parent, server.folder, server.socket_folder):
            assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    finally:
        commands.run("db", "stop")
    assert server.process() is None
    assert not server.socket_folder.exists()


@pytest.mark.system
@pytest.mark.skipif(os.geteuid() != 0 or UNSHARE_NUMBER is None, reason="needs root, on a known processor")
def test_root_keeps_its_data_where_user_namespaces_are_forbidden(commands, tmp_path):
    forbidding = [sys.executable, "-c", WITHOUT_NAMESPACES, str(UNSHARE_NUMBER)]
    tmp_path.chmod(0o700)
    commands.run("sql", "--write", "CREATE TABLE kept AS SELECT 7 AS value", under=forbidding)
    commands.run("db", "url", under=forbidding)
    assert Embedded().server.process().username() == "nobody"
    commands.run("db", "stop", under=forbidding)
    assert commands.run("sql", "TABLE kept", "--format=csv").output() == "value\n7\n"
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o700


@pytest.mark.system
@pytest.mark.skipif(os.geteuid() != 0, reason="every other test is an ordinary user's already")
def test_an_ordinary_user_needs_no_help(commands):
    as_user = ["unshare", "--map-user=daemon"]
    if subprocess.run([*as_user, "true"], capture_output=True).returncode != 0:
        pytest.skip("user namespaces are not allowed here")
    assert commands.run("sql", "SELECT 1 AS one", "--format=csv", under=as_user).output() == "one\n1\n"


def test_a_server_that_runs_on_another_host_of_a_shared_home_is_not_started_again():
    embedded = Embedded()
    (embedded.server.folder / "host").write_text("login-2")
    embedded.keep_running()
    with pytest.raises(Failure, match="in use on login-2"):
        embedded.stop()
    with pytest.raises(Failure, match=r"in use on login-2.*delete .*keep-running"), open_database():
        pass


def test_a_server_that_a_killed_command_left_out_of_sight_keeps_its_data_to_itself(monkeypatch):
    server = Embedded().server
    server.start()
    pid_file = server.folder / "data" / "postmaster.pid"
    pid = server.process().pid
    try:
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(Server, "process", lambda self: None)
            elsewhere.setattr(server_module, "_UNSEEN_SECONDS", 0.05)
            with pytest.raises(Failure, match="cannot be seen from here"), open_database():
                pass
            (server.folder / "host").write_text("login-2")
            with pytest.raises(Failure, match="in use on login-2"), open_database():
                pass
        assert int(pid_file.read_text().split()[0]) == pid
    finally:
        server.stop()
    with open_database() as database:  # now it is this host's turn
        assert scalar(database.url, "SELECT 1") == 1


def test_ctrl_c_just_after_the_launch_leaves_no_server(monkeypatch):
    launch, children = Server._launch, []

    def interrupted(server):
        launch(server)
        children.append(server._child)
        raise KeyboardInterrupt

    monkeypatch.setattr(Server, "_launch", interrupted)
    with pytest.raises(KeyboardInterrupt), open_database():
        pass
    left_running = children[0].poll() is None
    children[0].terminate()
    assert not left_running


def test_sigterm_or_a_closed_terminal_during_a_query_leaves_no_server(commands):
    server = Embedded().server
    asleep = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    for number in (signal.SIGTERM, signal.SIGHUP):
        # The tests themselves may run under nohup.
        previous = signal.signal(signal.SIGHUP, signal.SIG_DFL)
        process = commands.start("sql", "SELECT pg_sleep(600)")
        signal.signal(signal.SIGHUP, previous)
        wait_for(lambda: "ready" in server._pid_file() and scalar(server.url, asleep))
        process.send_signal(number)
        commands.finish(process, 1)
        assert server.process() is None


def test_a_server_that_is_only_kept_running_gives_way_to_a_job():
    embedded = Embedded()
    claims = Claims(embedded.server.folder)
    with open_database() as database:
        embedded.keep_running()
        claims.request()
        wait_for(lambda: not (embedded.server.folder / "claims/wanted").exists(), "the warden to look")
        assert scalar(database.url, "SELECT 1") == 1
    assert embedded.server.process() is not None
    claims.request()
    wait_for(lambda: claims.newest().is_free, "the warden to let go")
    assert embedded.server.process() is None


def test_a_stale_lock_file_whose_number_another_process_has_is_no_obstacle():
    with open_database():
        pid_file = Embedded().server.folder / "data" / "postmaster.pid"
        lines = pid_file.read_text().splitlines()
    with subprocess.Popen(["sleep", "600"]) as other:
        try:
            pid_file.write_text("\n".join([str(other.pid), *lines[1:], ""]))
            with open_database() as database:
                assert scalar(database.url, "SELECT 1") == 1
            assert psutil.Process(other.pid).status() != psutil.STATUS_ZOMBIE
        finally:
            other.kill()
