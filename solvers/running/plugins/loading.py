"""Finds users' solvers, and makes a class of the solver contract for each."""

import functools
import inspect
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers.contract.solver import Solver
from solvers.errors import InputError
from solvers.running.plugins import code
from solvers.running.plugins.guard import guarded_class
from solvers.running.plugins.live import LivePlugin
from solvers.running.plugins.local import local_modules, read_source
from solvers.running.plugins.outside.command import command_class
from solvers.running.plugins.outside.function import function_class
from solvers.running.plugins.plugin import Plugin


def installed_plugin(name: str) -> Plugin:
    point = code.entry_points()[name]
    plugin = Plugin(name, package=point.dist.name if point.dist else point.module)
    return replace(plugin, repeatable=plugin_class(plugin).repeatable)


def file_plugin(reference: str, base: Path, taken: Collection[str]) -> Plugin:
    """The solver of `FILE.py:NAME`, as that file and its local modules are now."""
    file, _, attribute = reference.rpartition(":")
    if reference.endswith(".py") or not attribute.isidentifier():
        raise InputError(f"{reference}: name the class or function too, as in {file or reference}:MySolver")
    path = base / Path(file).expanduser()
    source = read_source(path)
    modules = local_modules(path, source)
    plugin = Plugin(attribute, source=source, file=path.name, attribute=attribute, modules=modules)
    found = code.load(plugin, code.keep_source(plugin))
    plugin = replace(plugin, name=own_name(_declared_name(found, attribute), taken))
    return replace(plugin, repeatable=plugin_class(plugin).repeatable)


def live_plugin(target: Any, taken: Collection[str]) -> Plugin:
    """The solver that a function or a class is. Python's own name for it gives way if it cannot be used."""
    name = getattr(getattr(target, "func", target), "__name__", "")  # that of a partial
    name = name if name.isidentifier() else "function"
    name = f"own {name}" if name in taken else name
    return LivePlugin(own_name(_declared_name(target, name), taken), target=target)


def own_name(name: object, taken: Collection[str]) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]{0,99}", name):
        raise InputError(f"{name!r} cannot name a solver: use up to 100 letters, digits, spaces and _ . + -")
    if name in taken:
        raise InputError(f"{name} is the name of a built-in solver. Give yours another")
    return name


def plugin_class(plugin: Plugin) -> type[Solver[Any]]:
    """Runs the user's module, if the solver is Python."""
    return _class_of(plugin, plugin.target) if isinstance(plugin, LivePlugin) else _stored_class(plugin)


@functools.cache
def _stored_class(plugin: Plugin) -> type[Solver[Any]]:
    if plugin.command:
        return command_class(plugin)
    return _class_of(plugin, code.load(plugin, code.keep_source(plugin)))


def _class_of(plugin: Plugin, found: Any) -> type[Solver[Any]]:
    if inspect.isclass(found) and issubclass(found, Solver):
        return guarded_class(plugin.name, found)
    if callable(found) and not inspect.isclass(found):
        return function_class(plugin, found)
    raise InputError(f"{plugin} must be a subclass of solvers.Solver, or a function that yields schedules")


def _declared_name(found: Any, otherwise: str) -> object:
    """A subclass of another solver is not that solver, so an inherited name does not count."""
    return vars(found).get("name", otherwise) if inspect.isclass(found) else otherwise
