"""A search in a child process that runs only during its solver's steps, and never outlives its parent.

The child loads its libraries, says that it is ready, gets one request, and sends lines of JSON.
"""

import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

from solvers.errors import Failure

_PR_SET_PDEATHSIG = 1
_READ_BYTES = 2**16


def start_module(module: str, stdin: int, stdout: int | None = None) -> subprocess.Popen[bytes]:
    """Runs a module of this installation, out of reach of the terminal's Ctrl-C."""
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", module]
    return subprocess.Popen(command, stdin=stdin, stdout=stdout, env=os.environ | settings, process_group=0)


def ending_of(process: subprocess.Popen[bytes]) -> str:
    code = process.wait()
    return f"was killed by signal {-code}" if code < 0 else f"failed with exit code {code}"


class Child:
    """The parent's side."""

    def __init__(self, module: str, request: object) -> None:
        self.cpu_seconds = 0.0  # since the request, so that loading libraries does not count
        self._request = request
        self._loading_seconds: float | None = None
        self._unread = b""
        self._process = start_module(module, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._clock = psutil.Process(self._process.pid)

    def receive(self, seconds: float) -> Any:
        """Lets the child run until its next message, or for `seconds`. None if no message is complete."""
        if self._loading_seconds is None:
            self._read(seconds)
            if self._next_line() is None:
                return None
            self._loading_seconds = self._total_seconds()
            assert self._process.stdin is not None
            with suppress(BrokenPipeError):  # the next read reports its death
                self._process.stdin.write(json.dumps(self._request).encode() + b"\n")
                self._process.stdin.flush()
        if b"\n" not in self._unread:
            os.kill(self._process.pid, signal.SIGCONT)
            self._read(seconds)
            os.kill(self._process.pid, signal.SIGSTOP)
            self.cpu_seconds = self._total_seconds() - self._loading_seconds
        line = self._next_line()
        return None if line is None else json.loads(line)

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()

    def _read(self, seconds: float) -> None:
        assert self._process.stdout is not None
        pipe = select.poll()
        pipe.register(self._process.stdout, select.POLLIN)
        if pipe.poll(1000 * seconds):
            data = os.read(self._process.stdout.fileno(), _READ_BYTES)
            if not data:
                raise Failure(f"the solver's search process {ending_of(self._process)}")
            self._unread += data

    def _next_line(self) -> bytes | None:
        if b"\n" not in self._unread:
            return None
        line, _, self._unread = self._unread.partition(b"\n")
        return line

    def _total_seconds(self) -> float:
        times = self._clock.cpu_times()
        return times.user + times.system


def await_request() -> Any:
    """The child's side. From here on, the process ends as soon as its parent does."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if sys.platform == "linux":
        # A paused child must wake to see that its parent is gone. Elsewhere, the signals that an
        # orphaned process group gets do this.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGCONT))
    send("ready")
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):
        sys.exit()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    return json.loads(line)


def send(message: object) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os._exit(0)
