"""Runs a program, counts and limits the CPU time of all its processes, and leaves none of them behind.

Usage: python keeper.py FOLDER SECONDS LOADS PROGRAM [ARGUMENT]...

It prints lines of `KIND CPU_SECONDS TEXT`: `line` for each line of the program's output, `tick` now and then,
and `end` last, with JSON. It kills everything and removes FOLDER once its standard input closes, which
happens however its parent ends. If LOADS is 1, the program first prints the CPU time that it took to load,
which does not count. This is a script with only standard imports, so that it starts in milliseconds.

Without Linux's /proc and prctl it needs psutil, and knows the program's processes by their session.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

_PR_SET_CHILD_SUBREAPER = 36
_TICKS_A_SECOND = os.sysconf("SC_CLK_TCK")
_SHORTEST_WAIT, _LONGEST_WAIT = 0.005, 0.05
_LONGEST_LINE = 2**25
_ERRORS_KEPT, _ERRORS_PASSED_ON = 2000, 2**20  # bytes
_LISTS_CHILDREN = os.path.exists("/proc/thread-self/children")
ON_LINUX = os.path.exists("/proc/self/stat") and hasattr(ctypes.CDLL(None), "prctl")


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError:  # the process has gone
        return b""


def _stat(pid: int) -> list[bytes]:
    """The fields of /proc/PID/stat from the third on, or none."""
    return _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()


def _usage(pid: int) -> tuple[object, int, int] | None:
    """A process's start time, its own ticks, and those of the children that it has waited for."""
    if ON_LINUX:
        if not (fields := _stat(pid)):
            return None
        return fields[19], int(fields[11]) + int(fields[12]), int(fields[13]) + int(fields[14])
    import psutil

    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return process.create_time(), int(sum(process.cpu_times()[:2]) * _TICKS_A_SECOND), 0
    return None


def _members(session: int) -> Iterator[int]:
    import psutil

    for pid in psutil.pids():
        with suppress(OSError):
            if pid not in (0, os.getpid()) and os.getsid(pid) == session:
                yield pid


def _descendants() -> Iterator[int]:
    """Parents come before their children."""
    if not ON_LINUX:
        yield from _members(os.getpid())
        return
    by_parent: dict[int, list[int]] = {}
    if not _LISTS_CHILDREN:
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            if fields := _stat(pid):
                by_parent.setdefault(int(fields[1]), []).append(pid)
    waiting, seen = [os.getpid()], {os.getpid()}
    while waiting:
        parent = waiting.pop()
        children = by_parent.get(parent, [])
        with suppress(OSError):
            for thread in os.listdir(f"/proc/{parent}/task") if _LISTS_CHILDREN else ():
                children += map(int, _read(f"/proc/{parent}/task/{thread}/children").split())
        for child in set(children) - seen:
            seen.add(child)
            waiting.append(child)
            yield child


def _kill_descendants(session: int) -> None:
    while not ON_LINUX and (living := list(filter(_usage, _members(session)))):
        for pid in living:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.002)
    with suppress(ChildProcessError):  # orphans become our children, so with no child there is nobody left
        while True:
            for pid in list(_descendants()):
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
            time.sleep(0.002)


class _Clock:
    def __init__(self, loads: bool) -> None:
        self.loading_seconds: float | None = None if loads else 0.0
        self._lock = threading.Lock()
        self._own_ticks: dict[tuple[int, object], int] = {}  # by pid and start time, as last seen
        self._ticks_seen = 0
        self._seconds = 0.0

    def read(self) -> float:
        """The greater of two sums that can only fall short.

        An ended process's time passes to the one that waits for it. Where none does, as under an ignored
        SIGCHLD, it counts as it was last seen.
        """
        with self._lock:
            reaped, ticks, alive = os.times(), 0, {}
            for pid in _descendants():
                if usage := _usage(pid):
                    key, own = (pid, usage[0]), usage[1]
                    ticks += own + usage[2]
                    alive[key] = own
                    self._ticks_seen += own - self._own_ticks.get(key, 0)
            # A walk can miss a process that is changing parents.
            missed = self._own_ticks.items() - alive.items()
            self._own_ticks = {key: own for key, own in missed if _usage(key[0])} | alive
            inherited = reaped.children_user + reaped.children_system + ticks / _TICKS_A_SECOND
            self._seconds = max(self._seconds, inherited, self._ticks_seen / _TICKS_A_SECOND)
        return self.last

    @property
    def last(self) -> float:
        """Negative while the program loads."""
        if self.loading_seconds is None:
            return -self._seconds
        return max(0.0, self._seconds - self.loading_seconds)


