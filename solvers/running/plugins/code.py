"""Runs users' Python code, and says what went wrong in it."""

import logging
import os
import re
import socket
import sys
import tempfile
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from solvers.errors import Failure, InputError
from solvers.running.plugins.bundle import Bundle
from solvers.running.plugins.plugin import Plugin

GROUP = "makespan.solvers"
_MODULE_PREFIX = "makespan_user_"
_KEPT = re.compile(r".*/users/[0-9a-f]{24}/")  # the folder of `keep_source`
_OURS = str(Path(__file__).parents[2]) + os.sep
_ON_IMPORTS = ". The Python files that it imports from beside it travel with it. All else must be installed"

remarks = logging.Logger("remarks", logging.INFO)  # a program's lines that we ignore, for any handler


class Raised(Failure):
    """A user's code has raised an error."""

    def __init__(self, message: str, trace: str = "") -> None:
        super().__init__(message)
        self.trace = trace  # the user's own part of the traceback


class Hung(Failure):
    """A user's program shows no sign of life."""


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
        bundle = Bundle(f"{name}_modules", path.parent, dict(plugin.modules)) if plugin.modules else None
        try:
            if bundle:
                bundle.serve(module, path.stem)
            with _loading(plugin.file, _ON_IMPORTS):
                exec(compile(plugin.source or "", path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            if bundle:
                bundle.withdraw()
            raise
    if not hasattr(sys.modules[name], plugin.attribute):
        own = [key for key, item in vars(sys.modules[name]).items() if getattr(item, "__module__", 0) == name]
        raise InputError(f"{plugin.file} has no {plugin.attribute!r}. It has: {', '.join(own) or 'nothing'}.")
    return getattr(sys.modules[name], plugin.attribute)


def keep_source(plugin: Plugin) -> Path | None:
    """Writes the sources to this node's cache. Tracebacks and numba's own cache need a real file."""
    from solvers.engines.compiling.cache import cache_root

    if plugin.source is None:
        return None
    folder = cache_root() / "users" / (plugin.digest or "")[:24]
    for name, text in [*(plugin.modules or ()), (plugin.file, plugin.source)]:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError(f"{plugin} has a file outside its own folder: {name}")
        if not (path := folder / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                draft.write(text.encode())
            os.replace(draft.name, path)
    return folder / plugin.file


def describe(error: BaseException) -> str:
    """The error on one line, with its place in the user's code."""
    frames = _own_frames(traceback.extract_tb(error.__traceback__))
    own = [frame for frame in frames if frame.filename == frames[0].filename or _KEPT.match(frame.filename)]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split()) + place


def own_traceback(error: BaseException) -> str:
    """As Python prints it, without our frames, and with the files named as the user names them."""
    whole = traceback.TracebackException.from_exception(error)
    part: traceback.TracebackException | None = whole
    while part is not None:
        part.stack[:] = _own_frames(part.stack)
        part = part.__cause__ or part.__context__
    return _as_named("".join(whole.format()))


def own_stack(frames: Sequence[traceback.FrameSummary]) -> str:
    """Where a solver is, from its first frame that is not ours."""
    ours = [place for place, frame in enumerate(frames) if frame.filename.startswith(_OURS)]
    inside = frames[ours[0] if ours else 0 :]
    return _as_named("".join(traceback.format_list(_own_frames(inside) or inside)))


def _own_frames(frames: Iterable[traceback.FrameSummary]) -> list[traceback.FrameSummary]:
    return [
        frame
        for frame in frames
        if not frame.filename.startswith((_OURS, "<frozen")) and Path(frame.filename).name != "contextlib.py"
    ]


def _as_named(trace: str) -> str:
    return re.sub(f'(?<=File "){_KEPT.pattern}', "", trace)


@contextmanager
def _loading(subject: str, on_imports: str = "") -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        hint = on_imports if isinstance(error, ImportError) else ""
        raise InputError(f"{subject} cannot be loaded: {describe(error)}{hint}") from error
