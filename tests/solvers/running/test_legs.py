"""A run goes on from its best schedule, its bound and its pool, with any solver."""

import dataclasses
from contextlib import closing

import numpy as np
import pytest

from solvers.contract.checkpoint import CheckpointError
from solvers.contract.events import PoolChange
from solvers.contract.limits import Limits
from solvers.problems.model import Solution
from solvers.running.legs import Leg, Reached
from solvers.running.run import Run
from solvers.running.suite.soundness import require_sound
from tests.solvers.running.suite.cases import MEDIUM, REPEATABLE, SOLVERS, run_to_end, spec_for, trace


def pool_after(events):
    changes = (event.change for event in events if isinstance(event.change, PoolChange))
    return {change.slot: change.solution for change in changes}


def going_on(solver, limits=None):
    """A finished run, and the spec of the same run under twice its limit."""
    spec = spec_for(solver, MEDIUM)
    first = run_to_end(spec)
    totals = first.event_count, first.work, first.cpu_seconds, first.best, first.lower_bound
    earlier = Reached(*totals, pool_after(first.events))
    return first, dataclasses.replace(spec, limits=limits or Limits(None, 2 * first.work), earlier=earlier)


def finish(spec, checkpoint=None):
    with closing(Run(spec, checkpoint)) as run:
        return run.advance(3600)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver", [name if name in REPEATABLE else pytest.param(name, marks=pytest.mark.slow) for name in SOLVERS]
)
def test_a_leg_joins_the_history_before_it_and_uses_what_is_left(solver):
    first, spec = going_on(solver)
    second = finish(spec)
    require_sound(spec, dataclasses.replace(second, events=first.events + second.events))
    assert second.best.objective <= first.best.objective and second.lower_bound >= first.lower_bound
    assert second.work == 2 * first.work or second.status == "optimal"
    if solver in REPEATABLE:
        with closing(Run(spec)) as run:
            step, saved = run.advance(0), run.checkpoint()
        rest = finish(spec, saved)
        assert trace(dataclasses.replace(rest, events=step.events + rest.events)) == trace(second)


def test_the_pool_is_taken_up_in_its_slots_and_not_recorded_again():
    first, spec = going_on("ists")
    with closing(Run(spec)) as run:
        step = run.advance(0)
        held = sorted(member.starts.tolist() for member in run._solver._pool.members)
    assert not [event for event in step.events if event.component == "initial"]
    recorded = pool_after(first.events + step.events).values()
    assert len(held) == 8 and held == sorted(member.starts.tolist() for member in recorded)


def test_a_best_schedule_outside_the_pool_takes_the_slot_of_the_worst_member():
    best, *members = (Solution(objective, np.zeros(1)) for objective in (1, 5, 9, 3))
    leg = Leg(Reached(best=best, pool=dict(enumerate(members))), 1, Limits(1))
    changes = [leg.recorded("initial", PoolChange(*given)) for given in enumerate(leg.initial)]
    assert [change and (change.slot, change.solution.objective) for change in changes] == [
        (1, 1),
        None,
        None,
        (3, 9),
    ]


@pytest.mark.parametrize("limits", [Limits(1e-9), Limits(None, 10), Limits(60, None, 10**6)])
def test_a_run_with_nothing_left_ends_as_it_was(limits):
    first, spec = going_on("tabu", limits)
    assert finish(spec) == dataclasses.replace(first, events=())


def test_time_counts_from_the_first_start():
    first, spec = going_on("memetic", Limits(1000.02))
    late = dataclasses.replace(spec, earlier=dataclasses.replace(spec.earlier, cpu_seconds=1000))
    second = finish(late)
    assert second.finished and 1000.02 <= second.cpu_seconds < 1001 and second.work > first.work


def test_solvers_plan_by_the_whole_work_limit():
    leg = Leg(Reached(work=600), 1, Limits(None, 1000))
    assert (leg.limits.work_limit, leg.limits.fraction_used(200, 0)) == (400, pytest.approx(0.8))
    assert leg.seed != 1


def test_a_checkpoint_of_another_leg_is_refused():
    _, spec = going_on("tabu")
    with pytest.raises(CheckpointError):
        Run(spec, Run(dataclasses.replace(spec, earlier=None)).checkpoint())
