"""The solver behind functions and executables: it runs a program under the keeper, and reads its lines."""

import json
import logging
import math
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from abc import abstractmethod
from collections import deque
from pathlib import Path
from typing import Any, ClassVar

from solvers.contract.solver import Solver, State
from solvers.errors import Failure
from solvers.files.formats.text import quoted
from solvers.problems.checker import InvalidSchedule, solution_of_numbers
from solvers.running.plugins.code import Hung, remarks
from solvers.running.plugins.guard import accept_bound
from solvers.running.plugins.outside.keeper import ON_LINUX
from solvers.running.plugins.plugin import Plugin

_KEEPER = Path(__file__).with_name("keeper.py")
_STEP_SECONDS = 0.1
_LEAST_ACTIVITY = 0.01  # a program that uses a smaller share of a core is only waiting
_MARGIN_SECONDS = 0.005

_log = logging.getLogger("makespan")


class Program(Solver[Any]):
    """A unit of work is one schedule. A program cannot be saved: a restored run starts it again."""

    plugin: ClassVar[Plugin]
    loads: ClassVar[bool] = False  # whether its first line is the CPU time that it took to load
    repeatable = False

    @abstractmethod
    def prepare(self, folder: Path, seed: int, seconds: float | None) -> list[str]:
        """Writes the program's files, and gives its arguments. `seconds` is the CPU time that is left."""

    def set_up(self) -> None:
        self._keeper: subprocess.Popen[bytes] | None = None
        self._messages: deque[bytes] = deque()
        self._unread = bytearray()
        self._limit = math.inf
        self._seconds = 0.0  # the program's
        self._own_seconds = 0.0  # of reading and checking, which the run's clock counts but should not
        self._alive = (0.0, 0.0)  # the time on the wall and on the program's clock at its last sign of life
        self._cut_line = b""
        self.last_remark = ""  # its last line that meant nothing here
        self.answered = False

    def advance(self) -> None:
        """Takes at most one line, so that a run ends at the same one whatever the timing."""
        began = time.thread_time()
        keeper = self._keeper or self._start()
        if not self._messages:
            self._read(keeper)
        if self._messages:
            kind, clock, text = self._messages.popleft().split(b" ", 2)
            # Until the end, lines that were printed in time may still be on their way.
            margin = 0 if kind == b"end" else _MARGIN_SECONDS + self._limit / 100
            self._seconds = max(self._seconds, min(float(clock), self._limit - margin))
            if kind == b"end":
                self._seconds = max(self._seconds, float(clock))
                self._end(json.loads(text))
            elif kind != b"tick":
                self._take_part(text, whole=kind == b"line")
            if kind != b"end":
                self._require_life(abs(float(clock)))
        self._own_seconds += time.thread_time() - began

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass

    def outside_cpu_seconds(self) -> float:
        return self._seconds - self._own_seconds

    def close(self) -> None:
        if self._keeper is not None:
            self._keeper.__exit__(None, None, None)  # closes the pipes, and waits until all is cleared up

    def take(self, word: str, rest: str) -> None:
        """Acts on a line of the program's output."""
        if word != "schedule":
            self.last_remark = f"{word} {rest}".strip() or self.last_remark
            remarks.info("%s %s", word, rest)
            return
        try:
            numbers = [int(number) for number in rest.split()]
        except ValueError as error:
            raise Failure(f"{self.name} gave a start time that is not a whole number: {error}") from None
        try:
            self.ledger.offer(solution_of_numbers(self.problem, numbers))
        except InvalidSchedule as error:
            raise Failure(f"{self.name} gave an {error}") from None
        accept_bound(self.ledger, self.name, self.problem)
        self.ledger.spend(1)
        self.answered = True
        self._alive = (time.monotonic(), self._alive[1])

    def on_exit(self) -> None:
        """The program has ended by itself, with success."""

    def _start(self) -> subprocess.Popen[bytes]:
        ledger, limit = self.ledger, self.ledger.limits.time_limit
        seconds = None if limit is None else max(0.001, limit - ledger.cpu_seconds)
        self._limit = seconds or math.inf
        # With its first seed, a restarted program would only do the same search again.
        seed = (self.seed + 1_000_003 * ledger.work) % 2**31 if ledger.work else self.seed
        folder = Path(tempfile.mkdtemp(prefix="makespan-run-"))
        try:
            self._command = self.prepare(folder, seed, seconds)
            settings = [str(folder), str(self._limit), str(int(self.loads))]
            self._keeper = subprocess.Popen(
                [sys.executable, *(["-I", "-S"] if ON_LINUX else ["-P"]), _KEEPER, *settings, *self._command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self.environment(),
                start_new_session=True,  # out of reach of the terminal's Ctrl-C
            )
        except BaseException:
            shutil.rmtree(folder)
            raise
        self._alive = (time.monotonic(), 0.0)
        return self._keeper

    def environment(self) -> dict[str, str]:
        """A node's processes have a home of their own, but the program may need the user's."""
        home = {"HOME": users} if (users := os.environ.get("MAKESPAN_USERS_HOME")) else {}
        return {"OPENBLAS_NUM_THREADS": "1", **os.environ, **home, "PYTHONUNBUFFERED": "1"}

    def _read(self, keeper: subprocess.Popen[bytes]) -> None:
        assert keeper.stdout is not None
        pipe = select.poll()
        pipe.register(keeper.stdout, select.POLLIN)
        if pipe.poll(1000 * _STEP_SECONDS):
            if not (data := os.read(keeper.stdout.fileno(), 2**16)):
                raise Failure(f"the process that watches {self.name} was killed")
            self._unread += data
            if b"\n" in data:
                *lines, rest = bytes(self._unread).split(b"\n")
                self._messages.extend(lines)
                self._unread = bytearray(rest)

    def _take_part(self, text: bytes, whole: bool) -> None:
        """A line with no end counts only if the program ends well: the limit may have cut a number short."""
        self._cut_line = b"" if whole else text
        if whole:
            word, *rest = text.decode(errors="replace").split(maxsplit=1) or [""]
            self.take(word, "".join(rest))

    def _require_life(self, clock: float) -> None:
        """Under a time limit, a program that computes is on its way to the end."""
        (since, before), patience = self._alive, self.ledger.hang_seconds
        timed = self._limit < math.inf
        if timed and abs(clock - before) >= _LEAST_ACTIVITY * patience:
            self._alive = (time.monotonic(), clock)
        elif time.monotonic() - since > patience and not self._messages:
            idle = " and used next to no CPU time" if timed else ", and the run has no time limit"
            raise Hung(f"{self.name} hung: for {patience:g} s it gave no schedule{idle}")

    def _end(self, outcome: dict[str, Any]) -> None:
        if "unstarted" in outcome:
            where = f"{self._command[0]} on {socket.gethostname()}"
            raise Failure(f"{self.name} cannot start {where}: {outcome['unstarted']}")
        if code := outcome["code"]:
            cause = f"was killed ({signal.strsignal(-code)})" if code < 0 else f"failed with exit code {code}"
            words = outcome["errors"].strip().rpartition("\n")[2] or self.last_remark
            words = "".join(letter if letter.isprintable() else " " for letter in words[-300:])
            raise Failure(f"{self.name} {cause}" + (f": {words}" if words else ""))
        if code == 0:
            self._take_part(self._cut_line, whole=True)
            self.on_exit()
        elif not self.answered:
            last = f" Its last line was {quoted(self.last_remark)}." if self.last_remark else ""
            _log.warning("%s gave no schedule within its CPU limit.%s", self.name, last)
        self.ledger.finish()
