"""The coordinator on a real database, with faults at exact steps. test_faults.py has real processes."""

import dataclasses
import gc
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg2
import pytest
from sqlalchemy.exc import OperationalError

from cluster.messages import Cause, Failed, Progress
from scheduler_jobs.coordinator import link
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.batch import Batch
from scheduler_jobs.store.lease import Held, Lease, wait_until_free
from solvers.contract.events import PoolChange
from solvers.problems.model import Solution
from solvers.running.registry import solver_class
from tests.scheduler_jobs.harness import InlinePool, query, results, run_inline, scalar, submit, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def undisturbed(database, url):
    """Submits the campaign `c`, and gives the results of a twin that met no fault."""
    submit(database, name="twin")
    run_inline(database, "twin")
    submit(database)
    return results(url, "twin")


def at_step(steps, action):
    """A pool that puts `action(report)` in place of its report at each of `steps`."""
    pool = InlinePool(lambda r: action(r) if isinstance(r, Progress) and pool.steps in steps else [r])
    return pool


def outcomes(url):
    attempts = "SELECT outcome FROM run_attempts WHERE campaign = 'c' AND seed = 1 ORDER BY attempt"
    return [outcome for (outcome,) in query(url, attempts)]


@pytest.mark.parametrize("stored_first", [False, True])
def test_events_after_the_last_checkpoint_are_neither_kept_twice_nor_lost(
    database, url, undisturbed, stored_first
):
    def lose_the_node(report):
        if stored_first:
            wait_for(lambda: scalar(url, "SELECT max(work) FROM run_results WHERE campaign = 'c'") > 3000)
        return [report, Failed(report.key, Cause.NODE_LOST, "gone\0")]

    run_inline(database, pool=at_step({5}, lose_the_node))
    assert results(url, "c") == undisturbed
    assert outcomes(url) == ["node lost", "done"]
    assert scalar(url, "SELECT start_work FROM run_attempts WHERE attempt = 2") > 0


def test_failures_with_checkpoints_between_them_never_fail_a_run(database, url, undisturbed):
    run_inline(database, pool=at_step({4, 7, 10, 13}, lambda r: [Failed(r.key, Cause.RAISED, "oops")]))
    assert outcomes(url) == [*4 * ["solver raised"], "done"]
    assert results(url, "c") == undisturbed


@pytest.mark.parametrize(("cause", "tries"), [(Cause.CRASHED, 5), (Cause.HUNG, 3), (Cause.NODE_LOST, 10)])
def test_a_fault_that_never_passes_fails_the_run_with_its_cause(database, url, cause, tries):
    submit(database, runs=1)
    run_inline(database, pool=at_step(range(20), lambda r: [Failed(r.key, cause, "again")]))
    assert outcomes(url) == tries * [cause]
    assert query(url, "SELECT state, error FROM run_results") == [("failed", f"{cause}: again")]


@pytest.mark.parametrize(
    ("repeatable", "time_limit", "state"),
    [(True, None, "done"), (False, None, "failed"), (False, "1h", "done")],
)
def test_work_alone_is_no_progress_for_a_solver_that_cannot_save_its_search(
    database, url, monkeypatch, repeatable, time_limit, state
):
    def crash_after_each_checkpoint(report):
        if not isinstance(report, Progress) or report.slice.finished:
            return [report]
        return [report, Failed(report.key, Cause.CRASHED, "out of memory")]

    monkeypatch.setattr(solver_class("ists"), "repeatable", repeatable)
    submit(database, runs=1, work_limit=40_000, time_limit=time_limit)
    run_inline(database, pool=InlinePool(crash_after_each_checkpoint, checkpoint_every=1))
    assert scalar(url, "SELECT state FROM runs") == state


def test_a_run_whose_checkpoints_never_restore_still_comes_to_its_limit(database, url):
    def spoil_and_crash(report):
        if not isinstance(report, Progress) or pool.steps > 5:
            return [report]
        return [dataclasses.replace(report, checkpoint=b"spoilt"), Failed(report.key, Cause.CRASHED, "gone")]

    submit(database, runs=1)
    pool = InlinePool(spoil_and_crash)
    run_inline(database, pool=pool)
    assert outcomes(url) == [*5 * ["process crashed", "bad checkpoint"], "done"]
    assert query(url, "SELECT state, work FROM runs") == [("done", 20_000)]


def test_a_coordinator_looks_alive_while_it_writes_the_backlog_of_a_long_outage(database, url, monkeypatch):
    write, alive = Batch.write, []

    def after_an_outage(batch, connection):
        alive.append(scalar(url, "SELECT count(*) FROM coordinators"))
        if len(alive) == 1:
            connection.rollback()
            query(url, "UPDATE campaigns SET lease_until = now()")
            raise OperationalError("INSERT", None, psycopg2.OperationalError("connection lost"))
        write(batch, connection)

    monkeypatch.setattr(Batch, "write", after_an_outage)
    submit(database, runs=1)
    run_inline(database)
    assert len(alive) > 1 and all(alive)


