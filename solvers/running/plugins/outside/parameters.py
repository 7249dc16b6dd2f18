"""The parameters of functions and executables. They are stored, and reach a program, as JSON."""

import inspect
import json
from collections.abc import Callable
from typing import Any, Optional

from pydantic import create_model

from solvers.contract.parameters import Parameters
from solvers.errors import InputError
from solvers.running.plugins.code import describe

_OURS = ("seed", "time_limit", "start")  # a function gets those that it names


def parameters_class(solver: str, fields: dict[str, Any]) -> type[Parameters]:
    for key in fields:
        if key.startswith("_") or hasattr(Parameters, key):
            raise InputError(f"{solver} cannot have a parameter named {key}")
    try:
        return create_model("OwnParameters", __base__=Parameters, **fields)
    except (TypeError, NameError, RuntimeError) as error:
        raise InputError(f"the parameters of {solver} must be plain values: {error}") from None


def read_signature(solver: str, function: Callable[..., Any]) -> tuple[type[Parameters], list[str]]:
    """A function's parameters, and the names of the arguments that it wants from the run."""
    try:
        arguments = list(inspect.signature(function, eval_str=True).parameters.values())
    except Exception as error:
        raise InputError(f"the arguments of {solver} cannot be read: {describe(error)}") from None
    if not arguments:
        raise InputError(f"{solver} must take the problem as its first argument")
    fields = {}
    for argument in arguments[1:]:
        if argument.name in _OURS or argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        default, kind = argument.default, argument.annotation
        if default is argument.empty:
            raise InputError(f"the argument {argument.name} of {solver} needs a default")
        if kind is argument.empty:
            kind = Any if default is None else type(default)
        elif default is None and kind is not Any:
            kind = Optional[kind]  # noqa: UP045 (not every annotation has the operator)
        fields[argument.name] = (kind, default)
        _require_storable(solver, argument.name, fields[argument.name])
    wanted = [argument.name for argument in arguments[1:] if argument.name in _OURS]
    return parameters_class(solver, fields), wanted


def typed_values(solver: str, function: Callable[..., Any], stored: dict[str, Any]) -> dict[str, Any]:
    """The parameters as the function declares them. A default comes as it is, whatever JSON made of it."""
    kind, _ = read_signature(solver, function)
    defaults = kind().model_dump(mode="json")
    changed = {key: value for key, value in stored.items() if (key, value) not in defaults.items()}
    return dict(kind.parse(solver, changed))


def _require_storable(solver: str, key: str, field: tuple[Any, Any]) -> None:
    """A campaign stores every default, and each of its runs parses them again."""
    kind = parameters_class(solver, {key: field})
    try:
        stored = kind().model_dump(mode="json", warnings=False)
        json.dumps(stored, allow_nan=False)
        kind.parse(solver, stored)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(
            f"the default of {key} in {solver} cannot be stored as JSON and read back as its type. "
            "Give it a plain, finite value of that type, or None"
        ) from None
