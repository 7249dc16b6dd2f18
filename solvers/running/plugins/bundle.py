"""Imports a solver's local modules from their stored text, under a package that is named for its digest.

One process runs many solvers, whose modules may share names. None of them enters `sys.modules` under its own
name. Their code gets an `__import__` of its own instead, so an import inside a function goes right too.
"""

import builtins
import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


class Bundle(MetaPathFinder, Loader):
    def __init__(self, package: str, folder: Path, sources: Mapping[str, str]) -> None:
        """`folder` has the same sources as files, by their relative paths."""
        self._package, self._folder, self._sources = package, folder, sources
        self._own = {name.partition("/")[0].removesuffix(".py") for name in sources}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=lambda name: getattr(importlib, name), import_module=self._import_module
        )
        self._builtins = vars(builtins) | {"__import__": self._import}

    def serve(self, main: ModuleType, stem: str) -> None:
        """Makes the modules importable from `main`, which is yet to run, and `main` from them."""
        sys.meta_path.insert(0, self)
        vars(main).update(__builtins__=self._builtins, __package__=self._package)
        importlib.import_module(self._package)
        sys.modules[f"{self._package}.{stem}"] = main

    def withdraw(self) -> None:
        sys.meta_path.remove(self)
        for name in [name for name in sys.modules if name.partition(".")[0] == self._package]:
            del sys.modules[name]

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self._package:
            return None
        stem = "/".join(parts)
        file = next((one for one in (f"{stem}/__init__.py", f"{stem}.py") if one in self._sources), None)
        if file is None and parts and not any(one.startswith(f"{stem}/") for one in self._sources):
            return None
        spec = ModuleSpec(name, self, loader_state=file, is_package=file != f"{stem}.py")
        if file is not None:
            spec.origin, spec.has_location = str(self._folder / file), True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        if (file := module.__spec__.loader_state) is not None:
            vars(module)["__builtins__"] = self._builtins
            exec(compile(self._sources[file], self._folder / file, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self._own:
            module = builtins.__import__(name, globals, locals, fromlist, level)
            return self._importlib if module is importlib else module
        module = builtins.__import__(f"{self._package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        def placed(dotted: str) -> str:
            return f"{self._package}.{dotted}" if dotted.partition(".")[0] in self._own else dotted

        return importlib.import_module(placed(name), package and placed(package))
