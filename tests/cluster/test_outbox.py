import numpy as np

from cluster.actors.outbox import LIMIT_BYTES, Outbox
from cluster.messages import LARGE_OPERATIONS, Progress, Stopped
from solvers.contract.events import Event, Improvement, PoolChange
from solvers.problems.model import Solution
from solvers.running.run import Slice


def progress(number, checkpoint=None, key=0, operations=1):
    event = Event(number, number, 0.0, "", PoolChange(0, Solution(1, np.zeros(operations, np.int64))))
    return Progress(key, Slice((event,), number + 1, number, 0.0, None, 0, "unknown", False), checkpoint)


def test_slices_merge_and_a_checkpoint_stays_at_the_end_of_its_own():
    outbox = Outbox()
    for number, checkpoint in enumerate([None, b"old", None, b"new", None, None]):
        outbox.put(progress(number, checkpoint))
    merged = [([e.number for e in r.slice.events], r.slice.work, r.checkpoint) for r in outbox.take()]
    assert merged == [([0, 1, 2, 3], 3, b"new"), ([4, 5], 5, None)]
    assert not outbox


def test_runs_do_not_merge():
    outbox = Outbox()
    for report in (progress(0), Stopped(0), progress(0, key=1), progress(0, key=2)):
        outbox.put(report)
    assert [report.key for report in outbox.take()] == [0, 0, 1, 2]


def test_it_is_full_by_the_size_of_its_schedules_until_it_is_emptied():
    outbox = Outbox()
    for number in range(4):
        assert not outbox.full
        outbox.put(progress(number, operations=LIMIT_BYTES // 4 // 8))
    assert outbox.full
    outbox.take()
    assert not outbox.full


def test_its_size_counts_the_newest_checkpoint_but_that_never_stops_the_search():
    outbox = Outbox()
    for number in range(3):
        outbox.put(progress(number, bytes(LIMIT_BYTES)))
    assert LIMIT_BYTES < outbox.size < 1.01 * LIMIT_BYTES and not outbox.full


def test_of_a_large_problem_only_the_last_improvement_keeps_its_schedule():
    outbox = Outbox()
    for number in range(3):
        best = Solution(9 - number, np.zeros(LARGE_OPERATIONS, np.int64))
        event = Event(number, number, 0.0, "", Improvement(best.objective, 0, best))
        outbox.put(Progress(0, Slice((event,), number + 1, number, 0.0, best, 0, "feasible", False), None))
    changes = [event.change for event in outbox.take()[0].slice.events]
    assert [(one.objective, one.solution is None) for one in changes] == [(9, True), (8, True), (7, False)]
