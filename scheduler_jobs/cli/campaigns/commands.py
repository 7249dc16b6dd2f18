"""The commands that submit, follow, resume and cancel campaigns."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from scheduler_jobs.cli.campaigns.archive import announce_code
from scheduler_jobs.cli.failures import FAILED
from scheduler_jobs.cli.output import print_json, say
from scheduler_jobs.cli.solving.options import ColumnsOption, MaxLagsOption
from solvers.errors import InputError

if TYPE_CHECKING:
    from scheduler_jobs.database.connection import Database

Name = Annotated[str, Argument(metavar="NAME", help="The campaign.")]
Detach = Annotated[bool, Option("--detach", help="Run in the background, outliving the terminal.")]
Slurm = Annotated[
    str | None, Option(metavar="OPTIONS", help='Run as a Slurm job, with these sbatch options: "--nodes 8".')
]
MaxCores = Annotated[
    str | None,
    Option(metavar="N", help="Use at most N cores. It stays with the campaign, until `all` lifts it."),
]


def submit(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[CAMPAIGN.toml]", help="Or one of `makespan experiments`. Flags override its keys."
        ),
    ] = None,
    name: Annotated[
        str | None, Option(help="An existing name adds only new runs, and supplies what is left out.")
    ] = None,
    instances: Annotated[
        list[str] | None,
        Option(metavar="SPEC", help="A name, range (ta11-ta20), file, folder or quoted glob. Repeatable."),
    ] = None,
    solver: Annotated[list[str] | None, Option(metavar="S", help="Repeatable.  [default: auto]")] = None,
    param: Annotated[
        list[str] | None,
        Option(metavar="K=V", help="For each solver that has K. K=V1,V2 makes a grid. Repeatable."),
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Run the seeds 1 to N.  [default: 10]")] = None,
    time_limit: Annotated[
        str | None, Option(metavar="TIME", help="CPU time a run, such as 5s or 1h.")
    ] = None,
    work_limit: Annotated[int | None, Option(metavar="N", help="Work a run. Results then repeat.")] = None,
    target: Annotated[str | None, Option(metavar="N", help="End a run at this objective or less.")] = None,
    format: Annotated[str | None, Option(metavar="F", help="Of the files, if content does not tell.")] = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagsOption = None,
    instance_folder: Annotated[
        list[Path] | None, Option(metavar="DIR", help="Where to find instances such as la21. Repeatable.")
    ] = None,
    skip_missing: Annotated[
        bool, Option("--skip-missing", help="Leave out the named instances that are not found.")
    ] = False,
    start_from: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Start from pools drawn from that campaign's bins. Repeatable."),
    ] = None,
    continue_from: Annotated[
        str | None, Option(metavar="NAME", help="Go on from that campaign's runs, under a longer limit.")
    ] = None,
    scale: Annotated[
        str | None,
        Option(metavar="SHARES", help="Run a smaller copy: 0.1, or time=1/600,runs=0.2,instances=0.25."),
    ] = None,
    checkpoint_interval: Annotated[
        str | None, Option(metavar="TIME", help="The most search that a fault can cost.  [default: 30s]")
    ] = None,
    hang_timeout: Annotated[
        str | None, Option(metavar="TIME", help="A solver this long silent has hung.  [default: 2m]")
    ] = None,
    cores_per_run: Annotated[
        int | None, Option(metavar="N", help="Cores of one node for each run. Each has the whole limit.")
    ] = None,
    certificates: Annotated[
        bool, Option("--certificates", help="End each run with a checked proof of its lower bound.")
    ] = False,
    max_cores: MaxCores = None,
    detach: Detach = False,
    slurm: Slurm = None,
    replace: Annotated[
        bool,
        Option("--replace", help="Where your solver's code has changed, discard its runs and run it again."),
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only check it, and print what is new.")] = False,
) -> None:
    """Run a campaign: every solver on every instance, with several seeds."""
    from scheduler_jobs.slurm.queueing import Request
    from scheduler_jobs.submitting import describe, preview, submitted

    flags = {
        "name": name,
        "instances": instances or None,
        "solvers": solver or None,
        "runs": runs,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "target": target,
        "format": format,
        "columns": columns,
        "max_lag": max_lag or None,
        "checkpoint_interval": checkpoint_interval,
        "hang_timeout": hang_timeout,
        "instance_folders": instance_folder or None,
        "skip_missing": skip_missing,
        "start_from": start_from or None,
        "continue_from": continue_from,
        "scale": scale,
        "replace": replace,
        "cores_per_run": cores_per_run,
        "certificates": certificates or None,
    }
    job = None if slurm is None else Request(slurm, detach, dry_run)
    with submitted(file, flags, param or (), dry_run, announce_code, max_cores) as (database, receipt):
        name = receipt.campaign.name
        if database is None:
            if job:
                say(preview(receipt))
            print(job.script(name) if job else preview(receipt))
            return
        say("\n".join(describe(receipt)))
        if not job:
            _run(database, name, detach, may_follow=True)
        if not job or not job.is_needed(database, name):
            return
    job.send(name)


def resume(
    name: Name,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Also try the failed runs again.")] = False,
    max_cores: MaxCores = None,
    detach: Detach = False,
    slurm: Slurm = None,
    dry_run: Annotated[bool, Option("--dry-run", help="With --slurm, only print the job's script.")] = False,
) -> None:
    """Carry on an interrupted or cancelled campaign from its checkpoints."""
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.slurm.queueing import Request
    from scheduler_jobs.store.campaigns import find, requeue
    from scheduler_jobs.store.cores import limit_cores, parse_max_cores

    most = parse_max_cores(max_cores)
    job = None if slurm is None else Request(slurm, detach, dry_run)
    if dry_run and not job:
        raise InputError("`resume --dry-run` prints the script of a job, so it needs --slurm")
    with open_database() as database:
        if job and dry_run:
            with database.engine.connect() as connection:
                print(job.script(find(connection, name).name))
            return
        announce_code(database.engine, name)
        limit_cores(database.engine, name, most)
        requeued = requeue(database.engine, name, retry_failed)
        if not job:
            _run(database, name, detach, may_follow=requeued > 0 or most is not None)
        if not job or not job.is_needed(database, name):
            return
    job.send(name)


def coordinate(name: Name) -> None:
    """What --detach starts. Unlike `resume`, it leaves alone a campaign that was cancelled meanwhile."""
    from scheduler_jobs.database.connection import open_database

    with open_database() as database:
        _run(database, name, detach=False, may_follow=False)


def status(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A campaign. Without it, all.")] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    watch: Annotated[bool, Option("--watch", help="Show live progress until it stops running.")] = False,
) -> None:
    """Show the state of campaigns, or one campaign's results."""
    from scheduler_jobs.cli.campaigns import results
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.slurm.queueing import tell_jobs
    from scheduler_jobs.store.campaigns import statuses

    with open_database() as database:
        if watch:
            from scheduler_jobs.cli.campaigns import progress

            progress.watch(database.engine, name)
        with database.engine.connect() as connection:
            if name is None and json:
                print_json(results.as_objects(statuses(connection)))
            elif name is None:
                results.print_campaigns(statuses(connection))
            elif json:
                print_json(results.campaign_as_object(connection, name))
            else:
                results.print_campaign(connection, name)
                tell_jobs(name)