@pytest.mark.parametrize("stop", ["cancel", "signal", None])
def test_a_holder_that_is_stopping_is_waited_for_and_not_trusted_with_new_runs(database, url, stop):
    def wait_for_renewals(count):
        last = scalar(url, "SELECT batches FROM campaigns") + count
        wait_for(lambda: scalar(url, "SELECT batches FROM campaigns") >= last)

    def meddle(report):
        if isinstance(report, Progress) and pool.steps == 1:
            if stop == "cancel":
                campaigns.cancel(database.engine, "c")
                wait_for_renewals(1)
                campaigns.requeue(database.engine, "c", failed_too=False)
            elif stop == "signal":
                signal.raise_signal(signal.SIGTERM)
            waiting.append(executor.submit(wait_until_free, database.engine, "c"))
            wait_for_renewals(2)
        return [report]

    submit(database, runs=1)
    pool, waiting = InlinePool(meddle), []
    with ThreadPoolExecutor(1) as executor:
        run_inline(database, pool=pool)
    assert isinstance(waiting[0].exception(), Held if stop is None else type(None))
    assert scalar(url, "SELECT state FROM runs") == ("done" if stop is None else "queued")


def test_a_commit_whose_answer_is_lost_is_not_applied_twice(database, url, undisturbed, monkeypatch):
    real, count = Lease.transaction, iter(range(10**6))

    @contextmanager
    def losing_every_third_answer(lease):
        with real(lease) as opened:
            yield opened
        if next(count) % 3 == 0:
            raise OperationalError("COMMIT", None, psycopg2.OperationalError("connection lost"))

    monkeypatch.setattr(Lease, "transaction", losing_every_third_answer)
    run_inline(database)
    assert results(url, "c") == undisturbed


def test_new_runs_start_and_end_while_the_database_is_away(database, url, server, undisturbed):
    def meddle(report):
        if isinstance(report, Progress) and pool.steps == 1:
            server.stop()
        if isinstance(report, Progress) and report.slice.finished and len(pool.order) == 2:
            server.start()
        return [report]

    pool = InlinePool(meddle)
    run_inline(database, pool=pool)
    assert results(url, "c") == undisturbed


def test_search_pauses_rather_than_pile_up_writes_without_bound(
    database, url, server, undisturbed, monkeypatch
):
    monkeypatch.setattr(link, "MAX_WAITING_BYTES", 20_000)
    started_meanwhile = []

    def come_back():
        started_meanwhile.extend(pool.order)
        server.start()

    def go_away(report):
        server.stop()
        threading.Timer(2, come_back).start()
        return [report]

    pool = at_step({1}, go_away)
    run_inline(database, pool=pool)
    assert started_meanwhile == [(1, "ta01")]
    assert results(url, "c") == undisturbed


def with_a_bad_pool_member(piece):
    change = PoolChange(0, Solution(piece.best.objective, piece.best.starts // 2))
    event = dataclasses.replace(piece.events[-1], change=change, number=piece.event_count)
    return {"events": (*piece.events, event), "event_count": piece.event_count + 1}


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (with_a_bad_pool_member, "invalid schedule"),
        (lambda piece: {"best": Solution(piece.best.objective, piece.best.starts // 2)}, "invalid schedule"),
        (lambda piece: {"best": Solution(5, piece.best.starts)}, "not that of its improvements"),
        (lambda piece: {"status": "optimal"}, "is called optimal"),
        (lambda piece: {"events": piece.events[1:]}, "gap or a repeat"),
    ],
)
def test_a_wrong_slice_is_never_stored(database, url, corrupt, message):
    def meddle(report):
        if isinstance(report, Progress) and report.slice.best is not None:
            report = dataclasses.replace(
                report, slice=dataclasses.replace(report.slice, **corrupt(report.slice))
            )
        return [report]

    submit(database, runs=1)
    run_inline(database, pool=InlinePool(meddle))
    [(state, attempts, objective, error)] = query(url, "SELECT state, attempts, objective, error FROM runs")
    assert (state, attempts, objective) == ("failed", 3, None)
    assert error.startswith("wrong result: ") and message in error
    assert scalar(url, "SELECT count(*) FROM solutions") == 0


def test_runs_submitted_meanwhile_are_taken_up(database, url):
    submit(database, runs=1)
    run_inline(database, pool=at_step({2}, lambda report: submit(database, runs=3) and [report]))
    assert query(url, "SELECT state, done FROM campaign_status") == [("done", 3)]


def test_more_runs_than_are_read_at_once_go_seed_by_seed(database, monkeypatch):
    monkeypatch.setattr(link, "_LEAST_READ_AHEAD", 3)
    monkeypatch.setattr(link, "_READ_AHEAD_A_CORE", 1)
    submit(database, instances=["ta01"], runs=6, work_limit=10)
    submit(database, instances=["ta02"], runs=6, work_limit=10)
    assert run_inline(database).order == [(seed, name) for seed in range(1, 7) for name in ("ta01", "ta02")]


def test_a_cancelled_campaign_keeps_its_checkpoints_for_a_resume(database, url):
    def cancel(report):
        assert campaigns.cancel(database.engine, "c") == 2
        return [report]

    submit(database, work_limit=10**12)
    run_inline(database, pool=at_step({2}, cancel))
    assert query(url, "SELECT state, cancelled FROM campaign_status") == [("cancelled", 2)]
    assert outcomes(url) == ["cancelled"]
    assert scalar(url, "SELECT work FROM checkpoints") == scalar(url, "SELECT max(work) FROM runs") > 0
    assert run_inline(database).order == []
    assert campaigns.requeue(database.engine, "c", failed_too=False) == 2


def test_it_collects_garbage_seldom_and_leaves_its_caller_as_it_was(database):
    before, seen = gc.get_threshold(), set()

    class Watching(InlinePool):
        def poll(self, *arguments, **options):
            seen.add(gc.get_threshold()[0])
            return super().poll(*arguments, **options)

    submit(database)
    run_inline(database, pool=Watching())
    assert min(seen) > before[0] and gc.get_threshold() == before
