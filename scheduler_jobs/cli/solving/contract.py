"""`makespan solvers test`."""

import os
import sys
from typing import Annotated

import typer

from scheduler_jobs.cli.failures import FAILED
from scheduler_jobs.cli.output import say
from solvers.errors import Failure


def test(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A solver's name, FILE.py:NAME or CAMPAIGN.toml:NAME.")
    ],
    param: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A parameter of the solver. Repeat it for more.")
    ] = None,
    time_limit: Annotated[str, typer.Option(metavar="TIME", help="CPU time of each run.")] = "500ms",
    hang_timeout: Annotated[
        str, typer.Option(metavar="TIME", help="A check that takes this much longer than its runs has hung.")
    ] = "2m",
) -> None:
    """Run the contract suite on a solver."""
    from scheduler_jobs.cli.solving.foreground import output_as_messages
    from scheduler_jobs.cli.solving.solve import chosen_solver
    from solvers.contract.limits import parse_seconds
    from solvers.running.suite.trial import Trial, Verdict

    solver, parameters = chosen_solver(name, param or [])
    trial = Trial(solver, parameters, parse_seconds(time_limit), parse_seconds(hang_timeout))
    verdicts = []
    for title, check in trial.checks():
        print(f"{title} ...", end=" ", flush=True)  # a crash then shows where it came
        with output_as_messages():
            verdict, remark = trial.judge(check)
        print(f"{verdict}: {remark}" if remark else verdict, flush=True)
        verdicts.append(verdict)
        if verdict == Verdict.HUNG:
            say(f"Error: {solver} hung, so the other checks were not run.")
            sys.stderr.flush()
            os._exit(FAILED)  # its thread cannot be stopped
    passed, failed = verdicts.count(Verdict.PASSED), verdicts.count(Verdict.FAILED)
    if failed:
        raise Failure(f"{solver} failed {failed} of {passed + failed} checks")
    if not passed:
        raise Failure(f"{solver} refused every problem of the suite")
    print(f"{solver} passed {passed} checks; {len(verdicts) - passed} did not apply.")
