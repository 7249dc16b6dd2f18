"""The run's own duties, with a solver that does as it is told."""

import time

import numpy as np
import pytest

from solvers import solve
from solvers.contract.checkpoint import CheckpointError
from solvers.contract.limits import Limits
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Solver
from solvers.errors import InputError
from solvers.problems.checker import InvalidSchedule
from solvers.problems.model import Problem, Solution
from solvers.running import registry
from solvers.running.run import Run, RunSpec

SHOP = Problem([[(0, 5)]])


class Script(Parameters):
    bound: int = 0
    lie: int = 0
    outside: float = 0


class Scripted(Solver):
    """Starts the one operation at 9, then 8, and so on."""

    name = "scripted"
    parameters_type = Script

    @classmethod
    def refusal(cls, problem):
        return "it has several operations" if problem.size > 1 else None

    def advance(self):
        self.ledger.work += 1
        start = max(0, 10 - self.ledger.work)
        self.ledger.offer(Solution(start + 5 - self.parameters.lie, np.array([start])))
        self.ledger.raise_bound(self.parameters.bound)

    def outside_cpu_seconds(self):
        return self.ledger.work * self.parameters.outside

    def save(self):
        return {}

    def restore(self, state):
        pass


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry._CLASSES, "scripted", f"{__name__}:Scripted")


def spec(parameters=None, **limits):
    return RunSpec(SHOP, "scripted", parameters or {}, 0, Limits(**limits))


@pytest.mark.parametrize(
    ("run", "work", "status"),
    [
        (spec(work_limit=20), 20, "feasible"),
        (spec({"bound": 5}, work_limit=20), 10, "optimal"),
        (spec(work_limit=20, target=12), 3, "feasible"),
        (spec(time_limit=1e-9), 1, "feasible"),
        (spec({"outside": 100}, time_limit=250), 3, "feasible"),
    ],
)
def test_a_run_ends_at_its_first_limit_or_its_proof(run, work, status):
    outcome = Run(run).advance(3600)
    assert (outcome.finished, outcome.work, outcome.status) == (True, work, status)


def test_an_interruption_ends_the_slice_but_not_the_run():
    outcome = Run(spec(work_limit=20)).advance(3600, lambda: True)
    assert (outcome.finished, outcome.work) == (False, 1)


def test_time_between_slices_is_not_charged():
    run = Run(spec(work_limit=20))
    before = run.advance(0).cpu_seconds
    until = time.process_time() + 0.5
    while time.process_time() < until:
        pass
    assert run.advance(0).cpu_seconds - before < 0.5


def test_a_bound_above_a_schedule_is_an_error_and_no_proof():
    with pytest.raises(RuntimeError, match="lower bound of 99"):
        Run(spec({"bound": 99}, work_limit=20)).advance(0)


def test_a_checkpoint_of_another_state_version_is_refused(monkeypatch):
    saved = Run(spec(work_limit=20)).checkpoint()
    monkeypatch.setattr(Scripted, "state_version", 2)
    with pytest.raises(CheckpointError, match="version 1"):
        Run(spec(work_limit=20), saved)


def test_a_refusal_names_the_solvers_that_can():
    with pytest.raises(InputError, match=r"several operations\. Solvers that can: auto, .*tabu"):
        solve(Problem([[(0, 1), (0, 1)]]), "scripted")


def test_solve_returns_no_unchecked_schedule():
    with pytest.raises(InvalidSchedule):
        solve(SHOP, "scripted", parameters={"lie": 1}, work_limit=3)
