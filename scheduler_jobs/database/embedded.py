"""The embedded server, which commands share and the last of them stops."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cluster.home import makespan_home
from scheduler_jobs.database import sharing
from scheduler_jobs.database.claims import Claim
from scheduler_jobs.database.server import make_private
from scheduler_jobs.database.takeover import Watch
from scheduler_jobs.database.tenancy import InUse, Tenancy

SHARE_VARIABLE = "MAKESPAN_SHARE_DATABASE"  # a Slurm job sets it for its own processes
_POLL_SECONDS = 0.25
_BRIEF_SECONDS = 5  # for a short command on another host to end
_UNREACHED_SECONDS = 20
_STARTING_SECONDS = 600

_log = logging.getLogger("makespan")


class Embedded:
    """One host has the folder at a time. Others are its guests if it runs a Slurm job, and else refused."""

    def __init__(self) -> None:
        self._tenancy = Tenancy(makespan_home() / "postgres")
        self.server = self._tenancy.server
        make_private(self.server.folder)
        self._shares = bool(os.environ.get(SHARE_VARIABLE))
        self._guest_url: str | None = None
        self._using = False
        self._lock = threading.Lock()

    @property
    def url(self) -> str:
        """It changes when the server moves to another host."""
        return self._guest_url or self.server.url

    @property
    def is_guest(self) -> bool:
        return self._guest_url is not None

    @contextmanager
    def use(self) -> Iterator[None]:
        with _signals_as_ctrl_c():
            self._using = True
            try:
                self.ensure_running()
                yield
            finally:
                self._using = False
                with self._lock:
                    if not self._tenancy.is_foreign(self._tenancy.claims.newest()):
                        with self._tenancy.turn():
                            self._tenancy.leave()

    def ensure_running(self) -> None:
        """Finds the server again, or starts it, if it has died or moved during `use`."""
        tenancy, watch = self._tenancy, Watch(self.server.data)
        began, silent, told = time.monotonic(), None, False
        with self._lock:
            while self._using:
                claim = tenancy.claims.newest()
                if not tenancy.is_foreign(claim) or claim == silent:
                    with tenancy.turn():
                        if tenancy.enter(silent, self._shares):
                            sharing.publish(self.server)
                            self._guest_url = None
                            return
                elif claim.shared and (url := sharing.guest_url(self.server)):
                    self._guest_url = url
                    return
                elif self._shares and not claim.shared:
                    tenancy.claims.request()
                host, waited = claim.host or tenancy.last_host(), time.monotonic() - began
                silent = claim if watch.is_silent(claim) else None
                if watch.seen_alive and watch.quiet_seconds < _BRIEF_SECONDS < waited:
                    self._refuse_living(claim, host, waited)
                if waited > _BRIEF_SECONDS and not told:
                    _log.info("The embedded database is held by %s, which does not answer. Waiting.", host)
                    told = True
                time.sleep(_POLL_SECONDS)

    def keep_running(self) -> None:
        if not self.is_guest:
            self._tenancy.kept.touch()

    def stop(self) -> bool:
        """Undoes `keep_running`. False if commands still use the server: the last of them stops it."""
        tenancy = self._tenancy
        if tenancy.is_foreign(claim := tenancy.claims.newest()):
            with self.use():  # which refuses a living host, and clears up after a dead one
                if self.is_guest:
                    raise InUse(f"the embedded PostgreSQL runs in a job on {claim.host}, and stops with it.")
        with tenancy.turn():
            tenancy.refuse_other_host()
            tenancy.kept.unlink(missing_ok=True)
            return tenancy.leave()

    def _refuse_living(self, claim: Claim, host: str, waited: float) -> None:
        """Returns only if a job's server may yet answer."""
        if not claim.shared:
            raise self._tenancy.in_use(host)
        if waited > (_UNREACHED_SECONDS if self.server.invitation.exists() else _STARTING_SECONDS):
            raise InUse(
                f"the embedded PostgreSQL runs in a job on {host}, which cannot be reached from here. "
                "Run the command there: srun --jobid JOB --overlap --nodes 1 --ntasks 1 "
                f"--nodelist {host} makespan ..."
            )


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
