"""Runs users' Python code, and says what went wrong in it."""

import hashlib
import os
import socket
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from solvers.errors import InputError
from solvers.running.plugins.plugin import Plugin

GROUP = "makespan.solvers"
_MODULE_PREFIX = "makespan_user_"
_OURS = str(Path(__file__).parents[2]) + os.sep


def entry_points() -> dict[str, metadata.EntryPoint]:
    return {point.name: point for point in metadata.entry_points(group=GROUP)}


def load(plugin: Plugin, path: Path | None) -> Any:
    """The class or function. `path` is where `keep_source` put the source, if there is one."""
    if path is None:
        if (point := entry_points().get(plugin.name)) is None:
            raise InputError(
                f"the solver {plugin} is not installed on {socket.gethostname()}. "
                f"Install the package {plugin.package} for {sys.executable} on every node"
            )
        with _loading(f"{plugin} ({point.value})"):
            return point.load()
    name = _MODULE_PREFIX + path.parent.name
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with _loading(plugin.file, ". Only this one file travels, so what it imports must be installed"):
                exec(compile(plugin.source or "", path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    if not hasattr(sys.modules[name], plugin.attribute):
        own = [key for key, item in vars(sys.modules[name]).items() if getattr(item, "__module__", 0) == name]
        raise InputError(f"{plugin.file} has no {plugin.attribute!r}. It has: {', '.join(own) or 'nothing'}.")
    return getattr(sys.modules[name], plugin.attribute)


def keep_source(plugin: Plugin) -> Path | None:
    """Writes the source to this node's cache. Tracebacks and numba's own cache need a real file."""
    from solvers.engines.compiling.cache import cache_root

    if plugin.source is None:
        return None
    content = plugin.source.encode()
    digest = hashlib.sha256(os.fsencode(plugin.file) + b"\0" + content).hexdigest()[:24]
    path = cache_root() / "users" / digest / plugin.file
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
            draft.write(content)
        os.replace(draft.name, path)
    return path


def describe(error: BaseException) -> str:
    """The error on one line, with its place in the user's code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_OURS, "<")) and Path(frame.filename).name != "contextlib.py"
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split()) + place


@contextmanager
def _loading(subject: str, on_imports: str = "") -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        hint = on_imports if isinstance(error, ImportError) else ""
        raise InputError(f"{subject} cannot be loaded: {describe(error)}{hint}") from error