def cancel(name: Name) -> None:
    """Stop a campaign, wherever it runs. Results and checkpoints stay."""
    from scheduler_jobs.database.connection import open_database
    from scheduler_jobs.slurm.queueing import cancel_jobs
    from scheduler_jobs.store import campaigns

    with open_database() as database:
        cancelled = campaigns.stop(database.engine, name)
    cancel_jobs(name)
    if cancelled:
        say(f"Cancelled {_count(cancelled, 'run')}. To carry on: makespan resume {shlex.quote(name)}")
    else:
        say(f"Campaign {name!r} has no unfinished runs.")


def _run(database: "Database", name: str, detach: bool, may_follow: bool) -> None:
    """`may_follow` says that it is no error if another coordinator has the campaign."""
    from scheduler_jobs.cli.campaigns import progress, results
    from scheduler_jobs.store import campaigns
    from scheduler_jobs.store.lease import Held, wait_until_free

    with database.engine.connect() as connection:
        before = campaigns.status(connection, name)
    try:
        if before.queued + before.running == 0:
            say("There is nothing left to run.")
        elif detach:
            from scheduler_jobs.coordinator import detach as background

            wait_until_free(database.engine, name)
            background.detach(database, name)
            say(f"To follow it: makespan status {shlex.quote(name)} --watch")
            return
        else:
            from scheduler_jobs.coordinator import session

            with progress.shown_meanwhile(database.engine, name):
                session.coordinate(database, name)
    except Held as held:
        if not may_follow:
            raise
        say(f"The {held}, which takes up any new runs.")
        if detach:
            return
        progress.watch(database.engine, name)
    with database.engine.connect() as connection:
        after = results.print_campaign(connection, name)
    if after.done:
        results.suggest_query(name)
    if after.state != "done":
        raise typer.Exit(FAILED)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
