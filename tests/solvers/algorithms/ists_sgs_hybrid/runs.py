"""Whole runs, with every schedule checked."""

from solvers.contract.limits import Limits
from solvers.problems.checker import verify
from solvers.problems.model import Solution
from solvers.running.run import Run, RunSpec


def run_through(problem, solver, work, seed=1, *, restoring=False, initial=(), **parameters):
    """The last slice, and all events. With `restoring`, each step is taken from a checkpoint."""
    limits = work if isinstance(work, Limits) else Limits(work_limit=work)
    spec = RunSpec(problem, solver, parameters, seed, limits, initial)
    run, events = Run(spec), []
    while not run.finished:
        last = run.advance(0)
        events += last.events
        if restoring:
            run = Run(spec, run.checkpoint())
    for event in events:
        if solution := getattr(event.change, "solution", None):
            verify(problem, solution)
    return last, events


def delayed(solution, time):
    return Solution(solution.objective + time, solution.starts + time)


def of_kind(events, kind):
    return [event for event in events if isinstance(event.change, kind)]


def history(events):
    """All of the events that must repeat."""
    rows = []
    for event in events:
        change = dict(vars(event.change))
        if solution := change.get("solution"):
            change["solution"] = solution.starts.tolist()
        rows.append((event.number, event.work, event.component, change))
    return rows
