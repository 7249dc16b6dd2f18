"""An actor that crashes or hangs can report nothing. A task on its node fetches what it left there."""

import dataclasses
import time
from concurrent.futures import Future
from typing import NamedTuple

import ray

from cluster.actors.core import Core
from cluster.actors.transcript import examine
from cluster.messages import Cause, Failed

_PATIENCE_SECONDS = 120  # the task may need a new worker, on a machine that is busy


class _Inquest(NamedTuple):
    core: Core
    failure: Failed
    findings: Future[tuple[str, str]]
    deadline: float


class Inquests:
    def __init__(self) -> None:
        self._open: list[_Inquest] = []
        self._examine = ray.remote(num_cpus=0, max_retries=0)(examine)

    def open(self, core: Core, failure: Failed) -> None:
        """The failure is held back, and the actor is spared, until `close` gives it."""
        assert core.host is not None
        task = self._examine.options(label_selector={"ray.io/node-id": core.node})
        findings = task.remote(core.host.pid, failure.cause == Cause.HUNG).future()
        core.spared = True
        self._open.append(_Inquest(core, failure, findings, time.monotonic() + _PATIENCE_SECONDS))

    def close(self, at_once: bool = False, killing: bool = True) -> list[Failed]:
        """The failures whose findings have come, or have taken too long."""
        now = time.monotonic()
        due = [one for one in self._open if at_once or one.findings.done() or now > one.deadline]
        for inquest in due:
            self._open.remove(inquest)
            inquest.core.spared = False
            if killing:
                inquest.core.kill()
        return [_with_findings(inquest) for inquest in due]


def _with_findings(inquest: _Inquest) -> Failed:
    failure, findings = inquest.failure, inquest.findings
    if not findings.done() or findings.exception():
        return failure
    output, stack = findings.result()
    trace = f"\nTraceback (most recent call last):\n{stack}" if stack else ""
    return dataclasses.replace(failure, message=failure.message + trace, output=output)
