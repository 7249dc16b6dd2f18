"""Settings that are meant for another server, and poolers in front of one."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from psycopg2.extensions import parse_dsn

from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.pooler import require_own_session
from scheduler_jobs.database.server import program
from tests.scheduler_jobs.harness import query, scalar, submit, wait_for

FOR_ANOTHER_SERVER = {
    "PGCHANNELBINDING": "require",
    "PGGSSENCMODE": "require",
    "PGREQUIREAUTH": "scram-sha-256",
    "PGOPTIONS": "-c search_path=elsewhere",
    "PGTARGETSESSIONATTRS": "standby",
    "PGHOSTADDR": "no address",
    "PGSERVICE": "theirs",
}


@pytest.mark.slow
def test_variables_for_another_server_do_not_reach_the_embedded_one(tmp_path, monkeypatch):
    (tmp_path / "services").write_text("[theirs]\nhostaddr=no address\noptions=-c search_path=theirs\n")
    for name, value in {**FOR_ANOTHER_SERVER, "PGSERVICEFILE": tmp_path / "services"}.items():
        monkeypatch.setenv(name, str(value))
    with open_database() as database:
        psql = [program("psql"), database.url, "-XAtc", "SELECT count(*) FROM public.runs, run_results"]
        assert subprocess.check_output(psql, text=True) == "0\n"
        monkeypatch.setenv("PGSERVICE", "undefined")
        database.engine.dispose()
        assert submit(database) == 2
    assert os.environ["PGOPTIONS"] == FOR_ANOTHER_SERVER["PGOPTIONS"]


@pytest.fixture
def pooled(database, url):
    """The URLs of PgBouncer's two modes. It has a socket and no port."""
    if not (pgbouncer := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("pgbouncer is not installed")
    target = " ".join(f"{key}={value}" for key, value in parse_dsn(url).items())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "settings").write_text(
            f"[databases]\ntransaction = {target} pool_mode=transaction pool_size=1\n"
            f"session = {target} pool_mode=session\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nauth_type = any\n"
        )
        as_user = ["unshare", "--map-user=nobody"] if os.geteuid() == 0 else []  # it refuses to run as root
        with subprocess.Popen([*as_user, pgbouncer, "--quiet", f"{folder}/settings"]) as process:
            try:
                wait_for(Path(folder, ".s.PGSQL.6432").exists)
                yield lambda mode: f"postgresql://makespan@/{mode}?host={folder}&port=6432"
            finally:
                process.kill()


@pytest.mark.system
def test_sql_leaves_a_pooled_session_as_it_was(pooled, makespan, monkeypatch):
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", url := pooled("transaction"))
    assert makespan("sql", "SET work_mem = '77MB'; SELECT 1")[0] == 0
    assert makespan("sql", "SELECT CASE WHEN true THEN 1 -- one\n END;")[0] == 0
    for writing in ("DELETE FROM runs", "COMMIT; DELETE FROM runs", "SELECT 1; /**/ abort; DELETE FROM runs"):
        code, _, errors = makespan("sql", writing)
        assert code == 2 and "--write" in errors
    query(url, "CREATE TABLE written ()")
    assert scalar(url, "SHOW work_mem") != "77MB"


@pytest.mark.system
def test_a_coordinator_is_told_that_it_needs_session_mode(pooled, database, makespan, monkeypatch):
    submit(database)
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", pooled("transaction"))
    code, _, errors = makespan("resume", "c")
    assert code == 1 and "needs session mode" in errors
    assert scalar(database.url, "SELECT fence FROM campaigns") == 0
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", pooled("session"))
    with open_database() as behind_sessions:
        require_own_session(behind_sessions.engine)
