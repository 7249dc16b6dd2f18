"""The process that owns one Ray node, and leaves nothing of it behind.

Usage: python -m cluster.nodes.keeper FOLDER HEAD RAY_START_OPTION...   (HEAD is empty on a head)

It ends the node when its standard input closes, which happens however its parent ends, unless the
parent has written a byte to release it. It also does so on `STOP`, when Ray fails, and when the head dies.

Ray's processes are started with SIGINT and SIGTERM blocked. Slurm signals every process of a job at
once, and the actors must live on until the coordinator has their checkpoints.
"""

import ctypes
import os
import resource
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
OPEN_FILES = 2**16  # a head holds several sockets for each actor
_OPEN_FILES_ON_A_MAC = 10240
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_ORPHANED, _ASKED = "its parent has ended", "it was asked to"
_libc = ctypes.CDLL(None)
ADOPTS_ORPHANS = hasattr(_libc, "prctl")  # only Linux does


def keep(folder: str, head: str, options: list[str]) -> int:
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, STOP})
    _raise_open_files()
    if ADOPTS_ORPHANS:
        _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1)
    ray = subprocess.Popen(
        [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block", *options],
        stdin=subprocess.DEVNULL,
        preexec_fn=(lambda: _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)) if ADOPTS_ORPHANS else None,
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


def open_files_allowed() -> int:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)


def _raise_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (open_files_allowed(), _OPEN_FILES_ON_A_MAC):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
            return


def _descendants() -> list[psutil.Process]:
    """Orphans that were not adopted are known by their session, which this process leads."""
    found = psutil.Process().children(recursive=True)
    for pid in () if ADOPTS_ORPHANS else set(psutil.pids()) - {0, os.getpid(), *(p.pid for p in found)}:
        with suppress(OSError, psutil.Error):
            if os.getsid(pid) == os.getpid() and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                found.append(psutil.Process(pid))
    return found


def _let_campaigns_save() -> None:
    """Only a detached coordinator heeds this signal. The actors are gone once theirs has saved."""
    for process in _descendants():
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline and any(map(_is_at_work, _descendants())):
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
    while (left := _descendants()) and time.monotonic() < deadline:
        for process in left:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1], sys.argv[2], sys.argv[3:]))
