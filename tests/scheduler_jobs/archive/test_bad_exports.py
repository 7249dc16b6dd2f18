"""A file that is damaged, or that says what is not so, changes nothing."""

import io
import json
import zipfile

import pytest

from scheduler_jobs.archive import blocks, exporting
from scheduler_jobs.archive.importing import import_campaign
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.solutions import pack, unpack
from solvers.errors import InputError
from tests.scheduler_jobs.archive.support import OLD_DUMP, contents, seen
from tests.scheduler_jobs.harness import query


@pytest.fixture
def sides(switch, tmp_path):
    """A filled database, a function for its export, and one that expects an empty database to refuse."""
    switch("filled")
    with open_database() as source:
        before = contents(switch("empty"))
        with open_database() as target:

            def refused(data, cause):
                (tmp_path / "bad").write_bytes(data)
                with pytest.raises(InputError, match=f"(?s){cause}.*Nothing was changed"):
                    import_campaign(target.engine, tmp_path / "bad")

            def exported():
                exporting.export(source.engine, "finished", tmp_path / "good")
                return (tmp_path / "good").read_bytes()

            yield source, exported, refused
            assert contents(target.url) == before


def rewritten(data, name, change):
    """With checksums that fit."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for member in old.namelist():
            if (content := change(old.read(member)) if member == name else old.read(member)) is not None:
                new.writestr(member, content)
    return file.getvalue()


@pytest.mark.slow
def test_a_damaged_or_foreign_file_is_refused(sides):
    _, exported, refused = sides
    good = exported()
    for end in (2, len(good) // 2, len(good) - 1):
        refused(good[:end], "cut off")
    for member in zipfile.ZipFile(io.BytesIO(good)).infolist():
        if member.filename in ("manifest.json", "rows/pool_changes", "rows/instances", "schedules"):
            place = member.header_offset + 50 + len(member.filename) + member.compress_size // 2
            refused(good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :], "damaged")
    refused(b"", "not a file that")
    refused(OLD_DUMP.read_bytes(), "db restore")
    refused(rewritten(good, "rows/attempts", lambda _: None), "lacks rows/attempts")

    def manifest(change):
        return rewritten(good, "manifest.json", lambda text: json.dumps(change(json.loads(text))))

    refused(manifest(lambda old: old | {"version": 2}), "newer makespan")
    refused(manifest(lambda old: old | {"revision": "9999"}), "newer makespan")
    refused(manifest(lambda old: old | {"tables": old["tables"] | {"published_runs": []}}), "tables")
    refused(manifest(lambda old: old | {"tables": old["tables"] | {"runs": ["id); SELECT (1"]}}), "columns")


def test_each_schedule_is_checked(sides):
    _, exported, refused = sides
    good = exported()

    def last_changed(change):
        def changed(data):
            *others, last = blocks.decode(io.BytesIO(data).read)
            last.starts[-1] = change(last.starts[-1])
            return b"".join(map(blocks.encode, [*others, last]))

        return rewritten(good, "schedules", changed)

    refused(last_changed(lambda packed: pack(unpack(packed) // 2)), "fails the check.*operation")
    refused(last_changed(lambda packed: pack(unpack(packed) + 1)), "has no schedule")
    for change in (lambda packed: packed[:-2], lambda packed: b"\3" + packed[1:], lambda _: b""):
        refused(last_changed(change), "fails the check")
    refused(rewritten(good, "schedules", lambda data: data[:-1]), "not of the size")


FIRST_RUN = "id = (SELECT min(id) FROM runs)"
FORGERIES = {
    "runs SET objective = objective - 1, lower_bound = 0, status = 'feasible'": "runs has no",
    f"runs SET solution_id = NULL WHERE {FIRST_RUN}": "without a schedule",
    f"runs SET status = 'optimal', lower_bound = 1 WHERE {FIRST_RUN}": "status of a run",
    "pool_changes SET objective = objective + 1": "pool_changes has no",
    "improvements SET objective = 1, solution_id = NULL": "better than its best",
    "instances SET problem = jsonb_set(problem, '{jobs,0,0,1}', '0')": "does not match its digest",
    "instances SET problem = '[]'": "cannot be read",
    "environments SET cpu = 'a slower one'": "does not match its hash",
    "configurations SET plugin = '{\"odd\": 1}'": "solver cannot be read",
    "campaigns SET work_limit = -1": "work limit",
}


def test_rows_that_no_coordinator_would_store_are_refused(sides, tmp_path):
    source, _, refused = sides
    with source.engine.connect() as connection:
        for forgery, cause in FORGERIES.items():
            connection.exec_driver_sql(f"UPDATE {forgery}")
            exporting._write(connection, campaigns.find(connection, "finished").id, tmp_path / "forged")
            connection.rollback()
            refused((tmp_path / "forged").read_bytes(), cause)


def test_published_bounds_are_not_taken_from_a_file(makespan, switch):
    source = switch("filled")
    expected = seen(source, "unfinished")
    query(source, "UPDATE instances SET best_known_upper = 5000, best_known_lower = 4000")
    assert makespan("export", "unfinished", "--output", "file")[0] == 0
    target = switch("empty")
    assert makespan("import", "file")[0] == 0
    assert seen(target, "unfinished") == expected
