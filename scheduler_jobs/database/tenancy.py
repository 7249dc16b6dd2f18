"""One host's time with the embedded server's folder, from claiming it to letting it go."""

import fcntl
import logging
import os
import socket
import subprocess
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO

import psutil

from scheduler_jobs.database import takeover
from scheduler_jobs.database.claims import WARDEN, Claim, Claims, machine_id
from scheduler_jobs.database.locks import is_locked, turn
from scheduler_jobs.database.server import Server
from solvers.errors import Failure

_TURN_SECONDS = 3600  # a turn can include copying the data and recovering it

_log = logging.getLogger("makespan")


class InUse(Failure):
    """Another host has the embedded server's folder."""


class Tenancy:
    """Within a host, each user holds a shared lock on one file, so even a killed command stops counting."""

    def __init__(self, folder: Path) -> None:
        self.server = Server(folder)
        self.claims = Claims(self.server.folder)
        self.kept = self.server.folder / "keep-running"
        self._users = self.server.folder / "users.lock"
        self._host = self.server.folder / "host"  # the last to run a server on the data
        self._machine = self.server.folder / "machine"
        self._membership: IO[str] | None = None
        self._warden: subprocess.Popen[bytes] | None = None

    def turn(self, seconds: float = _TURN_SECONDS) -> AbstractContextManager[None]:
        """The other methods are for one's turn."""
        return turn(self.server.folder / "turn.lock", seconds)

    def is_foreign(self, claim: Claim) -> bool:
        return not claim.is_free and not self.claims.is_ours(claim)

    def enter(self, silent: Claim | None, shared: bool) -> bool:
        """Starts the server if need be. False if another host has not been `silent` for long enough."""
        claim = self.claims.newest()
        if self.is_foreign(claim) and claim != silent:
            return False
        self._drop_membership()
        other = self._other_host()
        self.refuse_other_host()
        left_open = other is not None and self.server.pid_path.exists()
        if self.claims.warden(claim) is None:
            if (left_open and claim != silent) or not self._claim(claim.number + 1, shared):
                return False
            claim = Claim(claim.number + 1, shared=shared)
        takeover.undo_unfinished(self.server.data, claim.number)
        if other is not None:
            if self.server.pid_path.exists():
                self._take_over(other, claim)
            self.kept.unlink(missing_ok=True)
        if self.claims.newest().number != claim.number:
            return False
        self._sign()
        self._membership = self._users.open("a+")
        fcntl.flock(self._membership, fcntl.LOCK_SH)
        self.server.start(listen=claim.shared)
        return True

    def leave(self) -> bool:
        """Stops the server and releases the folder, unless either is still needed. Says whether it did."""
        self._drop_membership()
        claim = self.claims.newest()
        if self.is_foreign(claim):
            return False
        if self._other_host() is None:
            # A shared server belongs to a job, and would be killed with it.
            if is_locked(self._users) or (self.kept.exists() and not claim.shared):
                return False
            self.server.stop()
            self.kept.unlink(missing_ok=True)
        if not claim.is_free:
            self.claims.release(claim)
        if (warden := self.claims.warden(claim)) is not None and warden.pid != os.getpid():
            with suppress(psutil.Error):
                warden.kill()
            if self._warden is not None and self._warden.pid == warden.pid:
                self._warden.wait()
        return True

    def leave_if_idle(self) -> None:
        """For the warden, which does not wait for its turn: the server has died, or a job wants the data."""
        with self.turn(0):
            if self.is_foreign(self.claims.newest()):
                return
            wanted = self.claims.take_request()
            if not is_locked(self._users) and (wanted or not self.server.is_held()):
                self.kept.unlink(missing_ok=True)
                self.leave()

    def refuse_other_host(self) -> None:
        """Where locks do reach this host, they prove life. And older releases make no claim."""
        if (host := self._other_host()) is None:
            return
        if self.server.is_held() or is_locked(self._users):
            raise self.in_use(host, f" If that machine is gone, delete {self.server.folder}/*.lock.")
        if self.kept.exists() and self.claims.newest().is_free:
            raise self.in_use(host, f" If that machine is gone, delete {self.kept}.")

    def in_use(self, host: str, advice: str = "") -> InUse:
        return InUse(
            f"the embedded PostgreSQL in {self.server.folder} is in use on {host}. Run `makespan db stop` "
            f"there, or set MAKESPAN_DATABASE_URL to a server that both can reach.{advice}"
        )

    def last_host(self) -> str:
        return (self._host.read_text() if self._host.exists() else "") or socket.gethostname()

    def _other_host(self) -> str | None:
        host, machine = self.last_host(), self._machine.read_text() if self._machine.exists() else ""
        same = host == socket.gethostname() and machine in ("", machine_id())
        return None if same or self.server.process() is not None else host

    def _sign(self) -> None:
        for path, text in ((self._machine, machine_id()), (self._host, socket.gethostname())):
            if not path.exists() or path.read_text() != text:
                with path.with_suffix(".draft").open("w") as draft:
                    print(text, end="", file=draft, flush=True)
                    os.fsync(draft.fileno())
                os.replace(draft.name, path)

    def _claim(self, number: int, shared: bool) -> bool:
        self._warden = subprocess.Popen(
            [sys.executable, "-P", "-m", WARDEN, self.server.folder, str(number)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        assert self._warden.stdin is not None
        with self._warden.stdin:  # a warden that finds no claim of its own ends
            return self.claims.take(number, self._warden.pid, shared)

    def _take_over(self, host: str, claim: Claim) -> None:
        _log.info("Taking the embedded database over from %s, by a copy of its folder.", host)
        self.server.invitation.unlink(missing_ok=True)
        if not takeover.replace_by_copy(
            self.server.data, claim.number, lambda: self.claims.newest().number == claim.number
        ):
            raise self.in_use(host)
        for lock in (self._users, self.server.lock_path):  # the old host may go on holding these
            lock.unlink(missing_ok=True)

    def _drop_membership(self) -> None:
        if self._membership is not None:
            self._membership.close()
            self._membership = None
