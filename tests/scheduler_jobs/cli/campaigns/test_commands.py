import json
import os
import pty
import re
import socket
import subprocess
import sys

import pytest

from scheduler_jobs.store.lease import Lease
from tests.scheduler_jobs.harness import query, run_inline, submit
from tests.support import ROOT

pytestmark = pytest.mark.slow


def test_a_dry_run_prints_runs_and_cpu_hours_and_starts_nothing(commands, tmp_path):
    flags = ["--instances=ta11-ta20", "--solver=ists", "--param=pool_size=4,8", "--time-limit=1h30m"]
    said = commands.run("submit", *flags, "--dry-run").output()
    assert "200 runs" in said and "300 CPU hours" in said
    assert "Did you mean 'ists'" in commands.run("submit", *flags, "--solver=its", code=2).errors()
    assert not (tmp_path / "home").exists()


def test_status_shows_results_as_text_and_as_json(commands, database, url):
    submit(database, name="[red]it's", instances=["ta02", "ta01"])
    run_inline(database, "[red]it's")
    query(url, "UPDATE runs SET objective = 1231 + 5 * seed")
    lines = commands.run("status", "[red]it's").output().splitlines()
    assert lines[0] == "[red]it's: done (4 of 4 runs done)"
    assert lines[-1].split()[-7:] == ["2/2", "1236", "1238.5", "1241", "1231", "0.41", "0.61"]
    assert re.search(r"\[red\]it's +done +4", commands.run("status").output())

    text = commands.run("status", "[red]it's", "--json").output()
    assert '"best": 1236, "mean": 1238.5' in text
    assert [result["instance"] for result in json.loads(text)["results"]] == ["ta02", "ta01"]
    assert "Did you mean" in commands.run("cancel", "red its", code=2).errors()

    hint = commands.run("resume", "[red]it's").errors().partition("Try next: makespan")[2]
    suggested = subprocess.check_output(f"{sys.executable} -m scheduler_jobs {hint}", shell=True, text=True)
    assert suggested.count("1236") == 2


def test_watching_draws_the_running_runs_on_a_terminal(database, url):
    submit(database)
    lease = Lease(database.engine, "c")
    query(url, "UPDATE campaigns SET lease_until = now() + interval '1 day'")
    query(url, "UPDATE runs SET state = 'running', objective = 1299, lower_bound = 1000 WHERE seed = 1")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "scheduler_jobs", "status", "c", "--watch"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "160"}
    with subprocess.Popen(command, stderr=terminal, stdout=subprocess.PIPE, env=environment) as watcher:
        os.close(terminal)
        drawn = b""
        while b"1299" not in drawn:
            drawn += os.read(screen, 4096)
        lease.disconnect()
        assert b"c: interrupted" in watcher.stdout.read()
    os.close(screen)
    assert b"1 running, 1 queued" in drawn


def test_sql_prints_each_type_in_each_format(commands, url):
    select = (
        "SELECT 7::numeric AS a, 0.25 AS a, '100%: [b]x' AS t, ARRAY[1, 2] AS l, NULL AS n, 'NaN'::float AS f"
    )
    assert commands.run("sql", select, "--format=json").output() == (
        '[{"a": 7, "a_2": 0.25, "t": "100%: [b]x", "l": [1, 2], "n": null, "f": "nan"}]\n'
    )
    assert (
        commands.run("sql", select, "--format=csv").output()
        == 'a,a,t,l,n,f\n7,0.25,100%: [b]x,"[1, 2]",,nan\n'
    )
    assert "100%: [b]x" in commands.run("sql", select).output()


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("SELECT objectiv FROM run_results", "run_results.objective"),
        ("COMMIT; DELETE FROM runs", "add --write"),
    ],
)
def test_a_bad_or_destructive_query_is_refused(commands, database, url, statement, message):
    submit(database)
    assert message in commands.run("sql", statement, code=2).errors()
    assert len(query(url, "TABLE runs")) == 2


def test_a_query_that_is_not_utf_8_is_refused(commands, tmp_path):
    for encoding, message in (("latin-1", "line 2 of the query is not UTF-8"), ("utf-16-le", "NUL")):
        (tmp_path / "query.sql").write_text(
            "SELECT\n'\xe9'" if encoding == "latin-1" else "SELECT 1", encoding
        )
        with (tmp_path / "query.sql").open() as file:
            assert message in commands.finish(commands.start("sql", "-", stdin=file), 2).errors()


def test_the_bundled_pg_dump_backs_the_database_up(commands, database, url):
    folder = commands.run("db", "bin").output().strip()
    assert b"CREATE VIEW public.run_results" in subprocess.check_output([f"{folder}/pg_dump", url])


def test_detach_fails_with_the_log_when_the_coordinator_cannot_join_its_cluster(commands, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RAY_ADDRESS", f"127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
        flags = ["--instances=ta01", "--solver=tabu", "--work-limit=1", "--detach"]
        said = commands.run("submit", *flags, code=1).errors()
    assert "ended before it began" in said and "no Ray head answers" in said


def test_status_loads_nothing_that_only_a_solver_or_an_upgrade_needs(commands, database, monkeypatch):
    submit(database)
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    loaded = {line.rpartition("|")[2].strip() for line in commands.run("status", "c").errors().splitlines()}
    assert "sqlalchemy" in loaded
    assert not loaded & {"alembic", "numba", "numpy", "ray"}


def test_the_campaign_file_and_the_queries_of_the_docs_work(commands, database, url, tmp_path):
    pages = "".join(
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("campaigns", "database", "faults")
    )
    examples = re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)
    assert examples
    (tmp_path / "ours.txt").write_text("1 1\n0 3 5 0 2\n")
    for example in examples:
        (tmp_path / "example.toml").write_text(example)
        assert "CPU hours" in commands.run("submit", "example.toml", "--dry-run").output()

    submit(database, name="first", instances=["ta11"])
    run_inline(database, "first")
    statements = re.findall(r"```sql\n(.*?)```", pages, re.DOTALL)
    assert statements
    for statement in statements:
        assert query(url, statement), statement
