import pytest

from scheduler_jobs.store import campaigns
from scheduler_jobs.store.lease import Lease
from scheduler_jobs.store.remaining import seconds_left
from tests.scheduler_jobs.harness import query, submit


def test_the_time_left_follows_limits_finished_runs_and_rounds(database, url, makespan):
    def left(name, *changes):
        for change, seeds in changes:
            query(url, f"UPDATE runs SET {change} WHERE seed = ANY (%s)", seeds)
        with database.engine.connect() as connection:
            return seconds_left(connection, campaigns.status(connection, name))

    submit(database, runs=5, work_limit=None, time_limit="1h")
    submit(database, name="w", runs=5, work_limit=1000)
    assert left("c") is None
    leases = [Lease(database.engine, name) for name in ("c", "w")]
    query(url, "UPDATE campaigns SET lease_until = 'infinity'")

    assert left("w", ("state = 'running'", [1, 2])) is None
    # The first core is free in 600 s, and then takes two of the three that wait.
    assert left("c", ("cpu_seconds = 3000, work = 300", [1]), ("cpu_seconds = 1000, work = 100", [2])) == 7800
    assert left("w") == pytest.approx(7000 + 2 * 10_000)
    assert "about 2 h left" in makespan("status", "c")[1]
    # One that has outlasted the finished run may need its whole limit. Those that wait will be short.
    assert left("c", ("state = 'done', cpu_seconds = 10", [3])) == 2610
    assert left("c", ("state = 'done', cpu_seconds = 10", [2, 4, 5])) == 600
    for lease in leases:
        lease.disconnect()
