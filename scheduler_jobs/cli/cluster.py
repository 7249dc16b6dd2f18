"""`makespan cluster`: the nodes of a cluster that outlasts a campaign."""

import signal
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler_jobs.cli.output import print_json, print_table, say
from solvers.errors import InputError

if TYPE_CHECKING:
    from cluster.nodes.lasting import LastingNode

app = typer.Typer(no_args_is_help=True, help="Start, show and stop the nodes of a Ray cluster.")

Cores = Annotated[int | None, typer.Option(min=0, help="Cores to search on. [default: all]")]
Foreground = Annotated[
    bool, typer.Option("--foreground", help="Stay until stopped, as containers and Slurm expect.")
]


@app.command()
def head(
    host: Annotated[
        str | None,
        typer.Option(help="The address that workers use; 127.0.0.1 admits none. [default: this machine's]"),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 6379,
    dashboard_host: Annotated[
        str, typer.Option(help="0.0.0.0 opens the dashboard, and --detach, to other machines.")
    ] = "127.0.0.1",
    dashboard_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8265,
    cores: Cores = None,
    foreground: Foreground = False,
) -> None:
    """Start a cluster's head on this machine."""
    from cluster.nodes.addresses import Address
    from cluster.nodes.lasting import start_head

    if 0 < port < 1024:
        raise InputError(f"Ray takes no --port below 1024, such as {port}")
    dashboard = Address(dashboard_host, dashboard_port)
    _run(lambda interrupted: start_head(host, port, dashboard, cores, interrupted), foreground)


@app.command()
def worker(
    address: Annotated[
        str | None, typer.Argument(help="The head's HOST:PORT. [default: RAY_ADDRESS]")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="This machine's address. [default: the one that faces the head]")
    ] = None,
    cores: Cores = None,
    wait: Annotated[str, typer.Option(help="How long to wait for the head to answer.")] = "30s",
    foreground: Foreground = False,
) -> None:
    """Join this machine to a cluster. It needs the head's token."""
    from cluster.nodes.lasting import start_worker
    from cluster.nodes.records import find_head
    from solvers.contract.limits import parse_seconds

    found, seconds = find_head(address), parse_seconds(wait)
    _run(lambda interrupted: start_worker(found, host, cores, seconds, interrupted), foreground)


@app.command()
def nodes(
    address: Annotated[
        str | None, typer.Argument(help="The head's HOST:PORT. [default: RAY_ADDRESS]")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects.")] = False,
) -> None:
    """Show a cluster's nodes."""
    from cluster.nodes.head import Head, dashboard_help
    from cluster.nodes.records import find_head
    from cluster.nodes.settings import client_settings, find_token

    found, token = find_head(address), find_token()
    with client_settings(token):
        client = Head(found, token)
        members, url = client.members(), client.dashboard_url()
    headings = ["node", "host", "address", "role", "state", "cores", "version"]
    rows = []
    for node in sorted(members, key=lambda node: (not node.is_head, not node.alive, node.host, node.ip)):
        role, state = "head" if node.is_head else "worker", "alive" if node.alive else "dead"
        rows.append([node.id[:8], node.host, node.ip, role, state, node.cores, node.version])
    if as_json:
        print_json([dict(zip(headings, row, strict=True)) for row in rows])
    else:
        print_table(headings, rows, right={"cores"})
        say(dashboard_help(url, token))


@app.command()
def stop() -> None:
    """Stop the nodes that `head` and `worker` started on this machine, and nothing else."""
    from cluster.nodes import records

    started = records.running()
    records.stop(started)
    for record in started:
        say(f"Stopped a {record.role} of {record.head}.")
    if not started:
        say("No node that `makespan cluster` started is running on this machine.")


@app.command()
def token() -> None:
    """Print the token that the dashboard and the workers need. Makes one if there is none."""
    from cluster.nodes.settings import find_token

    print(find_token(create=True).secret)


@app.command()
def slurm(
    arguments: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="Such as: resume NAME")],
    campaign: Annotated[str | None, typer.Option(help="Requeue the job while this has runs left.")] = None,
) -> None:
    """Within a Slurm batch job, run a makespan command on all its nodes."""
    from scheduler_jobs.slurm.job import run_job

    raise typer.Exit(run_job(arguments, campaign))


def _run(start: "Callable[[Callable[[], bool]], LastingNode]", foreground: bool) -> None:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    lasting = start(lambda: bool(signals))
    for message in lasting.messages:
        say(message)
    if foreground:
        lasting.serve(lambda: bool(signals))
    else:
        lasting.node.release()
