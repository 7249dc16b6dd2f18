"""What `export` writes, `import` brings back."""

import io
import logging
import sys
from pathlib import Path

import pytest

import makespan as library
from cluster.messages import Progress
from scheduler_jobs import api
from scheduler_jobs.archive import blocks, exporting
from scheduler_jobs.archive.layout import BUILT_IN
from scheduler_jobs.cli.campaigns import commands
from scheduler_jobs.database import schema
from scheduler_jobs.database.connection import make_engine, open_database
from scheduler_jobs.store import campaigns
from scheduler_jobs.submitting import submitted
from solvers import Instance, Problem
from tests.scheduler_jobs.archive.support import contents, load_old_dump, seen
from tests.scheduler_jobs.harness import InlinePool, query, results, run_inline, scalar, submit
from tests.support import ROOT


def succeed(makespan, *arguments):
    code, _, said = makespan(*arguments)
    assert code == 0, said
    return said


@pytest.mark.slow
def test_campaigns_merge_into_a_database_in_use_and_go_on_from_their_checkpoints(makespan, switch):
    source, names = switch("filled"), ("finished", "unfinished")
    for name in names:
        succeed(makespan, "export", name, "--output", name)
    target = switch("filled")  # every id, instance and schedule is taken
    before = contents(target)
    code, _, said = makespan("import", "finished")
    assert code == 2 and "another --name" in said and contents(target) == before

    for name in names:
        assert "code" not in succeed(makespan, "import", name, "--name", f"their {name}")
        assert seen(target, f"their {name}") == seen(target, name) == seen(source, name)
    for table in ("packed_solutions", "instances", "environments"):
        assert contents(target)[table] == before[table]

    query(target, "UPDATE campaigns SET work_limit = 300000")
    with open_database() as database:
        for name in ("unfinished", "their unfinished"):
            campaigns.requeue(database.engine, name, failed_too=True)
            run_inline(database, name)
    assert results(target, "their unfinished") == results(target, "unfinished")
    assert scalar(target, "SELECT max(start_work) FROM run_attempts WHERE campaign = 'their unfinished'") > 0


@pytest.mark.slow
def test_every_table_travels_and_pools_find_their_source_again(makespan, switch, tmp_path):
    source = switch("filled")
    costs = Problem(
        [[(0, 25), (1, 10)], [(1, 15)]], due_dates=[(20, "0.5", "1.25"), (40, 1, 2)], time_places=1
    )
    wide = [Problem([[(0, 10**places), (1, 3)], [(1, 10**places + 1), (0, 5)]]) for places in (5, 12)]
    flexible = Problem([[[(0, 3), (1, 4)], (1, 2)], [[(0, 2), (1, 5)], (0, 1)]])
    shops = [Instance(f"shop{number}", problem) for number, problem in enumerate([costs, *wide])]
    (tmp_path / "drawn.toml").write_text(
        'instances = ["ta01"]\nsolvers = ["ists"]\nruns = 1\nwork_limit = 300\n'
        '[start]\ncampaigns = ["c"]\nbins = ["0-100"]\npool_size = 2\npools = 1\n'
    )

    def export_while_running(report):
        if isinstance(report, Progress) and report.slice.finished and len(pool.order) == 2:
            assert exporting.export(database.engine, "c", Path("running")).state == "running"
        return [report]

    with open_database() as database:
        submit(database, work_limit=3000)
        run_inline(database, "c", pool := InlinePool(export_while_running))
        submit(database, file=tmp_path / "drawn.toml")
        submit(database, name="variants", instances=shops, solvers=["lw"], runs=1)
        submit(
            database,
            name="flexible",
            instances=[Instance("flexible", flexible)],
            solvers=["memetic"],
            work_limit=50,
        )
        with submitted(None, {"name": "long", "continue_from": "c", "work_limit": 4000}):
            pass
        submit(database, name="proofs", solvers=["auto"], runs=1, work_limit=1, certificates=True)
        for name in ("drawn", "variants", "flexible", "long", "proofs"):
            run_inline(database, name)
    names = ("finished", "unfinished", "variants", "flexible", "long", "c", "drawn", "proofs")
    for name in names:
        succeed(makespan, "export", name, "--output", name)

    target = switch("empty")
    succeed(makespan, "import", "drawn", "--name", "alone")
    for name in names:
        succeed(makespan, "import", name)
    for name in names:
        assert seen(target, name) == seen(source, name)
    origins = "SELECT DISTINCT campaign, source_campaign FROM starting_pools ORDER BY 1"
    assert query(target, origins) == [("alone", None), ("drawn", "c")]
    succeed(makespan, "delete", "alone", "--yes")
    sent, received = contents(source), contents(target)
    assert [table for table in sent if not sent[table]] == [], "fill every table here"
    for table in sent.keys() - {*BUILT_IN, "packed_solutions"}:  # a rewound run leaves unused schedules
        assert len(received[table]) == len(sent[table]), table
    schedules = "SELECT s::text FROM (SELECT id, objective, starts, machines FROM solutions) s"
    assert set(query(target, schedules)) <= set(query(source, schedules))

    assert "makespan resume half" in succeed(makespan, "import", "running", "--name", "half")
    with open_database() as database:
        run_inline(database, "half")
    assert results(target, "half") == results(source, "c")

    pools = "SELECT solution_id, starts FROM starting_pools JOIN solutions ON id = solution_id ORDER BY 1"
    before = query(target, pools)
    for name in ("c", "half", "long"):
        succeed(makespan, "delete", name, "--yes")
    assert query(target, pools) == before != []


