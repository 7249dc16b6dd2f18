"""Finds the local modules that a solver's file imports, by reading their text. It runs none of them."""

import ast
import os
import sys
import tokenize
import warnings
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

from solvers.errors import InputError

_OURS = frozenset({"makespan", "solvers", "cluster", "scheduler_jobs"})
_MAX_FILE_BYTES = 2**20
_MAX_TOTAL_BYTES = 4 * 2**20
_INIT = "__init__.py"


def read_source(path: Path) -> str:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_FILE_BYTES:
            fault = "it is not a file of at most 1 MiB" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {fault}")
        with tokenize.open(path) as file:  # as Python would: by its byte-order mark or coding line
            return file.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as Python: {error}") from None


def local_modules(path: Path, source: str) -> tuple[tuple[str, str], ...]:
    """Of each module that the file needs, directly or not: its path as `import` sees it, and its text."""
    beside = path.resolve().parent
    sites = [folder for folder in sys.path if _holds_packages(Path(folder))]
    roots = [
        beside,
        next(one for one in (beside, *beside.parents) if not (one / _INIT).exists() or one == one.parent),
    ]
    roots += [Path(one) for one in os.environ.get("PYTHONPATH", "").split(os.pathsep) if one]
    roots = [root for root in roots if root == beside or not _holds_packages(root)]
    homes: dict[str, Path | None] = {}  # by top-level name
    found: dict[str, str] = {}
    waiting = [(path.name, source)]
    while waiting:
        for parts, relative in _imports(*waiting.pop()):
            if parts[0] not in homes:
                homes[parts[0]] = _home(parts[0], [beside] if relative else roots, [] if relative else sites)
            if (root := homes[parts[0]]) is None:
                continue
            for name in _files(root, parts):
                if name not in found:
                    found[name] = source if name == path.name else read_source(root / name)
                    waiting.append((name, found[name]))
        if sum(map(len, found.values())) > _MAX_TOTAL_BYTES:
            raise InputError(f"the local modules of {path} are over 4 MiB. Install them as a package")
    return tuple(sorted(found.items()))


def _holds_packages(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def _home(name: str, roots: list[Path], sites: list[str]) -> Path | None:
    """The folder that has this top-level module, unless it is installed or cannot travel as text."""
    if name in _OURS or name in sys.stdlib_module_names or PathFinder.find_spec(name, sites):
        return None
    regular = [root for root in roots if (root / name / _INIT).is_file() or (root / f"{name}.py").is_file()]
    root = next(iter(regular or [root for root in roots if (root / name).is_dir()]), None)
    if root is None or any(
        one.name.endswith(tuple(EXTENSION_SUFFIXES)) for one in (root / name).rglob("*.*")
    ):
        return None
    return root


def _files(root: Path, parts: list[str]) -> Iterator[str]:
    """Those that importing this dotted name runs. It may end in the name of an attribute, or in `*`."""
    folder = root
    for part in parts:
        if part == "*":
            yield from (one.relative_to(root).as_posix() for one in folder.glob("*.py"))
        elif (folder / part / _INIT).is_file():
            yield (folder / part / _INIT).relative_to(root).as_posix()
        elif (folder / f"{part}.py").is_file():
            yield (folder / f"{part}.py").relative_to(root).as_posix()
            return
        folder /= part


def _imports(name: str, source: str) -> Iterator[tuple[list[str], bool]]:
    """Each dotted name that the file may import, wherever in it, and whether it was given as relative."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):  # loading the file will name the fault
        return
    package = name.split("/")[:-1]
    for node in nodes:
        match node:
            case ast.Import(aliases):
                yield from ((alias.name.split("."), False) for alias in aliases)
            case ast.ImportFrom(module, aliases, level) if level <= len(package) + 1:
                start = package[: len(package) + 1 - level] if level else []
                start += module.split(".") if module else []
                yield from (([*start, alias.name], level > 0) for alias in aliases)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"), [target, *_]
            ):
                yield from _named_at_run_time(target, package)


def _named_at_run_time(target: ast.expr, package: list[str]) -> Iterator[tuple[list[str], bool]]:
    """`"moves.swap"` is that module, and `f"moves.{kind}"` any of that package."""
    match target:
        case ast.Constant(str(text)):
            pass
        case ast.JoinedStr([ast.Constant(str(start)), *_]) | ast.BinOp(ast.Constant(str(start))) if (
            "." in start
        ):
            text = start.rpartition(".")[0] + ".*"
        case _:
            return
    parts = [*package, *text[1:].split(".")] if text.startswith(".") else text.split(".")
    if parts[0].isidentifier() and all(part.isidentifier() or part == "*" for part in parts):
        yield parts, text.startswith(".")
