"""Repeats a run leg by leg, and puts the outcome into words."""

import logging
from dataclasses import dataclass
from importlib.metadata import version

from scheduler_jobs.rerun.repeat import Repetition, StoredLeg, repeat
from scheduler_jobs.rerun.stored import StoredRun
from scheduler_jobs.store.legs import BAD_CHECKPOINT
from solvers.errors import Failure, InputError
from solvers.running.registry import solver_class

_BEARING_ON_RESULTS = ("makespan", "numba", "numpy")

_log = logging.getLogger("makespan")


@dataclass(frozen=True)
class Verdict:
    matches: bool
    text: str


def rerun(run: StoredRun) -> Verdict:
    """Each leg starts from what is stored of the one before, so one may match though an earlier does not."""
    _log.info("Repeating %s, which took %s s of CPU time.", run.label, f"{run.legs[-1].end.cpu_seconds:,.1f}")
    lines, matches = [], True
    legs = [(leg, cause) for leg, cause in zip(run.legs, run.ended_by, strict=True) if not leg.is_empty]
    for leg, ended_by in legs:
        try:
            outcome = repeat(leg)
        except InputError as error:
            raise Failure(f"{run.label} cannot be repeated here: {error}") from None
        if outcome.difference is None:
            lines += [f"{_span(leg)} it matches."] if len(legs) > 1 else []
        else:
            matches = False
            subject = f"{_span(leg)} it differs" if len(legs) > 1 else "The first difference"
            lines += [f"{subject}: {outcome.difference}.", _reason(run, leg, ended_by, outcome)]
    if not matches:
        return Verdict(False, "\n".join([f"{run.label} does not match the stored run.", *lines]))
    problem, end = run.legs[-1].spec.problem, run.legs[-1].end
    result = f"objective {problem.value(end.best.objective)}" if end.best else "no schedule"
    extent = "" if run.state == "done" else f" as far as it has come (its state is {run.state})"
    return Verdict(
        True,
        f"{run.label} matches the stored run{extent}: {result}, bound {problem.value(end.lower_bound)}, "
        f"work {end.work:,}, and all {end.events:,} events.",
    )


def _span(leg: StoredLeg) -> str:
    start = leg.spec.earlier.cpu_seconds if leg.spec.earlier else 0
    return f"From {start:,.1f} s to {leg.end.cpu_seconds:,.1f} s"


def _reason(run: StoredRun, leg: StoredLeg, ended_by: str | None, outcome: Repetition) -> str:
    solver = leg.spec.solver
    if not solver_class(solver, leg.spec.problem).repeatable:
        return (
            f"It cannot be repeated: {solver} is not a repeatable solver. "
            "Its course may depend on timing, and it loses its search when it is interrupted."
        )
    if outcome.clock_missed:
        return (
            f"It cannot be repeated: {solver} plans by the clock, "
            "and the release that ran it did not record what the clock said."
        )
    changed = [
        f"{package} {then} (now {version(package)})"
        for package, then in run.versions
        if package in _BEARING_ON_RESULTS and then != version(package)
    ]
    if changed:
        return f"It ran with {', '.join(changed)}, where {solver} may have searched in another way."
    if ended_by == BAD_CHECKPOINT:
        return f"Its checkpoint could not be read, so it may have run with another version of {solver}."
    return (
        f"Either the search of {solver} has changed since then, or it depends on something other than "
        "its problem, parameters, seed and ledger."
    )
