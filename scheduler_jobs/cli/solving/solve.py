"""`makespan solve`."""

from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scheduler_jobs.cli.output import print_json, say, shown
from scheduler_jobs.cli.solving.options import (
    ColumnsOption,
    FormatOption,
    InstanceArgument,
    JsonOption,
    MaxLagOption,
)
from solvers.errors import Failure, InputError

if TYPE_CHECKING:
    from solvers.api import Result
    from solvers.running.registry import Reference
    from solvers.running.run import Run

_CERTIFICATE_BYTES = 4 * 2**30  # of memory, for the steps of a proof


def solve(
    instance: InstanceArgument,
    solver: Annotated[
        str, typer.Option(metavar="S", help="See `makespan solvers`. Or FILE.py:NAME.")
    ] = "auto",
    param: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A parameter of the solver. Repeat it for more.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the solver's random choices.")] = 1,
    time_limit: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="CPU time of search, such as 500ms, 5m or 1h. With no limit given, 10s."
        ),
    ] = None,
    work_limit: Annotated[
        int | None,
        typer.Option(metavar="N", help="Units of work. A seed and this limit give one result."),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="N", help="Stop at this objective or better.")] = None,
    cores: Annotated[
        int,
        typer.Option(
            metavar="N", help="Cores for one search of auto, memetic, hea or sweep. Each has the whole limit."
        ),
    ] = 1,
    format: FormatOption = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagOption = None,
    start: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A schedule to start from. The result is never worse.")
    ] = None,
    as_json: JsonOption = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the schedule there: .csv, .tsv, .xlsx, or else JSON."),
    ] = None,
    gantt: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the schedule there: .svg, .html, .pdf or .png.")
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write a proof of the lower bound there, for `check`. FILE.gz is packed."
        ),
    ] = None,
) -> None:
    """Solve one instance. Ctrl-C prints the best schedule so far."""
    from scheduler_jobs.cli.solving.foreground import foreground_search
    from scheduler_jobs.cli.solving.result_file import require_writable, write_whole
    from solvers.api import limits_or_default
    from solvers.files.catalogue import load_instance
    from solvers.files.drawing import require_gantt_suffix
    from solvers.running.run import RunSpec
    from solvers.running.start import initial_solutions

    limits = limits_or_default(time_limit, work_limit, target)
    loaded = load_instance(instance, format, max_lag, columns)
    if output is not None:
        require_writable(output, instance, tables=True)
    if gantt is not None:
        require_gantt_suffix(gantt.suffix)
        require_writable(gantt, instance, "--gantt")
    if certificate is not None:
        require_writable(certificate, instance, "--certificate", tables=True)
    named = {
        "--gantt": gantt,
        "--certificate": certificate,
        "--output": output,
        "--start": certificate and start,
    }
    for (one, path), (other, other_path) in combinations(named.items(), 2):
        if (
            path
            and other_path
            and path.resolve() == other_path.resolve()
            and (one, other) != ("--output", "--start")
        ):
            raise InputError(f"{one} and {other} name the same file")
    initial = initial_solutions(loaded.problem, start)
    room = _CERTIFICATE_BYTES if certificate else 0
    spec = RunSpec(
        loaded.problem,
        *chosen_solver(solver, param or []),
        seed,
        limits,
        initial,
        cores=cores,
        certificate_bytes=room,
    )
    with foreground_search(loaded.name, spec) as (result, run):
        saved = False
        try:
            if output is not None and result.status != "unknown":
                write_whole(output, _content(result, output.suffix))
                saved = True
        finally:  # a full disk must not lose the schedule
            if as_json:
                print_json(result.to_data())
            else:
                _print_text(result, with_schedule=not saved)
        if gantt is not None:
            _draw(result, gantt)
        if certificate is not None:
            _certify(run, certificate)
    if result.status == "unknown":
        raise Failure(f"{result.solver} found no schedule within the limit")


def chosen_solver(name: str, settings: list[str]) -> tuple["Reference", dict[str, Any]]:
    """The solver and its parameters. A grid in a campaign file gives its first point."""
    from solvers.running.registry import find_solver

    if ".toml" not in name:
        return find_solver(name), _parameters(settings)
    from scheduler_jobs.specification.file import named_grids

    grid = named_grids(name)[0]
    return grid.solver, {**grid.expand()[0].requested_parameters, **_parameters(settings)}


def _parameters(settings: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f"--param takes NAME=VALUE, not {setting!r}")
        if name in parameters:
            raise InputError(f"--param {name} is given twice")
        parameters[name] = value
    return parameters


def _content(result: "Result", suffix: str) -> str | bytes:
    from solvers.files.formats.schedules import TABLE_SUFFIXES, table_file
    from solvers.files.formats.text import json_text

    if suffix.lower() in TABLE_SUFFIXES:
        return table_file(result.schedule, suffix, result.problem.clock)
    return json_text(result.to_data()) + "\n"


def _draw(result: "Result", path: Path) -> None:
    from scheduler_jobs.cli.solving.result_file import write_whole
    from solvers.files.drawing import gantt_file
    from solvers.problems.summary import objective_name

    if result.starts:
        title = f"{result.instance}: {objective_name(result.problem)} {shown(result.objective)}"
        chart = gantt_file(result.problem, result.starts, path.suffix, title, result.machines or None)
        write_whole(path, chart, "--gantt")
    else:
        say(f"There is no schedule to draw, so {path} is not written.")


def _certify(run: "Run | None", path: Path) -> None:
    from scheduler_jobs.cli.solving.result_file import write_whole
    from solvers.running.certifying import packed

    if run is None:
        raise Failure(f"the search did not come to rest, so {path} is not written")
    write_whole(
        path, packed(run.certificate()) if path.suffix == ".gz" else run.certificate(), "--certificate"
    )


def _print_text(result: "Result", with_schedule: bool) -> None:
    from solvers.files.catalogue import known_bounds
    from solvers.files.formats.schedules import as_table, as_word
    from solvers.problems.summary import objective_name

    if with_schedule and (rows := result.schedule):
        lines = [[*map(as_word, row)] for row in as_table(rows, result.problem.clock)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligners = [str.ljust if isinstance(cell, str) else str.rjust for cell in rows[0]]
        for line in lines:
            cells = zip(aligners, line, widths, strict=True)
            print("  ".join(align(cell, width) for align, cell, width in cells).rstrip())
        print()
    summary = {
        "instance": result.instance,
        "problem": result.problem_type,
        "solver": f"{result.solver}, seed {result.seed}" + f", {result.cores} cores" * (result.cores > 1),
        "search": f"{result.cpu_seconds:.2f} CPU seconds, {result.work:,} units of work",
        "unit": result.problem.clock and result.problem.clock[0],
        "status": result.status,
        objective_name(result.problem): result.objective,
        "normalised": None if result.normalised_cost is None else f"{result.normalised_cost:.4f}",
        "lower bound": None if result.status == "infeasible" else result.lower_bound,
    }
    if (known := known_bounds(result.problem)) and result.objective is not None:
        summary["best known"] = f"{known.upper}, from {known.source}"
        if known.upper:
            summary["gap"] = f"{100 * (result.objective - known.upper) / known.upper:.2f}%"
    for label, value in summary.items():
        if value is not None:
            print(f"{label + ':':<13}{shown(value)}")
