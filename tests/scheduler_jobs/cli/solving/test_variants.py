"""`solve`, `check` and `instances` on the problem types beyond the job shop."""

import json
import os
from decimal import Decimal

import pytest

import solvers
from solvers.problems.summary import objective_name
from tests.solvers.files.formats.samples import INFEASIBLE, SHOP, VARIANTS
from tests.variants import optimum


@pytest.mark.slow
@pytest.mark.parametrize("format", VARIANTS)
def test_each_type_is_solved_and_checked(makespan, tmp_path, format):
    text, problem = VARIANTS[format]
    (tmp_path / "shop").write_text(text)
    code, table, _ = makespan("solve", "shop")
    (tmp_path / "table").write_text(table)
    assert makespan("solve", "shop", "--output", "out.json")[0] == code == 0
    assert "optimal" in table and ("makespan:" in table) != ("cost:" in table)
    for file in ("table", "out.json"):
        valid = f"valid: {objective_name(problem)} {problem.value(optimum(problem))}\n"
        assert makespan("check", "shop", file, "--format", format) == (0, valid, "")


def test_a_cost_keeps_digits_that_a_float_would_lose(makespan, tmp_path):
    weight = "123456.123456789012"
    (tmp_path / "shop").write_text(f"1 1\n0 3 2 0 {weight}\n")
    given = ("shop", "--format", "morton-pentico")
    out = makespan("solve", *given, "--json", "--output", "out.json")[1]
    assert f'"objective": {weight},' in out and out == (tmp_path / "out.json").read_text()
    assert json.loads(out)["normalised_cost"] == 1 / 3
    (tmp_path / "out.json").write_text(out.replace(weight, weight[:-1] + "3"))
    assert makespan("check", *given, "out.json")[0] == 1
    assert "normalised:  0.3333" in makespan("solve", *given)[1]


def test_a_decimal_target_ends_the_run(makespan):
    problem = solvers.load_instance("random-12x12-1").problem.replaced(due_dates=[(0, 0, "0.001")] * 12)
    solvers.save_instance(problem, "hard.json")
    out = makespan("solve", "hard.json", "--target", "99.5", "--time-limit", "10m", "--json")[1]
    result = json.loads(out, parse_float=Decimal)
    assert result["status"] == "feasible" and result["objective"] <= Decimal("99.5")
    assert makespan("solve", "hard.json", "--target", "low")[0] == 2


def test_infeasibility_is_a_result(makespan, tmp_path):
    solvers.save_instance(INFEASIBLE, "none.json")
    code, out, _ = makespan("solve", "none.json", "--output", "out.json")
    result = json.loads((tmp_path / "out.json").read_text())
    assert code == 0 and "infeasible" in out and "lower bound" not in out
    assert (result["status"], result["objective"], result["schedule"]) == ("infeasible", None, [])


def test_a_maximum_lag_makes_another_problem(makespan):
    makespan("solve", "random-3x3-1", "--output", "free.json", "--solver", "tabu", "--work-limit", "99")
    code, out, _ = makespan("check", "random-3x3-1", "free.json", "--max-lag", "0")
    assert code == 1 and "the wait must be at most 0" in out
    result = json.loads(makespan("solve", "random-3x3-1", "--max-lag", "0", "--json")[1])
    twin = solvers.solve(solvers.load_instance("random-3x3-1").problem, max_lag=0)
    assert (result["instance"], result["problem_type"]) == ("random-3x3-1-lag0", "no-wait")
    assert result["objective"] == twin.objective == optimum(twin.problem)
    code, _, message = makespan("solve", "random-3x3-1", "--max-lag", "0", "--solver", "tabu")
    assert code == 2 and "it has time lags. Solvers that can: auto" in message


@pytest.mark.parametrize(
    ("arguments", "stem"), [([], "random-4x3"), (["workflow", "--looseness", "1.30"], "workflow-4x3-lf1.3")]
)
def test_generated_files_hold_what_their_names_stand_for(makespan, tmp_path, arguments, stem):
    command = ["instances", "generate", *arguments, "--jobs=4", "--machines=3", "--seed=7", "--output=a/b"]
    files = [f"a/b/{stem}-{seed}.txt" for seed in (7, 8)]
    assert (
        makespan(*command, "--count=2")[:2]
        == makespan(*command, "--count=2")[:2]
        == (0, "\n".join([*files, ""]))
    )
    assert solvers.load_instance(files[1]) == solvers.load_instance(f"{stem}-8")
    (tmp_path / files[1]).write_text("mine")
    code, _, message = makespan(*command, "--count=3")
    assert code == 2 and "other content" in message and len(os.listdir("a/b")) == 2


@pytest.mark.parametrize(
    "argument", ["--count=0", "--seed=-1", "--jobs=0", "--looseness=1", "--output=[red]shop.txt"]
)
def test_bad_arguments_generate_nothing(makespan, argument):
    assert makespan("instances", "generate", argument)[0] == 2 and os.listdir() == ["[red]shop.txt"]


def test_convert_writes_what_list_reads(makespan, tmp_path):
    command = ("instances", "convert", "[red]shop.txt", "--max-lag", "1")
    assert makespan(*command, "--output", "own.json")[0] == 0
    assert makespan(*command)[1] == (tmp_path / "own.json").read_text()
    assert solvers.load_instance("own.json").problem == SHOP.replaced(lags=[[(0, 2)]] * 2)
    (row,) = json.loads(makespan("instances", "list", "own.json", "--json")[1])
    assert row["problem_type"] == "time lags"


def test_solvers_says_what_each_takes(makespan):
    handles = {solver["name"]: solver["handles"] for solver in json.loads(makespan("solvers", "--json")[1])}
    assert handles["tabu"] == [] and handles["auto"] == handles["cpsat"] and len(handles["auto"]) == 9
