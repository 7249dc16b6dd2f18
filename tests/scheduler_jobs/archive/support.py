"""Databases with something in every table, and ways to compare them."""

import gzip
import subprocess
from pathlib import Path

from scheduler_jobs.database.server import program
from tests.scheduler_jobs.harness import query

OLD_DUMP = Path(__file__).parents[1] / "database" / "dumps" / "0001.sql.gz"
NAMES = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' AND table_type = %s"


def contents(url):
    """Every row of every table."""
    tables = query(url, NAMES, "BASE TABLE")
    return _rows(url, {name: f"SELECT t::text FROM {name} t" for (name,) in tables})


def _rows(url, queries, *values):
    """In one session, since a new one takes longer than most of these queries."""
    (found,) = query(url, "SELECT " + ", ".join(f"ARRAY({one})" for one in queries.values()), *values)
    return dict(zip(queries, map(sorted, found), strict=True))


def load_old_dump(url):
    psql = [program("psql"), url, "-Xq", "--set=ON_ERROR_STOP=1"]
    subprocess.run(psql, input=gzip.decompress(OLD_DUMP.read_bytes()), stdout=subprocess.DEVNULL, check=True)


def seen(url, campaign):
    """A campaign's rows of every view, without what each database numbers or names for itself."""
    columns = """
        SELECT table_name, string_agg(quote_ident(column_name), ', ' ORDER BY ordinal_position)
            FILTER (WHERE column_name !~ '(run|instance|campaign)_id$|^campaign$')
        FROM information_schema.columns WHERE table_schema = 'public'
        GROUP BY 1 HAVING bool_or(column_name = 'campaign')
    """
    views = {
        view: f"SELECT ({listed})::text FROM {view} WHERE campaign = %s"
        for view, listed in query(url, columns)
    }
    return _rows(url, views, *[campaign] * len(views))