def test_a_file_of_an_older_revision_goes_through_the_migrations(makespan, switch, url, monkeypatch):
    load_old_dump(url)
    engine = make_engine(url)
    with monkeypatch.context() as patch:
        columns = blocks.Packer.COLUMNS.replace("packed_starts", "NULL::bytea")
        patch.setattr(blocks.Packer, "COLUMNS", columns.replace("packed_machines", "NULL::bytea"))
        exporting.export(engine, "finished", Path("old"))
    engine.dispose()
    assert scalar(url, "TABLE alembic_version") == schema.revisions()[0]

    expected, target = seen(switch("filled"), "finished"), switch("empty")
    succeed(makespan, "import", "old")
    assert seen(target, "finished") == expected
    assert query(target, "SELECT nspname FROM pg_namespace WHERE nspname LIKE 'import%'") == []


@pytest.mark.slow
def test_what_releases_wrote_is_restored_exported_and_imported(makespan, switch):
    source = switch("empty")
    succeed(makespan, "db", "restore", ROOT / "tests/release/b539245.sql.gz")
    names = [name for (name,) in query(source, "SELECT name FROM campaigns ORDER BY id")]
    for number, name in enumerate(names):
        succeed(makespan, "export", name, "--output", number)
    target = switch("empty")
    for number, name in enumerate(names):
        succeed(makespan, "import", number)
        assert results(target, name) == results(source, name)
    checkpoints = "SELECT md5(data) FROM checkpoints ORDER BY 1"
    assert query(target, checkpoints) == query(source, checkpoints) != []
    for kept in (ROOT / "tests/release").glob("*.makespan"):
        succeed(makespan, "import", kept, "--name", kept.name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named(makespan, switch):
    switch("filled")
    for command in (["export", "finished", "--output"], ["db", "backup"]):
        code, _, said = makespan(*command, "/dev/full")
        assert code == 1 and "/dev/full cannot be written: No space" in said


def test_the_owner_of_a_shared_database_needs_no_other_rights(makespan, switch):
    expected = seen(switch("filled"), "finished")
    succeed(makespan, "export", "finished", "--output", "file")
    succeed(makespan, "db", "backup", "backup")
    url = switch("empty")
    name = scalar(url, "SELECT current_database()")
    query(url, f"CREATE USER {name}; ALTER DATABASE {name} OWNER TO {name}; DROP SCHEMA public CASCADE")
    query(url := switch(url.replace("makespan@", f"{name}@")), "CREATE SCHEMA public")
    succeed(makespan, "db", "restore", "backup")
    succeed(makespan, "delete", "finished", "--yes")
    succeed(makespan, "import", "file")
    assert seen(url, "finished") == expected


@pytest.mark.parametrize(
    "change",
    [
        "plugin = jsonb_build_object('name', 'mine', 'file', 'mine.py', 'attribute', 'f', 'source', %s)",
        "solver = 'mine.py:f' || left(%s, 0)",
    ],
    ids=["source", "a name that leads to a file"],
)
def test_code_is_not_run_and_is_announced_before_it_would_be(makespan, switch, monkeypatch, change):
    Path("mine.py").write_text(code := "open('ran', 'w')")
    query(switch("filled"), f"UPDATE configurations SET {change}", code)
    monkeypatch.setattr(commands, "_run", lambda *arguments, **options: print("running", file=sys.stderr))
    assert "carries code" not in succeed(makespan, "resume", "unfinished")
    succeed(makespan, "export", "unfinished", "--output", "file")
    switch("empty")
    assert "carries code, in 'tabu'" in succeed(makespan, "import", "file")
    succeed(makespan, "status", "unfinished")
    assert not Path("ran").exists()

    said = succeed(makespan, "resume", "unfinished")
    assert said.index("carries code") < said.index("running")
    monkeypatch.setattr(sys, "stdin", terminal := io.StringIO("n\n"))
    terminal.isatty = lambda: True
    code, _, said = makespan("resume", "unfinished")
    assert code == 1 and "Run it?" in said and "running" not in said

    heard = []
    monkeypatch.setattr(logging.getLogger("makespan"), "warning", lambda _, message: heard.append(message))
    monkeypatch.setattr(api, "_coordinate", lambda name: heard.append("running"))
    with pytest.raises(library.Failure):
        library.resume("unfinished")
    assert "carries code" in heard[0] and heard[1] == "running"
