"""Large checkpoints and large schedules on a real database, and through a slow link."""

import contextlib
import dataclasses
import logging
import socket
import threading
import time
import tracemalloc

import numpy as np
import pytest

from cluster.actors.outbox import merged
from cluster.messages import LARGE_OPERATIONS, Cause, Failed, Progress, Started
from scheduler_jobs.coordinator import backlog, link
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.store import campaigns, lease
from scheduler_jobs.store.batch import Batch
from solvers.contract.events import Event, Improvement
from solvers.files.catalogue import Instance
from solvers.problems.model import Problem, Solution
from solvers.running.run import Slice
from tests.scheduler_jobs.harness import HOST, query, run_inline, scalar, submit

pytestmark = pytest.mark.slow

MB = 2**20
NOTHING = Slice((), 0, 1, 1.0, None, 0, "unknown", False)


class ScriptedPool:
    """Each run is the generator `script(assignment)`. A poll takes one step of one run: a report, or None."""

    def __init__(self, script, cores):
        self.cores, self._script, self._runs = cores, script, {}

    @property
    def wanted(self):
        return self.cores - len(self._runs)

    def submit(self, assignment):
        self._runs[assignment.key] = self._script(assignment)

    def drop(self, key):
        del self._runs[key]

    def poll(self, timeout, backlog):
        if self._runs:
            run = self._runs.pop(key := next(iter(self._runs)))
            if (report := next(run, "ended")) != "ended":
                self._runs[key] = run
                if report is not None:
                    return [report]
        time.sleep(0.002)
        return []


def data_of(seed, size):
    return bytes([seed]) * size


def end(key):
    return Progress(key, dataclasses.replace(NOTHING, finished=True), None)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        yield None
        time.sleep(0.01)


def stored(url):
    return scalar(url, "SELECT count(*) FROM checkpoints")


def test_checkpoints_that_come_together_go_in_capped_transactions_and_push_back(database, url, monkeypatch):
    monkeypatch.setattr(link, "MAX_WAITING_BYTES", 6 * MB)
    monkeypatch.setattr(link, "_MOST_TRANSACTION_BYTES", 3 * MB)
    write, sizes, waiting, made = Batch.write, [], [], []

    def measured(batch, connection):
        waiting.append(len(made) * MB - sum(sizes))
        written = write(batch, connection)
        sizes.append(written.checkpoint_bytes)
        return written

    def script(run):
        yield Started(run.key, HOST)
        made.append(run.key)
        yield Progress(run.key, NOTHING, data_of(run.spec.seed, MB))
        yield from until(lambda: sum(sizes) == 16 * MB)
        yield end(run.key)

    monkeypatch.setattr(Batch, "write", measured)
    submit(database, runs=16)
    run_inline(database, pool=ScriptedPool(script, 16))
    assert max(sizes) <= 3 * MB and max(waiting) <= 7 * MB


