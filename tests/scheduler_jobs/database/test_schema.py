import gzip
import subprocess
from pathlib import Path

import pytest

from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.schema import revisions
from scheduler_jobs.database.server import program
from scheduler_jobs.store import campaigns
from solvers.errors import Failure, InputError
from tests.scheduler_jobs.harness import query, run_inline, scalar
from tests.support import ROOT

DUMPS = sorted(Path(__file__).with_name("dumps").glob("*.sql.gz"))
DUMPS += sorted((ROOT / "tests/release").glob("*.sql.gz"))
COLUMNS = """
    SELECT table_name, string_agg(quote_ident(column_name), ', ' ORDER BY ordinal_position)
    FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
    WHERE table_schema = 'public' AND table_type = %s AND table_name <> 'alembic_version' GROUP BY 1
"""
SHAPE = """
    SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns
    WHERE table_schema = 'public' ORDER BY 1, 2
"""
# These summaries passed over failed runs, which now count as the worst outcome. Only "unfinished" has one.
CORRECTED = dict.fromkeys(
    [
        "campaign_summary",
        "configuration_optimality",
        "configuration_quality",
        "instance_quality",
        "instance_results",
        "times_to_target",
    ],
    "WHERE campaign <> 'unfinished'",
)


def load(url, dump):
    psql = [program("psql"), url, "-Xq", "--set=ON_ERROR_STOP=1"]
    subprocess.run(psql, input=gzip.decompress(dump.read_bytes()), stdout=subprocess.DEVNULL, check=True)


def contents(url, columns):
    rows = {
        name: f"SELECT ({listed})::text FROM {name} {CORRECTED.get(name, '')}" for name, listed in columns
    }
    return {name: sorted(map(repr, query(url, statement))) for name, statement in rows.items()}


def test_there_is_a_dump_of_the_first_revision():
    assert DUMPS[0].name == f"{revisions()[0]}.sql.gz"


@pytest.mark.slow
@pytest.mark.parametrize("dump", DUMPS, ids=lambda path: path.name)
def test_a_kept_dump_upgrades_whole_and_its_campaigns_go_on(url, dump):
    with open_database():
        new_shape = query(url, SHAPE)
    query(url, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    load(url, dump)
    assert all(contents(url, query(url, COLUMNS, "BASE TABLE")).values()), "every table should be filled"
    views = query(url, COLUMNS, "VIEW")
    before = contents(url, views)

    with open_database() as database:
        assert scalar(url, "SELECT version_num FROM alembic_version") == revisions()[-1]
        assert query(url, SHAPE) == new_shape
        assert contents(url, views) == before
        campaigns.requeue(database.engine, "unfinished", failed_too=True)
        run_inline(database, "unfinished")
    assert query(url, "SELECT state FROM campaign_status WHERE campaign = 'unfinished'") == [("done",)]


def test_two_first_commands_at_once_on_an_empty_server_both_succeed(commands, url):
    for process in [commands.start("db", "upgrade") for _ in range(3)]:
        commands.finish(process)
    assert query(url, "TABLE alembic_version") == [(revisions()[-1],)]


def test_a_newer_database_is_refused(database, url):
    query(url, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Failure, match=r"newer than this program.*9999.*Upgrade makespan"), open_database():
        pass


@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg2"])
def test_each_spelling_of_a_url_is_taken_with_a_percent_sign_in_its_password(url, monkeypatch, scheme):
    given = url.replace("@", ":100%25@")
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", given.replace("postgresql", scheme, 1))
    with open_database() as database:
        assert database.url == given
        assert "100%25" not in repr(database)


@pytest.mark.parametrize(
    ("form", "error"),
    [
        ("postgresql://me:hunter2@/db?host={}", Failure),
        ("postgresql://me:x@hunter2@localhost/db?host={}&port=hunter2", InputError),
        ("postgresql://me:hunter2%zz@/db?host={}", InputError),
        ("postgresql://me:hunter2/x@/db?host={}", InputError),
        ("mysql://me:hunter2@/db?host={}", InputError),
        ("hunter2", InputError),
    ],
)
def test_no_error_about_a_url_shows_its_password(monkeypatch, form, error):
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", form.format("/nonexistent"))
    with pytest.raises(error) as raised, open_database():
        pass
    assert "hunter2" not in str(raised.value)
