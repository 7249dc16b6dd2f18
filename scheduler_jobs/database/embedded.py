"""The embedded server, which commands share and the last of them stops."""

import fcntl
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cluster.home import makespan_home
from scheduler_jobs.database.locks import is_locked
from scheduler_jobs.database.server import Server, make_private
from solvers.errors import Failure


class Embedded:
    """Each user holds a shared lock on one file, so that even a killed command stops counting."""

    def __init__(self) -> None:
        self.server = Server(makespan_home() / "postgres")
        make_private(self.server.folder)
        self._users = self.server.folder / "users.lock"
        self._kept = self.server.folder / "keep-running"
        self._host = self.server.folder / "host"
        self._using = False

    @contextmanager
    def use(self) -> Iterator[None]:
        with _signals_as_ctrl_c(), self._users.open("a+") as membership:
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
                    if not self._kept.exists() and not is_locked(self._users):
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
            self._refuse_other_host()
            self._kept.unlink(missing_ok=True)
            if is_locked(self._users):
                return False
            self.server.stop()
            return True

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with (self.server.folder / "turn.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _refuse_other_host(self) -> None:
        """Two servers on one folder of a network file system would destroy it."""
        host = self._host.read_text() if self._host.exists() else socket.gethostname()
        if host == socket.gethostname() or self.server.process() is not None:
            return
        refusal = (
            f"the embedded PostgreSQL in {self.server.folder} is in use on {host}. "
            "Run `makespan db stop` there, or set MAKESPAN_DATABASE_URL to a server that both can reach."
        )
        if self.server.is_held() or is_locked(self._users):
            raise Failure(refusal)
        if self._kept.exists():  # some file systems keep each host's locks to itself
            raise Failure(f"{refusal} If that machine is gone, delete {self._kept}.")


@contextmanager
def _signals_as_ctrl_c() -> Iterator[None]:
    """Left to themselves, SIGTERM and SIGHUP would end a command before it could stop the server."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    fatal = [
        number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) == signal.SIG_DFL
    ]
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:  # a closing terminal may send its signal twice
            interrupted = True
            raise KeyboardInterrupt

    for number in fatal:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