def test_a_resume_reads_checkpoints_only_as_cores_take_them(database, url, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_HELD_BYTES", 2 * MB)
    submit(database, runs=40)
    query(url, "UPDATE runs SET attempts = 1")
    query(
        url,
        "INSERT INTO checkpoints (run_id, events, snapshots, work, cpu_seconds, status, lower_bound, data) "
        f"SELECT id, 0, 0, 1, 1, 'unknown', 0, convert_to(repeat(chr(seed::int), {MB}), 'UTF8') FROM runs",
    )
    seen = []

    def script(run):
        seen.append(run.checkpoint == data_of(run.spec.seed, MB))
        key, run = run.key, None
        yield Started(key, HOST)
        yield from until(lambda: len(seen) == 40)
        yield end(key)

    tracemalloc.start()
    run_inline(database, pool=ScriptedPool(script, 40))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert seen == 40 * [True] and peak < 15 * MB


@contextlib.contextmanager
def slow_link(server, folder, bytes_a_second):
    """A socket in `folder` that passes everything on to the server's, slowly."""

    def carry(source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(2**15):
                time.sleep(len(data) / bytes_a_second)
                target.sendall(data)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
        source.close()

    def serve():
        with contextlib.suppress(OSError):
            while True:
                near, far = listener.accept()[0], socket.socket(socket.AF_UNIX)
                far.connect(f"{server.socket_folder}/.s.PGSQL.5432")
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/.s.PGSQL.5432")
        listener.listen()
        threading.Thread(target=serve, daemon=True).start()
        yield
        listener.shutdown(socket.SHUT_RDWR)


def test_a_slow_link_stores_checkpoints_and_stretches_their_interval(
    database, url, server, tmp_path_factory, monkeypatch, caplog
):
    """One checkpoint takes longer to go up, and to come down, than a transaction may be idle."""
    monkeypatch.setattr(lease, "LEASE_SECONDS", 2)
    monkeypatch.setattr(logging.getLogger("makespan"), "propagate", True)
    submit(database, runs=1, checkpoint_interval="1s")
    given, intervals = [], []

    def script(run):
        given.append(run.checkpoint)
        yield Started(run.key, HOST)
        if run.checkpoint is None:
            yield Progress(run.key, NOTHING, data_of(7, 5 * MB))
            yield from until(lambda: pool.pace.checkpoint_seconds > 1)
            intervals.append(pool.pace.checkpoint_seconds)
            time.sleep(0.2)
            yield Failed(run.key, Cause.NODE_LOST, "gone")
        else:
            yield end(run.key)

    pool, folder = ScriptedPool(script, 1), tmp_path_factory.mktemp("link")
    monkeypatch.setenv("MAKESPAN_DATABASE_URL", url.replace(str(server.socket_folder), str(folder)))
    with slow_link(server, folder, 2 * MB), open_database() as distant:
        run_inline(distant, pool=pool)
    assert given == [None, data_of(7, 5 * MB)]
    assert intervals[0] > 2.5 and "not every 1 s" in caplog.text and "is away" not in caplog.text


def test_replaced_checkpoints_make_room_for_later_ones(database, url):
    size, sizes = "SELECT pg_total_relation_size('checkpoints')", []

    def script(run):
        yield Started(run.key, HOST)
        for work in range(1, 21):
            yield Progress(run.key, dataclasses.replace(NOTHING, work=work), data_of(work, MB))
            yield from until(lambda work=work: query(url, "SELECT work FROM checkpoints") == [(work,)])
            sizes.append(scalar(url, size))
            yield from until(lambda: not any(thread.name == "sweeper" for thread in threading.enumerate()))
        yield end(run.key)

    submit(database, runs=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(link, "_WRITE_SECONDS", 0.02)
        run_inline(database, pool=ScriptedPool(script, 1))
    assert max(sizes) < 12 * MB and scalar(url, size) < 6 * MB


def chain(database):
    """Submits one job on one machine, and gives the slice in which it ends `delay` later than it could."""
    problem = Problem([[(0, 1000)] * LARGE_OPERATIONS])
    submit(database, instances=[Instance("chain", problem)], solvers=["tabu"], runs=1)

    def piece(number, delay):
        best = Solution(1000 * problem.size + delay, 1000 * np.arange(problem.size) + delay)
        event = Event(number, number + 1, number + 1.0, "tabu", Improvement(best.objective, 0, best))
        return Slice((event,), number + 1, number + 1, number + 1.0, best, 0, "feasible", False)

    return piece


@pytest.mark.parametrize("write_seconds", [0.01, 5])
def test_a_large_problem_keeps_every_improvement_but_few_of_their_schedules(
    database, url, monkeypatch, write_seconds
):
    monkeypatch.setattr(link, "_WRITE_SECONDS", write_seconds)
    piece = chain(database)

    def script(run):
        yield Started(run.key, HOST)
        for number in range(0 if run.checkpoint is None else int(run.checkpoint), 100, 2):
            both = merged(piece(number, 200 - number), piece(number + 1, 199 - number))
            yield Progress(run.key, both, b"%d" % (number + 2) if number % 20 == 0 else None)
            if number == 50 and run.checkpoint is None:
                yield Failed(run.key, Cause.NODE_LOST, "gone")
                return
        yield Progress(run.key, dataclasses.replace(both, events=(), finished=True), None)

    run_inline(database, pool=ScriptedPool(script, 1))
    progress = query(url, "SELECT objective % 1000, solution_id FROM run_progress ORDER BY event")
    assert [delay for delay, _ in progress] == list(range(200, 100, -1))
    assert progress[-1][1] == scalar(url, "SELECT solution_id FROM run_results")
    assert scalar(url, "SELECT count(*) FROM solutions") <= 9
    best = "SELECT a.objective % 1000, starts[1] FROM run_attempts a JOIN solutions s ON s.id = solution_id"
    assert sorted(query(url, best)) == [(101, 101), (149, 149)]


def test_an_improvement_without_its_schedule_must_be_beaten_by_a_checked_one(database, url):
    piece = chain(database)

    def script(run):
        yield Started(run.key, HOST)
        boast, real = piece(0, 1), piece(1, 5)
        bare = dataclasses.replace(boast.events[0], change=Improvement(boast.best.objective, 0, None))
        yield Progress(run.key, dataclasses.replace(real, events=(bare, *real.events)), None)

    run_inline(database, pool=ScriptedPool(script, 1))
    assert query(url, "SELECT state, objective FROM runs") == [("failed", None)]


def test_runs_without_checkpoints_start_while_those_with_one_wait_for_the_database(database, url, server):
    submit(database, runs=2)
    order = []

    def script(run):
        order.append(run.spec.seed)
        yield Started(run.key, HOST)
        if order == [1]:
            yield Progress(run.key, NOTHING, b"saved")
            yield from until(lambda: stored(url))
            time.sleep(0.2)
            server.stop()
            yield Failed(run.key, Cause.CRASHED, "gone")
            return
        server.start()
        assert run.checkpoint == (b"saved" if run.spec.seed == 1 else None)
        yield end(run.key)

    run_inline(database, pool=ScriptedPool(script, 1))
    assert order == [1, 2, 1]
    with database.engine.connect() as connection:
        assert campaigns.status(connection, "c").state == "done"
