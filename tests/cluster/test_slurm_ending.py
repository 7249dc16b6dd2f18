"""How a job reads Slurm's account of it. The real thing is in tests/scheduler_jobs/slurm."""

import signal

import pytest

from cluster.slurm import queue
from cluster.slurm.ending import Ending, Reason
from tests.cluster.support import wait_for

JOB = {"JobState": "RUNNING", "Reason": "None", "PreemptTime": "None", "TimeLimit": "1-00:00:00"}


@pytest.mark.parametrize(
    ("facts", "signalled", "reason"),
    [
        ({"RunTime": "23:58:01"}, False, Reason.TIME_LIMIT),
        ({"RunTime": "00:00:41", "TimeLimit": "00:01:00"}, False, Reason.TIME_LIMIT),
        ({"RunTime": "00:10:00", "PreemptTime": "2026-01-01T00:00:00"}, False, Reason.PREEMPTED),
        ({"RunTime": "23:00:00"}, True, Reason.TIME_LIMIT),
        ({"RunTime": "00:10:00", "JobState": "COMPLETING", "Reason": "TimeLimit"}, True, Reason.TIME_LIMIT),
        ({"RunTime": "23:00:00", "JobState": "COMPLETING"}, True, Reason.SIGNALLED),
        ({"RunTime": "23:00:00", "TimeLimit": "UNLIMITED"}, True, Reason.SIGNALLED),
    ],
)
def test_why_a_job_ends(facts, signalled, reason, monkeypatch):
    handlers, calls = {}, []
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(queue, "describe", lambda _: JOB | facts)
    monkeypatch.setattr(queue, "call", lambda *command: calls.append(command))
    ending = Ending("7", requeues_if_preempted=True)
    if not signalled:
        wait_for(ending.is_due, 0.01)
    handlers[signal.SIGTERM]()
    assert ending.reason() == reason
    assert calls == [("scontrol", "requeue", "7")] * (reason == Reason.PREEMPTED)
