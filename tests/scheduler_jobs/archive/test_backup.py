import gzip
import subprocess
from pathlib import Path

import pytest

from scheduler_jobs.archive import backup
from scheduler_jobs.database.server import program
from tests.scheduler_jobs.archive.support import OLD_DUMP, contents
from tests.scheduler_jobs.harness import query, scalar

OLD_TEXT = gzip.decompress(OLD_DUMP.read_bytes())


def test_a_backup_comes_back_whole_with_the_users_own_objects(makespan, switch):
    source = switch("filled")
    query(source, "CREATE TABLE notes AS SELECT E'a\\r\\nb\\n\\\\.\\n%' AS note")
    query(source, "CREATE VIEW mine AS SELECT count(*) FROM run_progress")
    assert makespan("db", "backup", "all.backup")[0] == 0
    assert gzip.decompress(Path("all.backup").read_bytes()).startswith(b"-- A backup")

    target = switch("empty")
    assert makespan("db", "restore", "all.backup")[::2] == (0, "Restored 2 campaigns.\n")
    assert contents(target) == contents(source)
    assert scalar(target, "TABLE mine") == scalar(source, "TABLE mine") > 0
    assert scalar(target, "SELECT nextval('runs_id_seq')") > scalar(source, "SELECT max(id) FROM runs")


def from_another_server(text):
    """With owners and readers that this one lacks, and in a schema of the user's own."""
    text = text.replace(b"public.", b"ann.").replace(
        b"row_security = off;", b"row_security = off;\nCREATE SCHEMA ann;"
    )
    end = b"--\n-- PostgreSQL database dump complete"
    grant = b"-- Name: TABLE runs; Type: ACL; Schema: ann; Owner: ann\nGRANT SELECT ON ann.runs TO bob;\n"
    return text.replace(end, b"ALTER TABLE ann.runs OWNER TO ann;\n" + grant + end)


@pytest.mark.parametrize(
    "saved",
    [bytes, lambda text: text.decode().replace("\n", "\r\n").encode("utf-16"), from_another_server],
    ids=["plain", "windows", "another server"],
)
def test_a_plain_dump_of_an_older_release_is_restored_and_upgraded(makespan, switch, saved):
    expected = contents(switch("filled"))
    Path("backup.sql").write_bytes(saved(OLD_TEXT))
    target = switch("empty")  # it has its tables already, which made psql drop rows and go on
    code, _, said = makespan("db", "restore", "backup.sql")
    assert code == 0, said
    assert contents(target) == expected
    assert expected["improvements"] and expected["attempts"] and expected["pool_changes"]


def test_nothing_is_restored_over_data_or_over_a_users_view(makespan, switch):
    for url, cause in ((switch("filled"), "it has campaigns"), (switch("empty"), "view mine")):
        query(switch(url), "CREATE VIEW mine AS TABLE run_results")
        before = contents(url)
        code, _, said = makespan("db", "restore", OLD_DUMP)
        assert code == 2 and "is not empty" in said and cause in said
        assert contents(url) == before and query(url, "SELECT count(*) FROM mine")


@pytest.mark.slow
def test_a_bad_file_changes_nothing(makespan, switch):
    source = switch("filled")
    assert makespan("db", "backup", "good.sql")[0] == 0
    good = Path("good.sql").read_bytes()
    rows = OLD_TEXT.index(b"COPY public.pool_changes")
    only = [program("pg_dump"), source, "-t", "alembic_version", "-t", "campaigns"]
    bad = [
        ("cut off", OLD_TEXT[:rows]),  # each statement in it is whole
        ("cut off", OLD_TEXT[: rows + 300]),
        ("cut off", OLD_DUMP.read_bytes()[:-3]),
        ("checksum", good.replace(b"an example", b"an exemple")),
        ("NUL", OLD_TEXT.replace(b"CREATE VIEW", b"\0", 1)),
        ("newer makespan", OLD_TEXT.replace(b"stdin;\n0001\n", b"stdin;\n9999\n")),
        ("syntax error", OLD_TEXT.replace(b"CREATE VIEW", b"\\! touch ran\nCREATE VIEW", 1)),
        ("only a part", subprocess.check_output(only)),
        ("custom format", b"PGDMP\1"),
        ("not a backup", b""),
    ]
    before = contents(target := switch("empty"))
    for cause, data in bad:
        Path("bad").write_bytes(data)
        code, _, said = makespan("db", "restore", "bad")
        assert code == 2 and cause in said and "Nothing was changed" in said, said
    assert contents(target) == before and not Path("ran").exists()
    assert "cannot be read" in makespan("db", "restore", "absent")[2]


def test_a_backup_that_fails_leaves_the_earlier_one(makespan, switch, monkeypatch):
    switch("empty")
    Path("kept").write_text("earlier")
    monkeypatch.setattr(backup, "program", lambda _: "false")
    code, _, said = makespan("db", "backup", "kept")
    assert code == 1 and "no backup was written" in said
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept", "earlier")]
    assert makespan("db", "backup", "nowhere/file")[0] == makespan("db", "backup", ".")[0] == 2
