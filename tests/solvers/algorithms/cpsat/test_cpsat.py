import importlib.util
import math
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from solvers import load_instance, solve
from solvers.algorithms.cpsat.messages import safe_bound
from solvers.contract.limits import Limits
from solvers.errors import Failure, InputError
from solvers.problems.checker import solution_of
from solvers.problems.model import Problem
from solvers.running.run import Run, RunSpec
from tests.peer import cpsat_optima, cpsat_searches
from tests.reference import brute_force, random_problem
from tests.solvers.running.suite.cases import MEDIUM, SHAPES, run_to_end, spec_for, trace
from tests.support import ROOT
from tests.variants import TYPES, optimum, random_mixture, random_variant

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="OR-Tools is not installed")

PARENT = """
import sys
from tests.solvers.algorithms.cpsat.test_cpsat import searching_run
run = searching_run()
print(flush=True)
sys.stdin.read() if sys.argv[1] == "paused" else run.advance(600)
"""


def searching_run():
    run = Run(RunSpec(load_instance("ta21").problem, "cpsat", {}, 0, Limits(time_limit=600)))
    while run.advance(0).best is None:
        pass
    return run


def search_process(parent):
    """The newest, since other tests in this process may have left theirs."""
    ours = [one for one in parent.children() if "solvers.algorithms.cpsat.cpsat_worker" in command_of(one)]
    return max(ours, key=psutil.Process.create_time)


def command_of(process):
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:
        return []


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.parametrize("longest", [9, 2**48])
def test_the_model_has_the_true_optimum_and_no_false_bound(longest):
    problems = [
        random_problem(seed, longest=longest, **shape) for shape in SHAPES.values() for seed in range(20)
    ]
    for problem, (bound, objective) in zip(problems, cpsat_searches(problems, 5000), strict=True):
        assert bound <= brute_force(problem) <= objective
        assert bound == objective or longest > 9  # with vast times, CP-SAT can creep to the work limit


@pytest.mark.slow
def test_every_type_and_mixture_has_the_optimum_of_brute_force():
    problems = [
        random_variant(seed, features, 2 if "open" in features else 3, zeros=0.2 * (seed % 2))
        for features in TYPES.values()
        for seed in range(8)
    ]
    problems += [random_mixture(seed) for seed in range(120)]
    problems += [random_mixture(seed, 2, 3, always=("setups", "some no-wait")) for seed in range(60)]
    optima = [optimum(problem) for problem in problems]
    assert cpsat_optima(problems) == optima
    assert None in optima


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 10**6])
def test_a_search_from_a_schedule_proves_the_same_optimum(shift):
    problem = Problem(
        [[(0, 3), (1, 2)], [(1, 4), (0, 1)]],
        open_jobs=[1],
        setups=([[0, 1], [0, 1]], [[0, 2], [1, 0]]),
        due_dates=[(6, "0.5", "1.25"), (7, 1, 3)],
    )
    start = solution_of(problem, [time + shift for time in (0, 3, 7, 11)])
    with closing(Run(RunSpec(problem, "cpsat", {}, 0, Limits(time_limit=60), (start,)))) as run:
        last = run.advance(600)
    assert (last.status, last.best.objective) == ("optimal", optimum(problem))


def test_a_bound_that_was_rounded_up_is_not_believed():
    assert [safe_bound(bound) for bound in (55.0, 55.00000001, 54.5, -math.inf)] == [55, 55, 55, 0]
    assert safe_bound(math.nextafter(2.0**52, math.inf)) <= 2**52


@pytest.mark.slow
def test_it_searches_only_on_the_clock_and_its_death_is_reported():
    with closing(searching_run()) as run:
        child = search_process(psutil.Process())
        charged, used = run.advance(0).cpu_seconds, sum(child.cpu_times()[:2])
        wait_until(lambda: child.status() == psutil.STATUS_STOPPED)
        while (now := run.advance(0.1).cpu_seconds) < charged + 0.5:
            pass
        assert now - charged == pytest.approx(sum(child.cpu_times()[:2]) - used, abs=0.15)
        child.kill()
        with pytest.raises(Failure, match="killed by signal 9"):
            run.advance(60)


@pytest.mark.slow
def test_closing_ends_the_process():
    with closing(searching_run()):
        child = search_process(psutil.Process())
    assert not child.is_running()


@pytest.mark.slow
@pytest.mark.parametrize("state", ["paused", "searching"])
def test_a_killed_parent_leaves_no_orphan(state):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PARENT, state], cwd=ROOT, **pipes) as parent:
        try:
            parent.stdout.readline()
            child = search_process(psutil.Process(parent.pid))
        finally:
            parent.kill()
    wait_until(lambda: not command_of(child))


@pytest.mark.slow
def test_an_unbroken_run_repeats_under_a_work_limit():
    spec = spec_for("cpsat", MEDIUM)
    outcome = run_to_end(spec)
    assert outcome.work == spec.limits.work_limit
    assert trace(run_to_end(spec, seconds=0)) == trace(outcome)


def test_times_that_would_overflow_are_refused():
    with pytest.raises(InputError, match="too large for CP-SAT"):
        solve(Problem([[(0, 2**43)] * 1024]), "cpsat")


def test_too_many_pairs_with_setups_are_refused():
    with pytest.raises(InputError, match="1,124,250 pairs"):
        solve(Problem([[(0, 1)] * 1500], setups=([[0] * 1500], [[1]])), "cpsat")


def test_without_the_extra_it_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    assert importlib.util.find_spec("ortools") is None
    with pytest.raises(InputError, match="-m pip install 'ortools"):
        solve("ta01", "cpsat")
