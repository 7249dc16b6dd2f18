import io
import sys
import threading
from types import SimpleNamespace

import psycopg2
import pytest

from scheduler_jobs.archive import tidying
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.slurm import queueing
from scheduler_jobs.store.lease import Lease
from solvers.errors import Failure
from tests.scheduler_jobs.archive.support import contents
from tests.scheduler_jobs.harness import query, results, scalar, wait_for

SCHEDULES = """
    SELECT solution_id FROM run_results WHERE {0} UNION SELECT solution_id FROM run_progress WHERE {0}
    UNION SELECT solution_id FROM elite_changes WHERE {0} UNION SELECT solution_id FROM run_attempts WHERE {0}
    EXCEPT SELECT NULL
"""


def test_deleting_every_campaign_leaves_nothing_and_each_leaves_the_other_whole(makespan, switch):
    empty, url = contents(switch("empty")), switch("filled")
    kept, schedules = results(url, "unfinished"), query(url, SCHEDULES.format("campaign = 'unfinished'"))
    code, _, said = makespan("delete", "finished", "--yes")
    assert code == 0 and said.startswith("Deleted campaign 'finished' (8 runs"), said
    assert results(url, "unfinished") == kept
    assert sorted(query(url, "SELECT id FROM solutions")) == sorted(schedules)
    assert query(url, "SELECT name FROM instances") == [("ta01",)]
    assert makespan("delete", "unfinished", "--yes")[0] == 0
    assert contents(url) == empty


def test_a_configuration_goes_with_the_schedules_that_only_it_used(makespan, switch):
    url, gone = switch("filled"), "configuration LIKE '%pool_size=2%'"
    name = scalar(url, f"SELECT configuration FROM run_results WHERE {gone}")
    own, others = (set(query(url, SCHEDULES.format(which))) for which in (gone, f"NOT {gone}"))
    marked = min(own - others)
    assert own & others
    query(url, "CREATE TABLE favourites (id uuid REFERENCES packed_solutions)")
    query(url, "INSERT INTO favourites VALUES (%s)", *marked)

    code, _, said = makespan("delete", "finished", "--configuration", "ists", "--yes")
    assert code == 2 and name in said
    assert makespan("delete", "finished", "--configuration", name, "--yes")[0] == 0
    assert scalar(url, "SELECT runs FROM campaign_status WHERE campaign = 'finished'") == 4
    assert set(query(url, "SELECT id FROM solutions")) == others | {marked}

    code, _, said = makespan("delete", "unfinished", "--configuration", "tabu", "--yes")
    assert code == 0 and "has no configuration but 'tabu'" in said
    assert query(url, "SELECT name FROM campaigns") == [("finished",)]


def test_delete_asks_first(makespan, switch, monkeypatch):
    url = switch("filled")
    for answer, expected, left in (("", 2, 2), ("\n", 1, 2), ("no\n", 1, 2), ("Y\n", 0, 1)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        code, _, said = makespan("delete", "finished")
        assert code == expected and "Delete campaign 'finished' (8 runs" in said
        assert scalar(url, "SELECT count(*) FROM campaigns") == left


def test_a_running_campaign_is_refused_even_if_it_starts_during_the_question(makespan, switch):
    url, leases = switch("filled"), []
    with open_database() as database:
        with pytest.raises(Failure, match="is running"):
            start = lambda _: leases.append(Lease(database.engine, "unfinished"))  # noqa: E731
            tidying.delete(database.engine, "unfinished", None, start)
        before = contents(url)
        for command in (["delete", "unfinished", "--yes"], ["rename", "unfinished", "other"]):
            code, _, said = makespan(*command)
            assert code == 1 and "makespan cancel unfinished" in said
        assert contents(url) == before
        leases[0].disconnect()


def test_a_campaign_that_waits_for_slurm_is_refused(makespan, switch, monkeypatch):
    switch("filled")
    monkeypatch.setattr(queueing, "_jobs", lambda name: [SimpleNamespace(id="7")] * (name == "unfinished"))
    for command in (["delete", "unfinished", "--yes"], ["rename", "unfinished", "other"]):
        code, _, said = makespan(*command)
        assert code == 1 and "Slurm job 7" in said


def test_a_schedule_that_another_campaign_takes_up_meanwhile_stays(switch):
    url = switch("filled")
    schedule = scalar(url, "SELECT solution_id FROM run_results WHERE campaign = 'finished'")
    writer = psycopg2.connect(url)
    writer.cursor().execute("UPDATE checkpoints SET solution_id = %s", [schedule])
    with open_database() as database:
        arguments = (database.engine, "finished", None, lambda _: None)
        (deletion := threading.Thread(target=tidying.delete, args=arguments)).start()
        wait_for(lambda: query(url, "SELECT 1 FROM pg_locks WHERE NOT granted") or not deletion.is_alive())
        writer.commit()
        deletion.join()
    writer.close()
    assert query(url, "SELECT name FROM campaigns") == [("unfinished",)]
    assert query(url, "SELECT 1 FROM solutions WHERE id = %s", schedule)


def test_rename_keeps_the_results_and_the_campaigns_that_draw_from_it_follow(makespan, switch):
    url = switch("filled")
    query(
        url, "INSERT INTO draws SELECT id, '{finished,g}', 1, 1, 1 FROM campaigns WHERE name = 'unfinished'"
    )
    before = results(url, "finished")
    for old, new, cause in (
        ("finished", "unfinished", "already"),
        ("finished", " x", "cannot name"),
        ("finishd", "x", "Did you mean 'finished'"),
    ):
        code, _, said = makespan("rename", old, new)
        assert code == 2 and cause in said
    assert makespan("rename", "finished", "it's 100%")[0] == 0
    assert results(url, "it's 100%") == before
    assert scalar(url, "SELECT campaigns FROM draws") == ["g", "it's 100%"]
