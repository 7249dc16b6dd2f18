"""Where compiled kernels are kept.

numba judges its cache by a function's own file, so a changed callee in another file would leave stale
code. Each module's kernels therefore get a folder named by a hash of every source that it imports.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import IndexDataCacheFile, UserProvidedCacheLocator

_PACKAGES_ROOT = Path(__file__).resolve().parents[3]
_IMPORT = re.compile(r"^from (solvers[\w.]*) import (?:\(([^)]*)\)|(.*))", re.MULTILINE)


@functools.cache
def cache_root() -> Path:
    """`MAKESPAN_CACHE`, or else the user's cache folder, or else a private temporary one."""
    folder = Path(os.environ.get("MAKESPAN_CACHE") or platformdirs.user_cache_dir("makespan")) / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="makespan-kernels-"))
    return folder


@functools.cache
def cache_folder(source: Path) -> Path:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(_sources_behind(source)):
        digest.update(os.path.relpath(path, _PACKAGES_ROOT).encode() + path.read_bytes())
    return cache_root() / f"{source.stem}-{digest.hexdigest()[:16]}"


class Locator(UserProvidedCacheLocator):
    """numba would add the source's location to the folder, and so compile anew for each installation."""

    def get_cache_path(self) -> str:
        return str(cache_folder(Path(self._py_file)))

    @classmethod
    def from_function(cls, function: Callable[..., object], source: str) -> "Locator":
        return cls(function, source)


class KernelFiles(IndexDataCacheFile):
    """Stores each piece of code with the signature and processor that it is for.

    The index only numbers the pieces, and is written first. A reader takes no lock, and hosts may not see
    each other's, so the file under a number can be another's.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None


def is_compiled(dispatcher: Any, signature: Any) -> bool:
    cache = dispatcher._cache
    return cache._cache_file.load(cache._index_key(signature, dispatcher.targetctx.codegen())) is not None


@functools.cache
def folder_lock(folder: Path) -> FileLock:
    """Lets one process compile a module's kernels while others wait. Other modules' do not wait."""
    return FileLock(f"{folder}.lock")


def _sources_behind(source: Path) -> set[Path]:
    found, waiting = {source}, [source]
    while waiting:
        for path in _imported_by(waiting.pop()) - found:
            found.add(path)
            waiting.append(path)
    return found


@functools.cache
def _imported_by(source: Path) -> set[Path]:
    modules = []
    for package, *names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", " ".join(names)))]
    paths = (_PACKAGES_ROOT / (module.replace(".", "/") + ".py") for module in modules)
    return {path for path in paths if path.is_file()}
