"""Learns, from within a job, when and why it must end."""

import logging
import math
import re
import signal
import threading
import time
from contextlib import suppress
from enum import StrEnum

from cluster.errors import ClusterError
from cluster.slurm import queue

_LOOK_SECONDS = 30
_LONGEST_MARGIN_SECONDS = 120
_TRIES = 3  # Slurm's signal to the job can hit the command that asks

_log = logging.getLogger("makespan")


class Reason(StrEnum):
    TIME_LIMIT = "its time limit is near"
    PREEMPTED = "it is pre-empted"
    SIGNALLED = "it was told to"


class Ending:
    """The clock is our own, since sbatch's --signal can be a minute early, and is the user's to set."""

    def __init__(self, job_id: str, requeues_if_preempted: bool) -> None:
        self._job_id = job_id
        self._requeues = requeues_if_preempted
        self._reason: Reason | None = None
        self._signalled = self._look_soon = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
            signal.signal(number, self._note_signal)
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def is_due(self) -> bool:
        return self._signalled or self._reason is not None

    def reason(self) -> Reason | None:
        while self._signalled and self._thread.is_alive():
            self._thread.join(0.1)
        return self._reason

    def look_soon(self) -> None:
        """Pre-emption with a time of grace signals only the job's steps."""
        self._look_soon = True

    def requeue(self) -> None:
        for tries_left in reversed(range(_TRIES)):
            try:
                queue.call("scontrol", "requeue", self._job_id)
                return
            except ClusterError as error:
                if "pending" in str(error):  # Slurm has done it already
                    return
                if not tries_left:
                    raise
                time.sleep(1)

    def _note_signal(self, *_: object) -> None:
        self._signalled = True

    def _watch(self) -> None:
        deadline, next_look = math.inf, 0.0
        while True:
            signalled, now = self._signalled, time.monotonic()
            if signalled or self._look_soon or (now >= next_look and self._reason is None):
                self._look_soon = False
                job = self._describe()
                if job.get("PreemptTime", "None") != "None":
                    self._end_preempted()
                    return
                limit, used = (_seconds(job.get(key, "")) for key in ("TimeLimit", "RunTime"))
                if job:  # the limit may have been changed
                    margin = min(_LONGEST_MARGIN_SECONDS, limit / 3)
                    deadline = now + limit - used - margin if math.isfinite(limit + used) else math.inf
                if signalled:
                    warned = job.get("JobState") == "RUNNING" and used > limit / 2  # by the user's --signal
                    late = warned or job.get("Reason") == "TimeLimit"
                    self._reason = Reason.TIME_LIMIT if late else Reason.SIGNALLED
                    return
                if time.monotonic() >= deadline:
                    self._reason = Reason.TIME_LIMIT
                next_look = min(deadline, now + _LOOK_SECONDS)
            time.sleep(0.1)

    def _end_preempted(self) -> None:
        """The job is requeued at once, since it may be killed before it has saved."""
        self._reason = Reason.PREEMPTED
        if self._requeues:
            try:
                self.requeue()
            except ClusterError as error:
                _log.warning("The job cannot requeue itself: %s", error)

    def _describe(self) -> dict[str, str]:
        for _ in range(_TRIES):
            with suppress(ClusterError):
                return queue.describe(self._job_id)
        return {}


def _seconds(duration: str) -> float:
    """Slurm writes [DAYS-]HH:MM:SS, or a word such as UNLIMITED."""
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", duration)):
        return math.inf
    return sum(int(part) * unit for part, unit in zip(parts.groups("0"), (86400, 3600, 60, 1), strict=True))