class _Keeper:
    """The main thread never writes while the program lives, so a slow reader cannot delay the limit."""

    def __init__(self, seconds: float, loads: bool) -> None:
        self._limit = seconds
        self._clock = _Clock(loads)
        self._errors = b""
        self._writing = threading.Lock()

    def run(self, folder: str, command: list[str]) -> None:
        pipe = subprocess.PIPE
        try:
            program = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, cwd=folder, process_group=0
            )
        except OSError as error:
            self._send("end", json.dumps({"unstarted": error.strerror}).encode())
            return
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        readers = [
            threading.Thread(target=self._relay_lines, args=(program.stdout,), daemon=True),
            threading.Thread(target=self._relay_errors, args=(program.stderr,), daemon=True),
        ]
        for thread in [*readers, threading.Thread(target=self._tick, daemon=True)]:
            thread.start()
        try:
            code = self._watch(program.pid)
        finally:
            _kill_descendants(os.getpid())
        self._clock.read()
        for thread in readers:
            while thread.is_alive():
                thread.join(_LONGEST_WAIT)
                _require_parent(0)
        self._send(
            "end", json.dumps({"code": code, "errors": self._errors.decode(errors="replace")}).encode()
        )

    def _watch(self, program: int) -> int | None:
        """The program's exit code, or None at the limit."""
        cores = os.cpu_count() or 1
        while True:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == program:
                    return os.waitstatus_to_exitcode(ended[1])
            if (left := self._limit - self._clock.read()) <= 0:
                return None
            _require_parent(min(_LONGEST_WAIT, max(_SHORTEST_WAIT, left / cores)))

    def _relay_lines(self, output: IO[bytes]) -> None:
        if self._clock.loading_seconds is None:
            self._clock.loading_seconds = float(output.readline() or 0)
        read_at = 0.0
        while line := output.readline(_LONGEST_LINE):
            if time.monotonic() > read_at + _SHORTEST_WAIT:
                self._clock.read()
                read_at = time.monotonic()
            self._send("line" if line.endswith(b"\n") else "part", line.rstrip())

    def _relay_errors(self, errors: IO[bytes]) -> None:
        room = _ERRORS_PASSED_ON
        while data := os.read(errors.fileno(), 2**16):
            self._errors = (self._errors + data)[-_ERRORS_KEPT:]
            if room > 0:
                room -= len(data)
                with suppress(OSError):
                    os.write(2, data)

    def _tick(self) -> None:
        while True:
            time.sleep(_LONGEST_WAIT)
            self._send("tick", b"")

    def _send(self, kind: str, text: bytes) -> None:
        with self._writing, suppress(BrokenPipeError):
            sys.stdout.buffer.write(f"{kind} {self._clock.last:.3f} ".encode() + text + b"\n")
            sys.stdout.buffer.flush()


def _require_parent(seconds: float) -> None:
    if select.select([0], [], [], seconds)[0]:
        raise EOFError


def _main(folder: str, seconds: str, loads: str, *command: str) -> None:
    """There are two keepers, and either clears up alone: Ray kills the direct children of an actor."""
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # a node's processes inherit blocked signals
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    inner = os.fork()
    if ON_LINUX:
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        if inner:
            os.waitpid(inner, 0)
        else:
            os.setsid()
            with suppress(EOFError):
                _Keeper(float(seconds), loads == "1").run(folder, list(command))
    finally:
        _kill_descendants(inner or os.getpid())
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # other threads may be stuck in a write


if __name__ == "__main__":
    _main(*sys.argv[1:])
