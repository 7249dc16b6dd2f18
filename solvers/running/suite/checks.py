"""The promises of the solver contract. Each check raises `Breach`, and gives its run's outcome."""

import dataclasses
from contextlib import closing

from solvers.running.run import Run, RunSpec, Slice
from solvers.running.suite.soundness import require, run_to_end, trace

_RESTORED_AFTER = frozenset({*range(100), *range(100, 2000, 17)})


def stops_at_its_time_limit(spec: RunSpec, lateness: float = 1.0) -> Slice:
    outcome, limit = run_to_end(spec), spec.limits.time_limit
    assert limit is not None
    require(outcome.best is not None, f"it found no schedule in {limit:g} s")
    require(
        outcome.cpu_seconds < limit + lateness,
        f"it used {outcome.cpu_seconds:.1f} s of a limit of {limit:g} s. A step should take milliseconds",
    )
    return outcome


def stops_at_a_target(spec: RunSpec) -> Slice:
    """Any schedule meets this target."""
    outcome = run_to_end(dataclasses.replace(spec, limits=dataclasses.replace(spec.limits, target=10**9)))
    require(outcome.best is not None, "it found no schedule")
    require(outcome.status == "feasible", "it calls its first schedule of a hard problem optimal")
    return outcome


def never_worsens_a_start(spec: RunSpec) -> Slice:
    before = [solution.starts.tolist() for solution in spec.initial]
    outcome, best = run_to_end(spec), min(solution.objective for solution in spec.initial)
    require(outcome.best is not None and outcome.best.objective <= best, "it ended worse than it started")
    require([solution.starts.tolist() for solution in spec.initial] == before, "it changed a given schedule")
    return outcome


def goes_on_from_a_checkpoint(spec: RunSpec) -> tuple[Slice, Slice]:
    """Gives the run at its first schedule, and at its end."""
    with closing(Run(spec)) as run:
        while (before := run.advance(0)).best is None and not before.finished:
            pass
        saved = run.checkpoint()
    with closing(Run(spec, saved)) as run:
        while not (after := run.advance(3600)).finished:
            pass
        saved = run.checkpoint()
    require(before.best is not None, "it found no schedule")
    assert before.best is not None and after.best is not None
    require(
        after.best.objective <= before.best.objective and after.lower_bound >= before.lower_bound,
        "the restored run lost its schedule or its bound",
    )
    require(after.event_count == before.event_count + len(after.events), "the restored run lost events")
    with closing(Run(spec, saved)) as run:
        again = run.advance(3600)
    require(again.finished and again.events == () and again.work == after.work, "a finished run went on")
    return before, after


def repeats_however_it_is_cut(spec: RunSpec) -> Slice:
    whole = run_to_end(spec)
    require(
        trace(run_to_end(spec, seconds=0)) == trace(whole),
        "one seed and one work limit gave two histories. Take all chance from the seed, and read no clock",
    )
    require(
        trace(run_to_end(spec, seconds=0, restore_after=_RESTORED_AFTER)) == trace(whole),
        "a restored run went another way. `save` must hold all that later steps use, the generator included",
    )
    return whole
