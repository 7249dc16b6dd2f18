"""Shows other hosts that this one still has the embedded server's folder, for as long as it does.

Usage: python -m scheduler_jobs.database.warden FOLDER CLAIM_NUMBER   (it begins once its input closes)
"""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from scheduler_jobs.database.tenancy import Tenancy
from solvers.errors import Failure

_BEAT_SECONDS = 1.0


def _keep(tenancy: Tenancy, number: int) -> None:
    claims, server = tenancy.claims, None
    while True:
        with suppress(OSError, Failure):  # the file system may come back
            running = tenancy.server.process()  # first: once the claim is lost, it may be a successor
            claim = claims.newest()
            if (claim.number, claim.warden) != (number, os.getpid()):
                if claim.number > number and not claims.is_ours(claim) and server is not None:
                    _kill(server)
                return
            server = running or server
            claims.touch(claim)
            tenancy.leave_if_idle()
        time.sleep(_BEAT_SECONDS)


def _kill(server: psutil.Process) -> None:
    """Another host has taken this one for dead, and what this server still accepted would be lost."""
    with suppress(psutil.Error):
        for process in [server, *server.children()]:
            with suppress(psutil.Error):
                process.kill()


if __name__ == "__main__":
    for signal_number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # Slurm signals all of a job at once
        signal.signal(signal_number, signal.SIG_IGN)
    sys.stdin.read()
    _keep(Tenancy(Path(sys.argv[1])), int(sys.argv[2]))
