"""`makespan solvers`."""

from typing import Any

import typer

from scheduler_jobs.cli.output import print_json, print_table, say
from scheduler_jobs.cli.solving import contract
from scheduler_jobs.cli.solving.options import JsonOption
from solvers.errors import InputError

_RANGE_SIGNS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
_VAST = 10**9  # limits from here up only guard the arithmetic, and are not worth showing

app = typer.Typer(rich_markup_mode=None)
app.command()(contract.test)


@app.callback(invoke_without_command=True)
def solvers(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the solvers and their parameters, or test one."""
    if context.invoked_subcommand:
        return
    from solvers.running.registry import installed_names, solver_names

    descriptions = [_describe(name) for name in solver_names()]
    for name in installed_names():
        try:
            descriptions.append(_describe(name))
        except InputError as error:  # one broken package must not hide the others
            say(f"Warning: {error}")
    if as_json:
        print_json(descriptions)
        return
    for solver in descriptions:
        print(f"{solver['name']}: {solver['summary']}")
        if solver["handles"]:
            print(f"Besides job shops, it takes {', '.join(solver['handles'])}.")
        if solver["parameters"]:
            print_table(
                ["parameter", "default", "values", "meaning"], [row.values() for row in solver["parameters"]]
            )
        print()


def _describe(name: str) -> dict[str, Any]:
    from solvers.problems.features import Feature
    from solvers.running.registry import solver_class

    kind = solver_class(name)
    handles = [feature for feature in Feature if feature in kind.handles]
    if kind.name != name:
        summary = f"The default. It is {kind.name}, unless the problem is too large for that."
        return {"name": name, "summary": summary, "handles": handles, "parameters": []}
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
        "handles": handles,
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
