"""`makespan solvers` and `makespan instances`."""

from typing import Annotated, Any

import typer

from scheduler_jobs.cli.output import print_json, print_table
from scheduler_jobs.cli.solving.options import FormatOption, JsonOption

instances = typer.Typer(no_args_is_help=True, help="The catalogue of instances.")
_RANGE_SIGNS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
_VAST = 10**9  # limits from here up only guard the arithmetic, and are not worth showing


def solvers(as_json: JsonOption = False) -> None:
    """List the solvers and their parameters."""
    from solvers.registry import solver_names

    descriptions = [_describe(name) for name in solver_names()]
    if as_json:
        print_json(descriptions)
        return
    for solver in descriptions:
        print(f"{solver['name']}: {solver['summary']}")
        if solver["parameters"]:
            print_table(
                ["parameter", "default", "values", "meaning"], [row.values() for row in solver["parameters"]]
            )
        print()


def _describe(name: str) -> dict[str, Any]:
    from solvers.registry import solver_class

    kind = solver_class(name)
    if kind.name != name:
        return {"name": name, "summary": f"The default. It is {kind.name}.", "parameters": []}
    parameters = [
        {
            "name": key,
            "default": field.get("default"),
            "values": _values(field),
            "meaning": field.get("description"),
        }
        for key, field in kind.parameters_type.model_json_schema()["properties"].items()
    ]
    return {
        "name": name,
        "summary": " ".join((kind.__doc__ or "").split("\n\n")[0].split()),
        "parameters": parameters,
    }


def _values(field: dict[str, Any]) -> str:
    """What a parameter may be, from its JSON schema."""
    if "anyOf" in field:
        return " or ".join(_values(choice) for choice in field["anyOf"] if choice.get("type") != "null")
    if "enum" in field:
        return ", ".join(map(str, field["enum"]))
    ends = [
        f"{sign} {field[key]}" for key, sign in _RANGE_SIGNS.items() if abs(field.get(key, _VAST)) < _VAST
    ]
    return f"{field.get('type', '')} {', '.join(ends)}".strip()


@instances.command("list")
def list_instances(
    specs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SPEC]...", help="Names, ranges, files, folders or globs. By default, all built in."
        ),
    ] = None,
    format: FormatOption = None,
    as_json: JsonOption = False,
) -> None:
    """List instances, with their sizes and best known bounds."""
    from solvers.catalogue import expand_instances, known_bounds
    from solvers.catalogue.benchmarks import built_in_names
    from solvers.catalogue.loading import built_in

    rows = []
    for instance in expand_instances(specs, format=format) if specs else map(built_in, built_in_names()):
        problem, bounds = instance.problem, known_bounds(instance.problem)
        rows.append(
            {
                "instance": instance.name,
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
    print_table(headings, [list(row.values())[:-1] for row in rows], right=headings[1:])
    if sources := {str(row["source"]) for row in rows if row["source"]}:
        print(f"\nBounds: {'; '.join(sorted(sources))}")
