"""Arguments that several commands take."""

from typing import Annotated

import typer

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A catalogue name such as ta11, a file, or FILE:NAME within a collection."
    ),
]
FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="F",
        help="standard, orlib, taillard, times-by-machine, json, minizinc, opl, numpy, flexible, flowshop, "
        "flowshop-by-job, flowshop-by-machine, openshop, setup, timelag, beck-refalo, morton-pentico, "
        "weight-release-due, release-due-weight, makespan or table (CSV, TSV and xlsx). "
        "By default, the content tells.",
    ),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="KEY=HEADING,...",
        help="A table's columns, as in job=Order,machine=Cell,duration=Hours. The other keys are operation, "
        "setup, quantity, release, due, earliness_cost, tardiness_cost, start, after, job_name and "
        "machine_name; KEY= leaves one out. Also unit=hours, origin=DATE and lists=alternatives|route|names.",
    ),
]
_MAX_LAG_HELP = "Each job waits at most BETA times its mean duration between operations. 0 is no-wait."
MaxLagOption = Annotated[str | None, typer.Option("--max-lag", metavar="BETA", help=_MAX_LAG_HELP)]
MaxLagsOption = Annotated[
    list[str] | None, typer.Option("--max-lag", metavar="BETA", help=f"{_MAX_LAG_HELP} Repeatable.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
