"""Functions and classes that `solve` is handed."""

import functools
import math
import threading

import pytest

from makespan import Failure, InputError, Parameters, Problem, Solver, solution_of, solve

SHOP = Problem([[(0, 3)]])
CELL = """
from __future__ import annotations
from pathlib import Path

def wait(pause):
    return BASE + pause

def tabu(problem, seed, pause: int = 0, log: Path = None):
    yield [wait(pause) + seed]
"""


@pytest.mark.slow
def test_a_function_of_a_notebook_runs_with_its_globals_as_they_are_now():
    cell = {"__name__": "__main__", "BASE": 100}
    exec(CELL, cell)
    result = solve(SHOP, cell["tabu"], parameters={"pause": 10})
    assert (result.solver, result.objective) == ("own tabu", 114)
    assert result.parameters == {"pause": 10, "log": None}
    cell["BASE"] = None
    with pytest.raises(Failure, match=r"raised TypeError.*line 6"):
        solve(SHOP, functools.partial(cell["tabu"], pause=1))


def test_what_cannot_reach_a_functions_process_is_bad_input():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent there.*lock"):
        solve(SHOP, lambda problem: iter([[lock.locked()]]))


def test_a_class_runs_and_takes_back_the_defaults_that_a_campaign_stores():
    class Settings(Parameters):
        depth: int = None
        patience: float = math.inf

    class Mine(Solver):
        parameters_type = Settings

        def advance(self):
            assert self.parameters.patience == math.inf
            self.ledger.offer(solution_of(self.problem, [self.parameters.depth or 0]))
            self.ledger.finish()

        save = restore = None

    first = solve(SHOP, Mine)
    assert (first.solver, first.objective, first.parameters["depth"]) == ("Mine", 3, None)
    assert solve(SHOP, Mine, parameters=first.parameters).objective == 3
    assert solve(SHOP, Mine, parameters={"depth": "4"}).objective == 7
    with pytest.raises(InputError, match="valid integer"):
        solve(SHOP, Mine, parameters={"depth": "deep"})
