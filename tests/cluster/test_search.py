"""An actor's search, spoken to directly, with no Ray between."""

import dataclasses
import gc
import itertools
import logging
import math
import pickle
import weakref
from pathlib import Path
from unittest import mock

import pytest
import ray

from cluster.actors import outbox, search
from cluster.actors.protocol import Request, Terms, is_end
from cluster.messages import Host, Notice, Progress
from solvers.contract.events import Improvement
from solvers.contract.limits import Limits
from solvers.running import registry
from tests import faulty
from tests.cluster.support import assignment, of_kind


@pytest.fixture
def reports_of(monkeypatch):
    connected = ray.is_initialized()
    monkeypatch.syspath_prepend(Path(faulty.__file__).parent / "site")
    monkeypatch.setitem(registry._CLASSES, "faulty", "faulty_solver:Faulty")
    monkeypatch.setattr(search, "Display", mock.Mock)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(logging.getLogger("makespan"), "handlers", [])
    actor, numbers = search.Search(Host("here", "none", 0, {})), itertools.count()

    def reports_of(run, slice_seconds, checkpoint_seconds):
        reports, runs = [], [run]
        while not any(map(is_end, reports)):
            request = Request(next(numbers), runs, [], Terms(slice_seconds, checkpoint_seconds, math.inf))
            reports, runs = reports + pickle.loads(actor.exchange(pickle.dumps(request))).reports, []
        return reports

    yield reports_of
    assert ray.is_initialized() == connected


@pytest.mark.slow
def test_a_large_problem_sends_every_improvement_and_one_schedule_of_them(reports_of, monkeypatch):
    for module in (search, outbox):
        monkeypatch.setattr(module, "LARGE_OPERATIONS", 1)
    monkeypatch.setattr(search, "_SHEDDING_SECONDS", 0)
    [report] = of_kind(Progress, reports_of(assignment(0, work=100, step_seconds=0), 60, math.inf))
    piece = report.slice
    assert piece.finished and [event.number for event in piece.events] == list(range(piece.event_count))
    *beaten, last = [event.change for event in piece.events if isinstance(event.change, Improvement)]
    assert beaten and all(one.solution is None for one in beaten) and last.solution is piece.best


def test_a_run_is_freed_before_the_next_begins(reports_of, monkeypatch):
    runs, alive = [], []

    class Tangled(search.Run):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            alive.append([run() is not None for run in runs])
            self.cycle = self
            runs.append(weakref.ref(self))
            gc.collect()  # it is old now, like a run that has lasted

    monkeypatch.setattr(search, "Run", Tangled)
    for key in range(2):
        reports_of(assignment(key, work=5), 1, math.inf)
    assert alive == [[], [False]]


def test_a_checkpoint_too_large_to_store_is_left_out_with_a_warning(reports_of, monkeypatch):
    monkeypatch.setattr(search, "_LARGEST_CHECKPOINT_BYTES", 10)
    reports = reports_of(assignment(0, work=5), 0, 0)
    assert reports[-1].slice.finished and not any(one.checkpoint for one in of_kind(Progress, reports))
    assert "not stored" in of_kind(Notice, reports)[0].message


@pytest.mark.parametrize(("limit", "saved"), [(0.15, False), (0.5, True)])
def test_a_run_no_longer_than_the_interval_is_not_saved(reports_of, monkeypatch, limit, saved):
    monkeypatch.setattr(search.Search, "_until_checkpoint", lambda _: 0)
    run = assignment(0)
    run = dataclasses.replace(run, spec=dataclasses.replace(run.spec, limits=Limits(limit, 5)))
    made = mock.Mock(return_value=b"saved")
    monkeypatch.setattr(search, "_checkpoint", made)
    assert reports_of(run, 1, 0.2)[-1].slice.finished and made.called == saved
