"""Several hosts on one folder, where each host's file locks are its own."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from scheduler_jobs.database import takeover
from scheduler_jobs.database.claims import Claims
from scheduler_jobs.database.server import program
from solvers.errors import Failure
from tests import local_locks
from tests.cluster.network import Network, obstacle
from tests.cluster.support import PATIENCE, living, wait_for

IMPATIENT = """
from scheduler_jobs.__main__ import main
from scheduler_jobs.database import takeover
takeover.SILENCE_SECONDS = 2
main()
"""


@pytest.fixture
def data(tmp_path):
    (data := tmp_path / "data").mkdir()
    (data / "pg_wal").mkdir()
    for name in ("table", "postmaster.pid", "pg_wal/001"):
        (data / name).write_text("old")
    return data


def test_one_claimant_wins_a_number_and_one_that_slept_wins_none(tmp_path, monkeypatch):
    claims = Claims(tmp_path)
    assert claims.take(1, 11, False) and not claims.take(1, 12, False)
    assert claims.newest().warden == 11 and claims.is_ours(claims.newest())
    claims.release(claims.newest())
    assert claims.newest().is_free and claims.take(2, 13, False)
    assert not claims.take(1, 14, False)
    assert claims.newest().warden == 13
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    assert not claims.is_ours(claims.newest())


def test_a_host_that_still_writes_is_alive_though_its_claim_is_silent(data, monkeypatch):
    monkeypatch.setattr(takeover, "SILENCE_SECONDS", 0.2)
    watch, claim = takeover.Watch(data), Claims(data.parent).newest()
    watch.is_silent(claim)
    time.sleep(0.25)
    assert watch.is_silent(claim) and not watch.seen_alive
    (data / "pg_wal/001").write_text("newer")
    assert not watch.is_silent(claim) and watch.seen_alive


def test_a_copy_is_given_up_if_the_old_host_stirs_the_claim_is_lost_or_the_disk_is_full(data, monkeypatch):
    def stirring(source, target):
        (data / "table").write_text("newer")
        return shutil.copyfile(source, target)

    def full(source, target):
        raise OSError(28, "No space left on device")

    inode = data.stat().st_ino
    assert not takeover.replace_by_copy(data, 1, lambda: False)
    monkeypatch.setattr(shutil, "copy", stirring)
    assert not takeover.replace_by_copy(data, 2, lambda: True)
    monkeypatch.setattr(shutil, "copy", full)
    with pytest.raises(Failure, match=r"No space left on device.*delete .*postmaster\.pid"):
        takeover.replace_by_copy(data, 3, lambda: True)
    assert data.stat().st_ino == inode and (data / "table").read_text() == "newer"
    assert not list(data.parent.glob("takeover-*"))


def test_a_takeover_that_died_between_its_renames_is_undone_and_one_that_slept_can_do_no_harm(data):
    (data.parent / "takeover-4").mkdir()
    data.rename(data.parent / "takeover-4/original")
    takeover.undo_unfinished(data, 5)
    assert (data / "postmaster.pid").exists() and not list(data.parent.glob("takeover-*"))

    def overtaken():
        takeover.undo_unfinished(data, 6)
        return True

    with pytest.raises(FileNotFoundError):
        takeover.replace_by_copy(data, 5, overtaken)
    assert (data / "table").read_text() == "old"


@pytest.mark.system
def test_a_second_host_is_refused_by_a_living_one_and_takes_over_from_a_frozen_or_dead_one(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    env = os.environ | local_locks.environment()

    def makespan(host, *arguments, code=0, impatient=False):
        python = [sys.executable, *(["-c", IMPATIENT] if impatient else ["-m", "scheduler_jobs"])]
        done = subprocess.run(
            [*host.enter, *python, *arguments], env=env, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        return done.stderr if code else done.stdout

    def values(host, **options):
        return makespan(host, "sql", "TABLE kept", "--format=csv", **options).split()[1:]

    with Network(tmp_path) as network:
        first, second = network.add_host("first"), network.add_host("second")
        url = makespan(first, "db", "url").strip()
        makespan(first, "sql", "--write", "CREATE TABLE kept AS SELECT 1 AS value")
        assert "in use on first" in makespan(second, "status", code=1)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*first.enter_network, program("psql"), url, "-XAt"], **pipes) as session:

            def execute(statement):
                print(statement, file=session.stdin, flush=True)
                return session.stdout.readline()

            assert execute("INSERT INTO kept VALUES (2);") == "INSERT 0 1\n"
            frozen = first.init.children(recursive=True)
            (warden,) = [process for process in frozen if "warden" in " ".join(process.cmdline())]
            for process in frozen:
                process.send_signal(signal.SIGSTOP)
            makespan(second, "db", "url", impatient=True)
            makespan(second, "sql", "--write", "INSERT INTO kept VALUES (3)")
            # At worst the old server wakes before its warden, and writes all that it has.
            for process in set(frozen) - {warden}:
                process.resume()
            execute("INSERT INTO kept VALUES (99); CHECKPOINT;")
            warden.resume()
            wait_for(lambda: not living(frozen))
        assert "in use on second" in makespan(first, "db", "stop", code=1)
        processes = second.init.children(recursive=True)
        second.init.kill()
        psutil.wait_procs(processes, PATIENCE)
        assert values(first, impatient=True) == ["1", "2", "3"]
        assert not living(first.init.children()), "the dead host's `db url` keeps nothing running here"
