"""What a user's solver prints in an actor. It goes to a file, which outlives a crash or a hang."""

import ctypes
import faulthandler
import logging
import os
import re
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import ray

from solvers.running.plugins.code import own_stack, remarks

_HEAD_BYTES, _TAIL_BYTES = 4 * 2**10, 12 * 2**10
_LARGEST_FILE_BYTES = 2**20
_GAP = b"\n[... output left out ...]\n"
_STACK_SIGNAL = signal.SIGUSR2
_STACK_SECONDS = 0.5  # for a process on a busy machine to take that signal
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)


class Transcript:
    def __init__(self) -> None:
        self._path = _path(os.getpid())
        self._file: int | None = None  # while it records
        self._lock = threading.Lock()
        self._kept = ""

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Of standard output and error, from Python, C and child processes alike."""
        with ExitStack() as stack:
            file, stacks = (_opened(stack, path) for path in (self._path, _stacks_path(self._path)))
            stack.callback(self._finish, file)
            faulthandler.enable(stacks)
            stack.callback(faulthandler.enable, 2)
            faulthandler.register(_STACK_SIGNAL, stacks)
            stack.callback(faulthandler.unregister, _STACK_SIGNAL)
            handler = logging.StreamHandler()
            remarks.addHandler(handler)
            stack.callback(remarks.removeHandler, handler)
            _flush()
            for stream in (1, 2):
                stack.callback(os.close, before := os.dup(stream))
                stack.callback(os.dup2, before, stream)
                os.dup2(file, stream)
            stack.callback(_flush)
            self._file = file
            yield

    def take(self) -> str:
        """The start and the end of the last recording, once."""
        kept, self._kept = self._kept, ""
        return kept

    def trim(self) -> None:
        """Keeps the file small. Any thread may call it."""
        with self._lock, suppress(OSError):
            if self._file is not None and os.fstat(self._file).st_size > _LARGEST_FILE_BYTES:
                kept = _bounded(self._file)
                os.ftruncate(self._file, _HEAD_BYTES)
                os.write(self._file, kept[_HEAD_BYTES:])

    def _finish(self, file: int) -> None:
        with self._lock, suppress(OSError):
            self._file = None
            self._kept = (kept := _bounded(file)).decode(errors="replace")
            os.write(2, kept)  # to the actor's log


def examine(pid: int, alive: bool) -> tuple[str, str]:
    """On the node of an actor that has crashed or hangs: what its solver printed, and where it was."""
    path = _path(pid)
    if not (stacks := _stacks_path(path)).exists():
        return "", ""
    if alive:
        with suppress(OSError):
            os.kill(pid, _STACK_SIGNAL)
        time.sleep(_STACK_SECONDS)
    with path.open("rb") as file:
        output = _bounded(file.fileno()).decode(errors="replace")
    threads = stacks.read_text(errors="replace").split("\n\n")
    path.unlink()
    stacks.unlink()
    # A very deep stack is cut short before the frame that marks the search.
    search = next((one for one in threads if 'search.py", line' in one and "in _work" in one), None)
    search = search or next((one for one in threads if one.rstrip().endswith("...")), "")
    frames = [traceback.FrameSummary(file, int(line), name) for file, line, name in _FRAME.findall(search)]
    return output, own_stack(frames[::-1])


def _path(pid: int) -> Path:
    if not ray.is_initialized():  # asking for the context would start Ray, with its defaults
        return Path(tempfile.gettempdir(), f"makespan-{pid}.out")
    context = ray.get_runtime_context()
    return Path(context.get_temp_dir(), f"makespan-{context.get_node_id()[:16]}-{pid}.out")


def _stacks_path(path: Path) -> Path:
    return path.with_suffix(".stacks")


def _opened(stack: ExitStack, path: Path) -> int:
    path.unlink(missing_ok=True)
    file = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_EXCL, 0o600)
    stack.callback(path.unlink, missing_ok=True)
    stack.callback(os.close, file)
    return file


def _bounded(file: int) -> bytes:
    size = os.fstat(file).st_size
    if size <= _HEAD_BYTES + _TAIL_BYTES:
        return os.pread(file, size, 0)
    return os.pread(file, _HEAD_BYTES, 0) + _GAP + os.pread(file, _TAIL_BYTES, size - _TAIL_BYTES)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):  # a solver may have closed or replaced it
            stream.flush()
    ctypes.CDLL(None).fflush(None)
