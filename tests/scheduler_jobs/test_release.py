"""The two promises to users of release b539245: their programs keep working, and their data opens whole."""

import json

import pytest

from scheduler_jobs.database.connection import open_database
from solvers.running.registry import solver_class
from tests.scheduler_jobs.database.test_schema import load
from tests.scheduler_jobs.harness import query, run_inline
from tests.support import ROOT

HERE = ROOT / "tests/release"
DUMP = HERE / "b539245.sql.gz"
ENDS = json.loads((HERE / "b539245.json").read_text())  # objective, lower bound and work, by solver
FIGURES = "SELECT state, objective, lower_bound, work FROM run_results WHERE campaign = %s"
HISTORY = "SELECT event, work, objective, lower_bound FROM run_progress WHERE campaign = %s ORDER BY event"
ATTEMPTS = "SELECT outcome, start_work FROM run_attempts WHERE campaign = %s ORDER BY attempt"

pytestmark = pytest.mark.slow


def test_a_program_of_the_release_still_works(commands):
    program = commands.start_python(HERE / "program.py")
    assert program.wait(900) == 0, program.errors()


def test_the_stopped_run_of_each_solver_goes_on(url):
    load(url, DUMP)
    stopped = {solver: (query(url, FIGURES, solver)[0], query(url, HISTORY, solver)) for solver in ENDS}
    with open_database() as database:
        for solver, ((state, objective, bound, work), history) in stopped.items():
            assert state != "done" and 0 < work < ENDS[solver][2], solver
            run_inline(database, solver)
            ((state, *end),) = query(url, FIGURES, solver)
            assert state == "done" and end[0] <= objective and end[1] >= bound, solver
            assert query(url, HISTORY, solver)[: len(history)] == history, solver
            assert query(url, ATTEMPTS, solver)[-1] == ("done", work), solver
            if solver_class(solver).repeatable and solver_class(solver).state_version == 1:
                assert end == ENDS[solver], solver
