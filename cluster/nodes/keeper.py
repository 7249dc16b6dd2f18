"""The process that owns one Ray node, and leaves nothing of it behind.

Usage: python -m cluster.nodes.keeper FOLDER HEAD RAY_START_OPTION...   (HEAD is empty on a head)

It ends the node when its standard input closes, which happens however its parent ends, unless the
parent has written a byte to release it. It also does so on `STOP`, when Ray fails, and when the head dies.

Ray's processes are started with SIGINT and SIGTERM blocked. Slurm signals every process of a job at
once, and the actors must live on until the coordinator has their checkpoints.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

import psutil

from cluster.nodes.addresses import Address, Pulse

STOP = signal.SIGUSR1
GRACE_SECONDS = 10
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_ORPHANED, _ASKED = "its parent has ended", "it was asked to"
_libc = ctypes.CDLL(None)


def keep(folder: str, head: str, options: list[str]) -> int:
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, STOP})
    _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1)  # orphans stay our descendants
    ray = subprocess.Popen(
        [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block", *options],
        stdin=subprocess.DEVNULL,
        preexec_fn=lambda: _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
    )
    reasons: SimpleQueue[str] = SimpleQueue()
    released = threading.Event()

    def watch_parent() -> None:
        if os.read(0, 1):
            released.set()
        else:
            reasons.put(_ORPHANED)

    def watch_signals() -> None:
        # While there is a parent, SIGTERM is its business.
        while signal.sigwait({STOP, signal.SIGTERM}) != STOP and not released.is_set():
            pass
        reasons.put(_ASKED)

    def watch_ray() -> None:
        while os.wait()[0] != ray.pid:  # reaps adopted orphans on the way
            pass
        reasons.put("one of Ray's processes has ended")

    def watch_head() -> None:
        pulse = Pulse(Address.parse(head))
        while not pulse.has_stopped():
            time.sleep(2)
        reasons.put(f"the head at {head} is gone")

    for watch in (watch_parent, watch_signals, watch_ray, *([watch_head] if head else [])):
        threading.Thread(target=watch, daemon=True).start()
    reason = reasons.get()
    if reason == _ASKED:
        _let_campaigns_save()
    _kill_descendants()
    if reason in (_ASKED, _ORPHANED):
        shutil.rmtree(folder, ignore_errors=True)
        return 0
    print(f"The node stops because {reason}.", flush=True)
    return 1  # and its logs stay


def _let_campaigns_save() -> None:
    """Only a detached coordinator heeds this signal. The actors are gone once theirs has saved."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline and any(map(_is_at_work, psutil.Process().children(recursive=True))):
        time.sleep(0.2)


def _is_at_work(process: psutil.Process) -> bool:
    try:
        title = " ".join(process.cmdline())
    except psutil.Error:
        return False
    return title.startswith("ray::") and not title.startswith(("ray::IDLE", "ray::Dash", "ray::RuntimeEnv"))


def _kill_descendants() -> None:
    """Parents go first, so that the raylet does not report its workers' deaths as crashes."""
    deadline = time.monotonic() + GRACE_SECONDS
    while (left := psutil.Process().children(recursive=True)) and time.monotonic() < deadline:
        for process in left:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1], sys.argv[2], sys.argv[3:]))
