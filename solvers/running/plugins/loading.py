"""Finds users' solvers, and makes a class of the solver contract for each."""

import functools
import inspect
import re
import tokenize
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers.contract.solver import Solver
from solvers.errors import InputError
from solvers.running.plugins import code
from solvers.running.plugins.guard import guarded_class
from solvers.running.plugins.outside.command import command_class
from solvers.running.plugins.outside.function import function_class
from solvers.running.plugins.plugin import Plugin

_MAX_SOURCE_BYTES = 2**20


def installed_plugin(name: str) -> Plugin:
    point = code.entry_points()[name]
    plugin = Plugin(name, package=point.dist.name if point.dist else point.module)
    return replace(plugin, repeatable=plugin_class(plugin).repeatable)


def file_plugin(reference: str, base: Path, taken: Collection[str]) -> Plugin:
    """The solver of `FILE.py:NAME`, as that file is now."""
    file, _, attribute = reference.rpartition(":")
    if reference.endswith(".py") or not attribute.isidentifier():
        raise InputError(f"{reference}: name the class or function too, as in {file or reference}:MySolver")
    path = base / Path(file).expanduser()
    plugin = Plugin(attribute, source=_read_source(path), file=path.name, attribute=attribute)
    found = code.load(plugin, code.keep_source(plugin))
    # A subclass of another solver is not that solver, so an inherited name does not count.
    name = vars(found).get("name", attribute) if inspect.isclass(found) else attribute
    plugin = replace(plugin, name=own_name(name, taken))
    return replace(plugin, repeatable=plugin_class(plugin).repeatable)


def own_name(name: object, taken: Collection[str]) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]{0,99}", name):
        raise InputError(f"{name!r} cannot name a solver: use up to 100 letters, digits, spaces and _ . + -")
    if name in taken:
        raise InputError(f"{name} is the name of a built-in solver. Give yours another")
    return name


@functools.cache
def plugin_class(plugin: Plugin) -> type[Solver[Any]]:
    """Runs the user's module, if the solver is Python."""
    if plugin.command:
        return command_class(plugin)
    found = code.load(plugin, code.keep_source(plugin))
    if inspect.isclass(found) and issubclass(found, Solver):
        return guarded_class(plugin.name, found)
    if callable(found) and not inspect.isclass(found):
        return function_class(plugin, found)
    raise InputError(f"{plugin} must be a subclass of solvers.Solver, or a function that yields schedules")


def _read_source(path: Path) -> str:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_SOURCE_BYTES:
            fault = "it is not a file of at most 1 MiB" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {fault}")
        with tokenize.open(path) as file:  # as Python would: by its byte-order mark or coding line
            return file.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as Python: {error}") from None
