"""Reads a campaign's TOML file."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from scheduler_jobs.specification.configurations import Grid
from solvers.errors import InputError, unknown_name
from solvers.files.catalogue.loading import warn
from solvers.files.catalogue.specs import Group
from solvers.files.formats.instances import code_page_remark
from solvers.files.formats.tables.roles import parse_columns
from solvers.files.formats.text import as_text, is_code_page, quoted, read_bytes, whole_number
from solvers.running.registry import find_solver, installed_names, solver_names

_KEYS = (
    "name",
    "instances",
    "format",
    "columns",
    "max_lag",
    "solvers",
    "runs",
    "time_limit",
    "work_limit",
    "target",
    "cores_per_run",
    "certificates",
    "checkpoint_interval",
    "hang_timeout",
    "start",
    "continue_from",
)
_COMMAND_KEYS = ("command", "handles", "instance_format")
_SOLVER_KEYS = ("solver", "name", "parameters", *_COMMAND_KEYS)
_GROUP_KEYS = ("spec", "format", "columns", "max_lag")
_EXACT_KEYS = ("instances", "max_lag", "target")  # their decimals stay text, so that none is rounded
_LONGEST_NAME = 200
_NOT_ASCII = re.compile(r"""[^'"]{0,40}[^\x00-\x7f][^'"]{0,40}""")  # with the rest of its value


def read_campaign_file(path: Path) -> dict[str, Any]:
    """The file's values by key. `instances` is a list of specs and groups, and `solvers` a list of grids."""
    try:
        data = read_bytes(path)
        values = _parse(as_text(data))
        _require_keys("key", values, _KEYS)
        if is_code_page(data) and (guessed := _NOT_ASCII.search(repr(values))):
            warn(path, code_page_remark(guessed[0]))
        for key in values.keys() & {"runs", "work_limit", "cores_per_run"}:
            values[key] = values[key] if (number := whole_number(values[key])) is None else number
        if "format" in values:
            _text("format", values["format"])
        parse_columns(values.get("columns"))
        if "instances" in values:
            values["instances"] = [_instances(entry) for entry in _listed(values, "instances")]
        if "solvers" in values:
            values["solvers"] = [_grid(entry, path.parent) for entry in _listed(values, "solvers")]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values


def named_grids(name: str) -> list[Grid]:
    """What a solver's name on the command line stands for. `CAMPAIGN.toml:NAME` is an entry of that file."""
    file, _, entry = name.rpartition(":")
    if name.endswith(".toml"):
        raise InputError(f"{name}: name one of its solvers too, as in {name}:NAME")
    if not file.endswith(".toml"):
        return [Grid(find_solver(name))]
    grids = read_campaign_file(Path(file)).get("solvers", [])
    if found := [grid for grid in grids if (grid.name or str(grid.solver)) == entry]:
        return found
    raise unknown_name(f"solver of {file}", entry, {grid.name or str(grid.solver) for grid in grids})


def require_name(kind: str, value: object) -> str:
    name = _text(f"the name of a {kind}", value)
    if not (
        0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip() and name[0] != "-"
    ):
        raise InputError(
            f"{quoted(name)} cannot name a {kind}: use 1 to {_LONGEST_NAME} printable characters, "
            "with no space at either end and no - at the start"
        )
    return name


def _parse(text: str) -> dict[str, Any]:
    try:
        exact = tomllib.loads(text, parse_float=str)
        return tomllib.loads(text) | {key: exact[key] for key in _EXACT_KEYS if key in exact}
    except (ValueError, RecursionError) as error:
        hint = ""
        if any(mark in text for mark in "“”‘’\xa0"):
            hint = ". The file has curly quotes or non-breaking spaces: type plain ones"
        elif "Invalid value" in str(error) or "Expected newline" in str(error):
            hint = '. Text and times need quotes, as in time_limit = "5s"'
        raise InputError(f"this is not valid TOML: {error}{hint}") from None


def _instances(entry: object) -> str | Group:
    if not isinstance(entry, dict):
        return _text("an instance", entry)
    for key in entry.keys() & set(_KEYS) - set(_GROUP_KEYS) - {"instances"}:
        raise InputError(f"{key} belongs to the whole campaign: move it above the first [[instances]]")
    _require_keys("[[instances]] key", entry, _GROUP_KEYS)
    if "spec" not in entry:
        raise InputError('each group of instances needs a spec, such as spec = "ta01-ta10"')
    parse_columns(entry.get("columns"))
    return Group(
        [_text("an instance", spec) for spec in _listed(entry, "spec")],
        _text("format", entry["format"]) if "format" in entry else None,
        entry.get("max_lag"),
        entry.get("columns"),
    )


def _grid(entry: object, base: Path) -> Grid:
    if not isinstance(entry, dict):
        return Grid(find_solver(_text("a solver", entry), base))
    for key in entry.keys() & set(_KEYS) - set(_SOLVER_KEYS) - {"solvers"}:
        raise InputError(f"{key} belongs to the whole campaign: move it above the first [[solvers]]")
    _require_keys("[[solvers]] key", entry, _SOLVER_KEYS)
    parameters = entry.get("parameters", {})
    if not isinstance(parameters, dict):
        raise InputError(
            f"parameters must be a table, such as {{ pool_size = [4, 8] }}, not {quoted(parameters)}"
        )
    name = require_name("configuration", entry["name"]) if "name" in entry else None
    if "command" in entry:
        return _command(entry, parameters, base)
    for key in entry.keys() & set(_COMMAND_KEYS):
        raise InputError(f"{key} is only for a [[solvers]] that has a command")
    if "solver" in entry:
        return Grid(find_solver(_text("solver", entry["solver"]), base), parameters, name)
    if name in (names := [*solver_names(), *installed_names()]):
        return Grid(find_solver(name), parameters)
    raise InputError(f'each [[solvers]] needs a solver = "...", one of: {", ".join(names)}; or a command')


def _command(entry: dict[str, Any], parameters: dict[str, Any], base: Path) -> Grid:
    from solvers.running.plugins.loading import own_name
    from solvers.running.plugins.outside.command import command_plugin

    if "solver" in entry or "name" not in entry:
        raise InputError('a [[solvers]] with a command needs a name = "...", and has no solver')
    name = own_name(entry["name"], solver_names())
    return Grid(command_plugin(name, entry, parameters, base), parameters, name)


def _require_keys(kind: str, table: Mapping[str, Any], valid: Collection[str]) -> None:
    for key in table:
        if key not in valid:
            raise unknown_name(kind, key, valid)


def _listed(table: Mapping[str, Any], key: str) -> list[Any]:
    if table[key] == []:
        raise InputError(f"the list of {key} is empty")
    return table[key] if isinstance(table[key], list) else [table[key]]


def _text(subject: str, value: object) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{subject} must be text in quotes, not {quoted(value)}")
    return value
