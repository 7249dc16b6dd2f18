"""What must hold of every run."""

import dataclasses
import itertools
from collections.abc import Container
from contextlib import closing

from solvers.contract.events import Event, Improvement, PoolChange
from solvers.errors import Failure
from solvers.problems.checker import verify
from solvers.problems.model import Solution
from solvers.running.run import Run, RunSpec, Slice


class Breach(Failure):
    """A solver does not keep the contract."""


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise Breach(fault)


def run_to_end(spec: RunSpec, *, seconds: float = 3600, restore_after: Container[int] = ()) -> Slice:
    """The last slice, with the events of all. A new run takes over after the slices in `restore_after`."""
    events: list[Event] = []
    run = Run(spec)
    try:
        for count in itertools.count(1):
            part = run.advance(seconds)
            events += part.events
            if part.finished:
                break
            if count in restore_after:
                with closing(run):
                    saved = run.checkpoint()
                run = Run(spec, saved)
    finally:
        run.close()
    outcome = dataclasses.replace(part, events=tuple(events))
    require_sound(spec, outcome)
    return outcome


def require_sound(spec: RunSpec, outcome: Slice) -> None:
    best, wrong_status = outcome.best, f"the status {outcome.status} does not follow from the bound"
    if best is None:
        proved = outcome.lower_bound > spec.problem.ceiling
        require(outcome.status == ("infeasible" if proved else "unknown"), wrong_status)
        return
    problem = spec.problem.replaced()  # fresh arrays, in case the solver wrote to its own
    verify(problem, best)
    require(outcome.lower_bound <= best.objective, "the lower bound is above the best schedule")
    require(
        outcome.status == ("optimal" if outcome.lower_bound == best.objective else "feasible"), wrong_status
    )
    numbers = [event.number for event in outcome.events]
    require(numbers == list(range(outcome.event_count)), "the events have a gap or a repeat")
    for clock in ("work", "cpu_seconds"):
        readings = [0, *(getattr(event, clock) for event in outcome.events), getattr(outcome, clock)]
        require(readings == sorted(readings), f"{clock} went backwards")

    objective, bound, pool_size = None, 0, 0
    for change in (event.change for event in outcome.events):
        if isinstance(change, PoolChange):
            verify(problem, change.solution)
            require(0 <= change.slot <= pool_size, f"slot {change.slot} of the pool was filled out of turn")
            require(change.solution.objective >= best.objective, "the pool's best schedule was not offered")
            pool_size = max(pool_size, change.slot + 1)
        elif isinstance(change, Improvement):
            if change.solution is None:
                follows = change.objective == objective and change.lower_bound > bound
            else:
                verify(problem, change.solution)
                follows = (change.objective, change.lower_bound) == (change.solution.objective, bound) and (
                    objective is None or change.solution.objective < objective
                )
            require(follows, "an improvement does not improve on the one before it")
            objective, bound = change.objective, change.lower_bound
    require((objective, bound) == (best.objective, outcome.lower_bound), "the result was never reported")


def trace(outcome: Slice) -> tuple[object, ...]:
    """All that must repeat, in a form that compares."""

    def plain(value: object) -> object:
        return (value.objective, value.numbers()) if isinstance(value, Solution) else value

    events = [
        (event.work, event.component, [plain(value) for value in vars(event.change).values()])
        for event in outcome.events
    ]
    return outcome.status, outcome.work, outcome.lower_bound, plain(outcome.best), events
