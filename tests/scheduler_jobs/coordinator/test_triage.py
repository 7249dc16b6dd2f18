"""A configuration whose first runs all fail alike."""

import pytest

from cluster.messages import Cause, Failed, Started
from scheduler_jobs.coordinator import link
from scheduler_jobs.specification.configurations import Grid
from scheduler_jobs.store.triage import Triage
from solvers import Instance, Problem
from tests.scheduler_jobs.harness import HOST, InlinePool, query, run_inline, scalar, submit, wait_for

SHOPS = [Instance(f"shop{number}", Problem([[(0, 1 + number)]])) for number in range(8)]
ASIDE = "SELECT count(*) FROM runs WHERE error LIKE 'set aside:%%'"


class Failing(InlinePool):
    """Fails the runs that `fails` picks. After five of them it waits for the database to hear of that."""

    def __init__(self, url, fails):
        super().__init__()
        self._url, self._fails, self.failures = url, fails, 0

    def _step(self):
        assignment = self._assignment
        if not self._fails(assignment):
            return super()._step()
        self.failures += 1
        if self.failures == 5 * 3 + 1:
            wait_for(lambda: scalar(self._url, ASIDE))
        message = f"Mine raised KeyError: {self.failures}\nTraceback (most recent call last):\n  its frame"
        return [
            Started(assignment.key, HOST),
            Failed(assignment.key, Cause.RAISED, message, HOST, "it said\0"),
        ]


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(link, "_WRITE_SECONDS", 0.02)
    monkeypatch.setattr(link, "_LEAST_READ_AHEAD", 16)


@pytest.mark.slow
def test_the_rest_is_set_aside_and_status_says_why(database, url, makespan, caplog):
    solvers = [Grid("tabu", name="broken"), Grid("tabu", name="sound")]
    submit(database, instances=SHOPS, solvers=solvers, runs=5)
    run_inline(database, pool=Failing(url, lambda run: run.label.configuration == "broken"))
    counts = "SELECT configuration, state, count(*), sum(attempts) FROM run_results GROUP BY 1, 2 ORDER BY 1"
    broken, sound = query(url, counts)
    assert broken[1:3] == ("failed", 40) and 3 * 10 <= broken[3] <= 3 * 13 and sound[1:] == ("done", 40, 40)
    assert "broken: its first 5 runs have failed alike" in caplog.text
    output = makespan("status", "c")[1]
    assert f"set aside: {scalar(url, ASIDE)} more of broken" in output
    assert "KeyError: 3\n    Traceback (most recent call last):\n      its frame\n" in output
    assert "Its output ends:\n    | it said\\0\n" in output


@pytest.mark.slow
def test_a_fault_of_the_first_seed_alone_costs_no_other_run(database, url):
    submit(database, instances=SHOPS, solvers=[Grid("tabu")], runs=4)
    run_inline(database, pool=Failing(url, lambda run: run.spec.seed == 1))
    states = "SELECT seed = 1, state, count(*), sum(attempts) FROM runs GROUP BY 1, 2 ORDER BY 1"
    assert query(url, states) == [(False, "done", 24, 24), (True, "failed", 8, 24)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "aside"),
    [
        ("error = 'hung: for ' || md5(id::text) WHERE state = 'failed'", 22),
        ("error = 'hung: x' WHERE id = 1", 0),
        ("error = 'node lost: x' WHERE state = 'failed'", 0),
        ("state = 'done' WHERE id = 9", 0),
        ("state = 'running', cpu_seconds = 60 WHERE id = 9", 0),
    ],
)
def test_only_like_faults_of_a_solver_that_shows_no_health_count(database, url, change, aside):
    submit(database, instances=SHOPS, solvers=[Grid("tabu")], runs=4)
    query(url, "UPDATE runs SET state = 'failed', attempts = 3, error = 'solver raised: x' WHERE id <= 5")
    query(url, f"UPDATE runs SET {change}")
    with database.engine.begin() as connection:
        assert len(Triage(1).review(connection, [5]).set_aside) == aside
