"""The limit's way from the user to the pool. tests/cluster/test_pool.py has the pool keep to it."""

import pytest

import makespan as package
from cluster.messages import Progress
from scheduler_jobs import api
from scheduler_jobs.coordinator import session
from scheduler_jobs.store.cores import limit_cores
from solvers.errors import InputError
from tests.scheduler_jobs.harness import InlinePool, query, run_inline, scalar, submit, wait_for

pytestmark = pytest.mark.slow

FLAGS = ["--name=c", "--instances=ta01", "--solver=tabu", "--runs=1", "--work-limit=10"]


def test_the_limit_stays_with_the_campaign_until_it_is_changed(url, makespan, monkeypatch):
    monkeypatch.setattr(session, "coordinate", lambda *_, **__: None)
    monkeypatch.setattr(api, "_run", lambda *_, **__: None)
    limits = []
    for step in (
        lambda: makespan("submit", *FLAGS, "--max-cores=3"),
        lambda: makespan("submit", *FLAGS, "--max-cores=9", "--dry-run"),
        lambda: makespan("resume", "c"),
        lambda: makespan("resume", "c", "--max-cores=all"),
        lambda: package.resume("c", max_cores=5),
        lambda: package.submit(name="c", max_cores=2),
    ):
        step()
        limits.append(scalar(url, "SELECT max_cores FROM campaigns"))
    assert limits == [3, 3, 3, None, 5, 2]

    for wrong in ("0", "-1", "1.5", "many", "9" * 30):
        code, _, said = makespan("submit", *FLAGS, "--name=d", f"--max-cores={wrong}")
        assert code == 2 and "at least 1" in said
    with pytest.raises(InputError, match="at least 1"):
        package.resume("c", max_cores=True)
    assert query(url, "SELECT name FROM campaigns") == [("c",)]


def test_a_coordinator_keeps_to_the_limit_from_its_first_run_and_follows_a_change(database, url):
    def meddle(report):
        seen.append(pool.pace.max_cores)
        if isinstance(report, Progress) and pool.steps == 1:
            limit_cores(database.engine, "c", 7)
            batches = scalar(url, "SELECT batches FROM campaigns")
            wait_for(lambda: scalar(url, "SELECT batches FROM campaigns") > batches)
        return [report]

    submit(database, runs=1)
    limit_cores(database.engine, "c", 3)
    pool, seen = InlinePool(meddle), []
    run_inline(database, pool=pool)
    assert (seen[0], seen[-1]) == (3, 7)
