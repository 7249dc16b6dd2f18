"""Starts a Ray node under a keeper: a campaign's own, a cluster's head, or a worker."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from cluster.errors import ClusterError
from cluster.nodes import keeper
from cluster.nodes.addresses import LOOPBACK, Address
from cluster.nodes.settings import Token, node_environment
from solvers.running.available import available_cores

_START_SECONDS = 300
# Ray gives its processes a fixed 30 s, which a busy machine or a cold network file system can exceed.
_TRIES, _RAYS_TIME_OUT = 3, "timed out during startup"
_LONGEST_FOLDER = 36  # Ray's socket paths lie below it, and may not pass 107 bytes
_COMMON_OPTIONS = (
    "--disable-usage-stats",
    "--num-gpus=0",
    f"--object-store-memory={2**28}",  # it holds only slices on their way
    "--include-log-monitor=false",
    # Ports are chosen by the system, so that nodes can share a machine.
    "--min-worker-port=0",
    "--max-worker-port=0",
    "--dashboard-agent-listen-port=0",
)
CREDENTIALS = ("MAKESPAN_DATABASE_URL", "PGPASSWORD")


class Node:
    """A running node. It ends with this process, even one that is killed, unless it is released."""

    def __init__(
        self,
        options: list[str],
        token: Token,
        *,
        cores: int | None,
        loopback: bool = False,
        head: Address | None = None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        """Returns when the node is up. `head` is the one to join."""
        for tries_left in reversed(range(_TRIES)):
            self._launch(options, token, cores, loopback, head)
            try:
                self.head = self._wait_until_up(interrupted)
                return
            except BaseException as error:
                self.kill()
                if not (tries_left and _RAYS_TIME_OUT in str(error)):
                    raise
            shutil.rmtree(self.folder, ignore_errors=True)

    def _launch(
        self, options: list[str], token: Token, cores: int | None, loopback: bool, head: Address | None
    ) -> None:
        self.folder = _short_folder()
        environment = node_environment(self.folder, token, loopback)
        if head is not None:
            for name in CREDENTIALS:  # only a head runs coordinators
                environment.pop(name, None)
        cores = available_cores() if cores is None else cores  # Ray's own count ignores the affinity
        options = [*options, *_COMMON_OPTIONS, f"--num-cpus={cores}", f"--temp-dir={self.folder}"]
        with open(self.log, "wb") as log:
            self._keeper = subprocess.Popen(
                [sys.executable, "-P", "-m", keeper.__name__, self.folder, str(head or ""), *options],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=self.folder,
                start_new_session=True,  # out of the terminal's reach
            )

    @classmethod
    def local(cls, token: Token, cores: int | None, interrupted: Callable[[], bool]) -> Self:
        """A cluster of one node, which only this machine can reach."""
        options = [*head_options(Address(LOOPBACK, 0), Address(LOOPBACK, 0)), "--no-monitor"]
        return cls(options, token, cores=cores, loopback=True, interrupted=interrupted)

    @property
    def pid(self) -> int:
        return self._keeper.pid

    @property
    def log(self) -> Path:
        return self.folder / "node.log"

    def exit_code(self) -> int | None:
        """None while the node runs, and 0 once it has been stopped on purpose."""
        return self._keeper.poll()

    def last_words(self) -> str:
        """The end of the log, and where the rest is."""
        try:
            text = re.sub(r"\x1b\[[\d;]*m", "", self.log.read_text(errors="replace"))
        except OSError:
            return ""
        lines = [line for line in text.splitlines() if line.strip() and "\tINFO " not in line]
        errors = [number for number, line in enumerate(lines) if re.match(r"[\w.]+Error: ", line)]
        last = lines[errors[-1] :][:10] if errors else lines[-4:]
        return "\n  ".join([f"Its logs are in {self.folder}, and end:", *last])

    def release(self) -> None:
        """Lets the node outlive this process."""
        assert self._keeper.stdin is not None
        self._keeper.stdin.write(b"\n")
        self._keeper.stdin.close()

    def stop(self) -> None:
        """Ends the node, after a few seconds for campaigns to save."""
        self._keeper.send_signal(keeper.STOP)
        self._keeper.wait()

    def kill(self) -> None:
        """Ends a node that was not released, and returns when all its processes are gone."""
        assert self._keeper.stdin is not None
        self._keeper.stdin.close()
        try:
            self._keeper.wait(keeper.GRACE_SECONDS)
        except subprocess.TimeoutExpired:  # a fork of this process holds the pipe open
            self.stop()

    def _wait_until_up(self, interrupted: Callable[[], bool]) -> Address:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            if interrupted():
                raise KeyboardInterrupt
            if self.exit_code() is not None:
                raise ClusterError(f"Ray did not start. {self.last_words()}")
            with suppress(FileNotFoundError):
                if address := (self.folder / "ray_current_cluster").read_text():  # Ray writes it last
                    return Address.parse(address)
            time.sleep(0.05)
        raise ClusterError(f"Ray did not start within {_START_SECONDS} s. Is the machine overloaded?")


def head_options(address: Address, dashboard: Address) -> list[str]:
    return [
        "--head",
        f"--node-ip-address={address.host}",
        f"--port={address.port}",
        "--include-dashboard=true",
        f"--dashboard-host={dashboard.host}",
        f"--dashboard-port={dashboard.port}",
    ]


def _short_folder() -> Path:
    prefix = "makespan-"
    fits = len(os.fsencode(f"{tempfile.gettempdir()}/{prefix}12345678")) <= _LONGEST_FOLDER
    return Path(tempfile.mkdtemp(prefix=prefix, dir=None if fits else "/tmp"))
