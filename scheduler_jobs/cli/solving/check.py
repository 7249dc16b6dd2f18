"""`makespan check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scheduler_jobs.cli.failures import FAILED
from scheduler_jobs.cli.output import print_json, shown
from scheduler_jobs.cli.solving.options import (
    ColumnsOption,
    FormatOption,
    InstanceArgument,
    JsonOption,
    MaxLagOption,
)
from solvers.errors import InputError

if TYPE_CHECKING:
    from solvers.problems.model import Problem


def check(
    instance: InstanceArgument,
    schedule: Annotated[
        Path | None,
        typer.Argument(metavar="[SCHEDULE]", help="CSV, xlsx or JSON, as `solve` writes, or machine orders."),
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A proof of a lower bound, as `solve` writes.")
    ] = None,
    format: FormatOption = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a schedule and name each violation, or check a certificate, or both."""
    from solvers.files.catalogue import load_instance

    if schedule is None and certificate is None:
        raise InputError("give a SCHEDULE to check, or --certificate FILE")
    problem = load_instance(instance, format, max_lag, columns).problem
    verdicts = [_of_schedule(problem, schedule)] if schedule else []
    verdicts += [_of_certificate(problem, certificate)] if certificate else []
    found = {key: value for figures, _ in verdicts for key, value in figures.items()}
    found["valid"] = all(figures["valid"] for figures, _ in verdicts)
    lines = [text for _, text in verdicts]
    if len(verdicts) == 2:
        found["optimal"] = found["valid"] and found["objective"] == found["lower_bound"]
        lines += ["The schedule is optimal."] * found["optimal"]
    if as_json:
        print_json(found)
    else:
        print(*lines, sep="\n")
    if not found["valid"]:
        raise typer.Exit(FAILED)


def _of_schedule(problem: "Problem", path: Path) -> tuple[dict[str, Any], str]:
    from solvers.files.formats.schedules import read_schedule
    from solvers.problems.checker import InvalidSchedule
    from solvers.problems.schedule import check_rows
    from solvers.problems.summary import objective_name

    try:
        objective = check_rows(problem, *read_schedule(path, problem))
    except InvalidSchedule as error:
        faults = list(error.violations)
        text = "\n".join([f"invalid: {len(faults)} violation{'s' if len(faults) > 1 else ''}", *faults])
        return {"valid": False, "objective": None, "violations": faults}, text
    return {"valid": True, "objective": objective}, f"valid: {objective_name(problem)} {shown(objective)}"


def _of_certificate(problem: "Problem", path: Path) -> tuple[dict[str, Any], str]:
    from solvers.problems.certificates.checker import InvalidCertificate, verified_bound

    try:
        with path.open("rb") as file:
            bound = problem.value(verified_bound(problem, file))
    except OSError as error:
        raise InputError(f"--certificate {path} cannot be read: {error.strerror}") from None
    except InvalidCertificate as error:
        return {"valid": False, "lower_bound": None, "reason": str(error)}, f"invalid certificate: {error}"
    return {"valid": True, "lower_bound": bound}, f"valid: no schedule has a makespan below {shown(bound)}"
