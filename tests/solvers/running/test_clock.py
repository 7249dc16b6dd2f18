"""A time-limited run repeats, given what its clock said."""

import dataclasses
import random
from contextlib import closing

import pytest

from solvers.contract import checkpoint
from solvers.contract.limits import Limits
from solvers.running.clock import RecordingClock, ReplayingClock
from solvers.running.run import Run
from tests.solvers.running.suite.cases import MEDIUM, REPEATABLE, run_to_end, spec_for, trace


def timed(solver):
    return dataclasses.replace(spec_for(solver, MEDIUM), limits=Limits(0.08))


@pytest.mark.slow
@pytest.mark.parametrize("solver", REPEATABLE)
def test_a_time_limited_run_repeats_from_its_record_though_it_was_restored(solver):
    spec = timed(solver)
    stored = run_to_end(spec, seconds=0, restore_after={3})
    clock = ReplayingClock(stored.clock)
    with closing(Run(spec, clock=clock)) as run:
        clock.seconds = 1000  # a machine that is far slower
        again = run.advance(3600, lambda: run.work >= stored.work and run.event_count >= stored.event_count)
    assert trace(again) == trace(stored) and not clock.missed


def test_only_a_solver_that_looks_under_a_time_limit_leaves_a_record():
    assert Run(timed("memetic")).advance(0).clock
    assert Run(timed("tabu")).advance(0).clock is None
    assert Run(spec_for("memetic", MEDIUM)).advance(0).clock is None


def test_a_checkpoint_with_no_clock_goes_on_without_a_record():
    spec = timed("memetic")
    run = Run(spec)
    run.advance(0)
    saved = checkpoint.decode(run.checkpoint())
    del saved["clock"]
    run = Run(spec, checkpoint.encode(saved))
    run.advance(0)
    outcome = Run(spec, run.checkpoint()).advance(3600)
    assert outcome.finished and outcome.clock is None


def test_a_replay_knows_when_it_has_no_record():
    clock = ReplayingClock(None)
    Run(timed("memetic"), clock=clock).advance(0)
    assert clock.missed


def test_the_record_of_an_hour_is_small_and_close_to_the_truth():
    clock, chance, shown = RecordingClock(3600, 0), random.Random(1), []
    while clock.seconds < 3600:
        shown.append(clock.read())
        assert 0 <= clock.seconds - shown[-1] <= min(3600 / 2048, clock.seconds / 64) + 1e-6
        clock.seconds += chance.uniform(0.01, 0.1)
        clock.end_step()
    assert len(clock.record) < 3000
    replay = ReplayingClock(clock.record)
    for seconds in shown:
        assert replay.read() == seconds
        replay.end_step()
