"""`makespan instances`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from scheduler_jobs.cli.output import print_json, print_table
from scheduler_jobs.cli.solving.options import (
    ColumnsOption,
    FormatOption,
    InstanceArgument,
    JsonOption,
    MaxLagOption,
    MaxLagsOption,
)
from solvers.errors import InputError

app = typer.Typer(
    no_args_is_help=True, help="List, import, fetch, generate and convert instances.", rich_markup_mode=None
)

ReplaceOption = Annotated[bool, Option("--replace", help="Overwrite other data of the same name.")]


class Kind(StrEnum):
    RANDOM = "random"
    WORKFLOW = "workflow"


@app.command("list")
def list_instances(
    specs: Annotated[
        list[str] | None,
        Argument(
            metavar="[SPEC]...", help="Names, ranges, files, folders or globs. By default, the catalogue."
        ),
    ] = None,
    format: FormatOption = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagsOption = None,
    as_json: JsonOption = False,
) -> None:
    """List instances, with their types, sizes and best known bounds."""
    from solvers.files.catalogue import expand_instances, known_bounds
    from solvers.files.catalogue.loading import catalogue_names
    from solvers.problems.summary import problem_type

    rows = []
    for instance in expand_instances(
        specs or catalogue_names(), format=format, columns=columns, max_lag=max_lag or None
    ):
        problem, bounds = instance.problem, known_bounds(instance.problem)
        rows.append(
            {
                "instance": instance.name,
                "problem_type": problem_type(problem),
                "jobs": len(problem.jobs),
                "machines": problem.machine_count,
                "operations": problem.size,
                "lower_bound": bounds.lower if bounds else None,
                "upper_bound": bounds.upper if bounds else None,
                "source": bounds.source if bounds else None,
            }
        )
    if as_json:
        print_json(rows)
        return
    headings = [key.replace("_", " ") for key in rows[0]][:-1]
    print_table(headings, [list(row.values())[:-1] for row in rows], right=headings[2:])
    if sources := {str(row["source"]) for row in rows if row["source"]}:
        print(f"\nBounds: {'; '.join(sorted(sources))}")


@app.command("import")
def import_instances(
    paths: Annotated[list[str], Argument(metavar="PATH...", help="Files, folders, collections or globs.")],
    format: FormatOption = None,
    columns: ColumnsOption = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="For one instance. By default, its file's.")
    ] = None,
    replace: ReplaceOption = False,
) -> None:
    """Take instances into the catalogue, so that their names work anywhere."""
    from solvers.files.catalogue import Instance, expand_instances, importing
    from solvers.files.catalogue.loading import is_name

    specs = [f"./{path}" if is_name(path) and Path(path).exists() else path for path in paths]
    found = expand_instances(specs, format=format, columns=columns)
    if name is not None and len(found) > 1:
        raise InputError(f"--name is for one instance, but there are {len(found)}")
    named = [Instance(name or importing.catalogue_name(one.name), one.problem) for one in found]
    _print_outcomes(importing.add(named, replace))


@app.command()
def fetch(
    families: Annotated[
        list[str],
        Argument(
            metavar="FAMILY...",
            help="abz, bel, dmu, ft, la, orb, swv, yn, brucker-open, gp, taillard-open, beck-refalo, "
            "morton-pentico, barnes, behnke, dpp, fattahi, kacem, mk, hurink, "
            "hurink-edata (or -rdata, -sdata, -vdata), all, or the name of one instance.",
        ),
    ],
    mirror: Annotated[
        str | None,
        Option(
            metavar="URL", envvar="MAKESPAN_MIRROR", help="Serves REPOSITORY/COMMIT/PATH in GitHub's place."
        ),
    ] = None,
    replace: ReplaceOption = False,
) -> None:
    """Download public instances into the catalogue, and verify their checksums."""
    from solvers.files.catalogue import fetching

    _print_outcomes(fetching.fetch(families, mirror, replace))


def _print_outcomes(outcomes: dict[str, str]) -> None:
    for outcome in dict.fromkeys(outcomes.values()):
        names = [name for name in outcomes if outcomes[name] == outcome]
        print(f"{len(names)} {outcome}: {' '.join(names)}")


@app.command()
def generate(
    kind: Annotated[
        Kind, Argument(help="random: job shops. workflow: shops with due dates and costs.")
    ] = Kind.RANDOM,
    jobs: Annotated[int, Option(metavar="N", help="The jobs of each instance.")] = 10,
    machines: Annotated[int, Option(metavar="N", help="Each job visits every machine.")] = 10,
    looseness: Annotated[
        str | None, Option(metavar="LF", help="Of a workflow shop's due dates.  [default: 1]")
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", help="The first instance's. The others have the next ones.")
    ] = 1,
    count: Annotated[int, Option(metavar="N", help="How many instances to make.")] = 1,
    output: Annotated[Path, Option(metavar="DIR", help="The folder, which is made if need be.")] = Path(),
) -> None:
    """Write random instances to files, and print their paths."""
    from scheduler_jobs.cli.solving.result_file import write_new_files
    from solvers.files.catalogue import generated
    from solvers.files.formats import due_dates, standard

    if kind == Kind.RANDOM and looseness is not None:
        raise InputError("--looseness is for `generate workflow`: random job shops have no due dates")
    if kind == Kind.WORKFLOW and looseness is None:
        looseness = "1"
    write = standard.write if kind == Kind.RANDOM else due_dates.write_beck_refalo
    problems = generated.generate(jobs, machines, looseness, seed, count)
    files = {output / f"{name}.txt": write(problem) for name, problem in problems.items()}
    write_new_files(output, files)
    print(*files, sep="\n")


@app.command()
def convert(
    instance: InstanceArgument,
    format: FormatOption = None,
    columns: ColumnsOption = None,
    max_lag: MaxLagOption = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="By default, standard output.")] = None,
) -> None:
    """Write an instance in makespan's own JSON format, which holds every feature."""
    from scheduler_jobs.cli.solving.result_file import require_writable, write_whole
    from solvers.files.catalogue import load_instance
    from solvers.files.formats import native

    text = native.write(load_instance(instance, format, max_lag, columns).problem)
    if output is None:
        print(text, end="")
    else:
        require_writable(output, instance)
        write_whole(output, text)
