"""The embedded server, which commands share and the last of them stops."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from scheduler_jobs.database.server import Server, make_private
from solvers.errors import Failure


def home() -> Path:
    return Path(os.environ.get("MAKESPAN_HOME") or platformdirs.user_data_dir("makespan")).expanduser()


class Embedded:
    """Each user holds a shared lock on one file, so that even a killed command stops counting."""

    def __init__(self) -> None:
        self.server = Server(home() / "postgres")
        make_private(self.server.folder)
        self._users = self.server.folder / "users.lock"
        self._kept = self.server.folder / "keep-running"
        self._host = self.server.folder / "host"
        self._using = False

    @contextmanager
    def use(self) -> Iterator[None]:
        with self._users.open("a+") as membership:
            with self._turn():
                self._refuse_other_host()
                self._host.write_text(socket.gethostname())
                fcntl.flock(membership, fcntl.LOCK_SH)
                self._using = True
            try:
                self.ensure_running()
                yield
            finally:
                with self._turn():
                    membership.close()
                    self._using = False
                    if not self._kept.exists() and not self._in_use():
                        self.server.stop()

    def ensure_running(self) -> None:
        """Starts the server again if it has died during `use`."""
        with self._turn():
            if self._using:
                self.server.start()

    def keep_running(self) -> None:
        self._kept.touch()

    def stop(self) -> bool:
        """Undoes `keep_running`. False if commands still use the server: the last of them stops it."""
        with self._turn():
            self._kept.unlink(missing_ok=True)
            if self._in_use():
                return False
            self.server.stop()
            return True

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with (self.server.folder / "turn.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _in_use(self) -> bool:
        with self._users.open("a") as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            return False

    def _refuse_other_host(self) -> None:
        """Two servers on one folder of a network file system would destroy it."""
        host = self._host.read_text() if self._host.exists() else socket.gethostname()
        if host == socket.gethostname() or self.server.process() is not None:
            return
        if self._kept.exists() or self._in_use():
            raise Failure(
                f"the embedded PostgreSQL in {self.server.folder} is in use on {host}. "
                "Run `makespan db stop` there, or set MAKESPAN_DATABASE_URL to a server that both can reach."
            )
