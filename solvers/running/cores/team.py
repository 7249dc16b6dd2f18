"""One run of `portfolio` on several cores: this process leads, and each other core has a process of its own.

The lead passes on every better schedule and bound, so that each member has them within two slices.
"""

import dataclasses
import logging
import subprocess
from collections.abc import Callable
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe, wait

from solvers.algorithms.portfolio.portfolio import learning_pays
from solvers.engines.children.child import ending_of, start_module
from solvers.errors import MAX_INTEGER, Failure, InputError
from solvers.running.available import available_cores
from solvers.running.registry import solver_class
from solvers.running.run import Run, RunSpec, Slice

_SEED_STRIDE = 2**32  # so that neighbouring seeds share no member


def member_spec(spec: RunSpec, number: int) -> RunSpec:
    """Unless the user has set the share, member 1 only proves, and the later ones only look for schedules."""
    parameters = dict(spec.parameters)
    if parameters.get("proof_share") is None:
        parameters["proof_share"] = int(number == 1 and learning_pays(spec.problem))
    seed = (spec.seed + number * _SEED_STRIDE) & MAX_INTEGER
    return dataclasses.replace(spec, parameters=parameters, seed=seed)


@dataclasses.dataclass
class _Member:
    process: subprocess.Popen[bytes]
    connection: Connection
    report: Slice | None = None

    @property
    def finished(self) -> bool:
        return self.report is not None and self.report.finished


class Team:
    """Is used like a `Run`. Each core has the whole limit, and a slice has the time and work of all."""

    def __init__(self, spec: RunSpec, cores: int) -> None:
        if (name := solver_class(spec.solver, spec.problem).name) != "portfolio":
            subject = (
                name if name == str(spec.solver) else f"{spec.solver}, which is {name} for this problem,"
            )
            raise InputError(f"only portfolio searches on several cores: {subject} has one")
        if cores > (available := available_cores()):
            logging.getLogger("makespan").warning(
                "Only %d cores are here, so the search will take longer.", available
            )
        self._lead = Run(spec)
        self._members: list[_Member] = []
        self._told: tuple[object, int] = (None, 0)
        self._settled = False  # by a proof or by the target
        with ExitStack() as stack:
            stack.callback(self._lead.close)
            for _ in range(1, cores):
                self._members.append(_start_member(stack))
            for number, member in enumerate(self._members, 1):
                _send(member, member_spec(spec, number))
            self._stack = stack.pop_all()

    @property
    def finished(self) -> bool:
        return self._lead.finished and (self._settled or all(member.finished for member in self._members))

    def advance(self, seconds: float, interrupted: Callable[[], bool]) -> Slice:
        lead, busy = self._lead, [member for member in self._members if not member.finished]
        wait([member.connection for member in busy], seconds if lead.finished else 0)
        for member in busy:
            self._hear(member)
        part = lead.advance(seconds, interrupted)
        objective = lead.spec.problem.value(part.best.objective) if part.best else None
        self._settled = part.status in ("optimal", "infeasible") or lead.spec.limits.reached(0, 0, objective)
        if (part.best, part.lower_bound) != self._told:
            self._told = (part.best, part.lower_bound)
            for member in busy:
                _send(member, self._told)
        reports = [part, *(member.report for member in self._members if member.report)]
        return dataclasses.replace(
            part,
            work=sum(report.work for report in reports),
            cpu_seconds=sum(report.cpu_seconds for report in reports),
            finished=self.finished,
        )

    def close(self) -> None:
        self._stack.close()

    def _hear(self, member: _Member) -> None:
        while not member.finished and member.connection.poll():
            try:
                member.report = report = member.connection.recv()
            except (EOFError, OSError):
                raise Failure(f"the search process of one core {ending_of(member.process)}") from None
            self._lead.accept(report.best, report.lower_bound)


def _start_member(stack: ExitStack) -> _Member:
    ours, theirs = Pipe()
    with theirs:
        stack.enter_context(ours)
        process = stack.enter_context(start_module("solvers.running.cores.member", stdin=theirs.fileno()))
    stack.callback(process.kill)
    return _Member(process, ours)


def _send(member: _Member, message: object) -> None:
    with suppress(OSError):  # the next read reports its death
        member.connection.send(message)
