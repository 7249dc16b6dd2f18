"""CP-SAT's answers for many small problems, from one child process.

Tests never import OR-Tools themselves: it and highspy cannot share a process.
"""

import importlib.util
import json
import subprocess
import sys

import pytest

from solvers.algorithms.cpsat.messages import Request
from solvers.problems.checker import solution_of_numbers
from tests.support import ROOT

_CHILD = """
import json, sys
from solvers.algorithms.cpsat.cpsat_search import search
from solvers.algorithms.cpsat.messages import Request
for request in json.load(sys.stdin):
    messages = []
    search(Request(*request), messages.append)
    print(json.dumps([max(message.bound for message in messages), messages[-1].schedule]))
"""


def cpsat_searches(problems, work_limit=None):
    """For each problem, CP-SAT's bound and the objective of its checked schedule, or None for no schedule."""
    if importlib.util.find_spec("ortools") is None:
        pytest.skip("OR-Tools is not installed")
    problems = list(problems)
    requests = [
        Request(problem.to_data(), 0, 0, work_limit, 0, problem.ceiling, None) for problem in problems
    ]
    child = subprocess.run(
        [sys.executable, "-c", _CHILD],
        input=json.dumps(requests),
        stdout=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        check=True,
    )
    return [
        (bound, None if starts is None else solution_of_numbers(problem, starts).objective)
        for problem, (bound, starts) in zip(problems, map(json.loads, child.stdout.splitlines()), strict=True)
    ]


def cpsat_optima(problems):
    """The proved optima, in the integers of `Solution.objective`. None for an infeasible problem."""
    problems = list(problems)
    searches = cpsat_searches(problems)
    for problem, (bound, objective) in zip(problems, searches, strict=True):
        assert bound == (problem.ceiling + 1 if objective is None else objective), "CP-SAT gave no proof"
    return [objective for _, objective in searches]
