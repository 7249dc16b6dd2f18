"""Users' classes and functions."""

import re
from pathlib import Path

import pytest

from solvers import Failure, InputError, Problem, check, plot, solve
from tests.support import ROOT

MISFITS = Path(__file__).with_name("misfits.py")
SHOP = Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Raises", r"Raises raised KeyError: 'oops' \(misfits.py, line \d+\)"),
        ("Lies", "the objective is given as 1, but the makespan is 10"),
        ("Overlaps", "Overlaps gave an invalid schedule: job 0 operation 1 starts at 0"),
        ("Despairs", "lower bound of 11, but there is a schedule of at most 10"),
        ("Underfills", "slot must be from 0 to .*, not -1"),
        ("Overfills", "slot must be from 0 to .*, not 2147483648"),
        ("raises", r"raises raised ZeroDivisionError: .* \(misfits.py, line \d+\)"),
        ("exits", "exits raised SystemExit"),
        ("returns", r"must yield its schedules, but returned \[0, 3\]"),
        ("fractions", "must yield a list of whole start times"),
    ],
)
def test_a_fault_is_named(name, cause):
    with pytest.raises(Failure, match=cause):
        solve(SHOP, f"{MISFITS}:{name}")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (f"{MISFITS}:Absent", "has no 'Absent'. It has: in_turn, Chatty"),
        (f"{MISFITS}:endless", "default of patience in endless cannot be stored"),
        (f"{MISFITS}:opaque", "default of key in opaque cannot be stored"),
        (f"{MISFITS}:Unfinished", "lacks these methods: advance, restore, save"),
        (f"{MISFITS}:Impostor", "name of a built-in solver"),
        (f"{MISFITS}:needs", "depth of needs needs a default"),
        (f"{MISFITS}:np", "must be a subclass of solvers.Solver, or a function"),
        (str(MISFITS), "name the class or function too"),
        ("absent.py:Mine", "no such file"),
        (7, "name a solver by text"),
        (dict, "must be a subclass of solvers.Solver, or a function"),
    ],
)
def test_what_is_no_solver_is_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        solve(SHOP, name)


@pytest.mark.parametrize(
    ("source", "cause"),
    [("def f(:", "SyntaxError"), ("import sibling", "sibling.*from beside it travel with it")],
)
def test_a_file_that_does_not_load_is_bad_input(tmp_path, source, cause):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        solve(SHOP, f"{tmp_path}/mine.py:f")


def test_a_class_cannot_spoil_what_it_has_offered_nor_the_problem():
    result = solve(SHOP, f"{MISFITS}:Chatty")
    assert (result.status, result.starts, result.work) == ("feasible", (0, 3, 5, 9), 1)
    assert SHOP.duration.tolist() == [3, 2, 4, 1]


def test_a_function_that_never_yields_again_is_stopped_at_its_limit():
    result = solve(SHOP, f"{MISFITS}:spins", time_limit=0.3)
    assert (result.objective, result.work) == (10, 1) and 0.3 <= result.cpu_seconds < 1.3


def test_a_function_gets_its_parameters_and_its_start():
    first = solve(SHOP, f"{MISFITS}:delays", parameters={"by": "5"})
    assert (first.objective, first.parameters) == (15, {"by": 5})
    assert solve(SHOP, f"{MISFITS}:delays", start=first).objective == 14


def test_parameters_keep_their_types_and_can_be_given_as_they_are_stored():
    first = solve(SHOP, f"{MISFITS}:typed", parameters={"rule": "last", "pair": (3, 4)})
    assert first.parameters == {"rule": "last", "pair": [3, 4], "nested": [[1, 2]], "depth": None}
    assert solve(SHOP, f"{MISFITS}:typed", parameters=first.parameters).objective == 10


def test_a_class_that_runs_far_past_its_limit_fails():
    assert solve(SHOP, f"{MISFITS}:Overruns", time_limit=11).objective == 10
    with pytest.raises(Failure, match=r"Overruns used 13\.\d s of CPU time, far past its limit of 10 s"):
        solve(SHOP, f"{MISFITS}:Overruns", time_limit=10)


@pytest.mark.slow
def test_a_class_is_charged_for_its_children_once():
    assert solve(SHOP, f"{MISFITS}:Delegates").cpu_seconds >= 0.19
    assert 5 <= solve(SHOP, f"{MISFITS}:Declares").cpu_seconds < 5.19


@pytest.mark.parametrize("name", ["Chatty", "spins"])
def test_decimal_times_and_names_come_back(name):
    shop = SHOP.replaced(time_places=1, job_names=["a", "b"])
    result = solve(shop, f"{MISFITS}:{name}", work_limit=1)
    assert result.objective == 1 and (result.schedule[1].job_name, str(result.schedule[1].start)) == (
        "a",
        "0.3",
    )


def test_the_api_takes_decimal_times_back(tmp_path):
    shop = SHOP.replaced(time_places=1)
    plot(shop, [0, 4, 0, 4], tmp_path / "units.svg")
    result = solve(shop, f"{MISFITS}:Chatty", start=[0, 4, 0, 4])
    for starts in ([row.start for row in result.schedule], [0, 0.4, 0, 0.4]):
        assert check(shop, starts, 0.6) == result.objective
        assert solve(shop, f"{MISFITS}:Chatty", start=starts).starts == (0, 4, 0, 4)
        plot(shop, starts, tmp_path / "times.svg")
        assert (tmp_path / "times.svg").read_text() == (tmp_path / "units.svg").read_text()
    with pytest.raises(Failure, match=r"given as 0\.61"):
        check(shop, result.starts, 0.61)


def test_the_solvers_on_the_page_work(tmp_path):
    page = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    (tmp_path / "page.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    assert solve(SHOP.replaced(open_jobs=[0]), f"{tmp_path}/page.py:in_turn").objective == 10
    assert solve(SHOP, f"{tmp_path}/page.py:InTurn").objective == 10
    with pytest.raises(InputError, match="InTurn cannot solve this problem: it has open jobs"):
        solve(SHOP.replaced(open_jobs=[0]), f"{tmp_path}/page.py:InTurn")
