"""Export, import and delete must cover each new table, key and column. These tests say what it lacks."""

import pytest

from scheduler_jobs.archive.audit import CONTENT_AUDITS
from scheduler_jobs.archive.container import SIGNATURES, travelling_columns
from scheduler_jobs.archive.layout import BUILT_IN, SOLUTIONS, Layout, made_by_migrations
from scheduler_jobs.database.connection import open_database
from tests.scheduler_jobs.archive.support import NAMES
from tests.scheduler_jobs.harness import query


@pytest.fixture
def layout(switch):
    url = switch("empty")
    with open_database() as database, database.engine.connect() as connection:
        layout = Layout(connection)
    layout.url = url
    return layout


def test_every_table_and_every_key_is_covered(layout):
    tables = {name for (name,) in query(layout.url, NAMES, "BASE TABLE")}
    assert tables == {*layout.owned, *layout.shared, *BUILT_IN}, (
        "hang it from a campaign by ON DELETE CASCADE"
    )
    assert {*layout.shared} == {"instances", SOLUTIONS, *CONTENT_AUDITS}, "an import must check its hash"
    for link in layout.links:
        if link.table in layout.shared:
            assert (link.table, link.target) == (SOLUTIONS, "instances"), f"no export follows {link}"
        if layout.may_leave(link):
            assert link.target in SIGNATURES and link.keys == ["id"], f"an import cannot find {link} again"
            if link.constraint:
                action = query(
                    layout.url, "SELECT confdeltype FROM pg_constraint WHERE conname = %s", link.constraint
                )
                assert action == [("n",)], f"{link} must be ON DELETE SET NULL"
        if link.target == SOLUTIONS:
            assert {"run_id", "instance_id"} & {*layout.tables[link.table].columns}, f"audit {link}"
    linked = {(link.table, column) for link in layout.links for column in link.columns}
    for table in layout.tables.values():
        for column in table.columns:
            assert not column.endswith("_id") or (table.name, column) in linked, "add it to LOOSE_LINKS"


def test_each_column_that_needs_a_decision_has_had_one(layout):
    assert set(travelling_columns(layout)["campaigns"]) == {
        *("id", "name", "time_limit", "work_limit", "target", "checkpoint_interval", "hang_timeout"),
        *("submitted_at", "fence", "cores_per_run", "certificates"),
    }, "add it here if it belongs in an export, and else to LOCAL_COLUMNS"
    assert set(layout.tables[SOLUTIONS].columns) == {
        *("id", "instance_id", "objective", "packed_starts", "packed_machines"),
        *("starts_16", "starts_32", "starts_64"),
    }, "see archive/blocks.py"


def test_a_restore_knows_all_that_the_migrations_make(layout):
    made = """
        SELECT o.name, o.identity FROM pg_depend d, pg_identify_object(d.classid, d.objid, 0) o
        WHERE d.refobjid = 'public'::regnamespace AND d.refclassid = 'pg_namespace'::regclass
            AND o.identity !~ '_id_seq$'
    """
    found = {identity.removeprefix("public.").partition("(")[0] for _, identity in query(layout.url, made)}
    assert found == {name for names in made_by_migrations().values() for name in names}
