"""`solve`, `check` and the listings, run in this process."""

import json
import os

import pytest

import solvers
from solvers.running.registry import solver_names

QUICK = ("--solver", "tabu", "--work-limit", "300")


def test_solve_prints_what_its_python_twin_returns(makespan):
    code, out, _ = makespan("solve", "ta01", *QUICK, "--seed", "4", "--param", "neighbourhood=n5", "--json")
    twin = solvers.solve("ta01", "tabu", parameters={"neighbourhood": "n5"}, seed=4, work_limit=300)
    printed = json.loads(out)
    assert code == 0 and printed == {**twin.to_data(), "cpu_seconds": printed["cpu_seconds"]}
    assert printed.keys() >= {"instance", "solver", "seed", "status", "objective", "lower_bound", "work"}
    assert list(printed["schedule"][0]) == ["job", "operation", "machine", "start", "end"]


def test_check_reads_both_things_that_solve_writes(makespan, tmp_path):
    (tmp_path / "table").write_text(makespan("solve", "[red]shop.txt", *QUICK)[1])
    _, summary, _ = makespan("solve", "[red]shop.txt", *QUICK, "--output", "out.json")
    assert "[red]shop" in summary and "optimal" in summary and "gap" not in summary
    for file in ("table", "out.json"):
        assert makespan("check", "[red]shop.txt", file) == (0, "valid: makespan 6\n", "")


@pytest.mark.parametrize(
    ("damage", "violation"),
    [
        (lambda result: result.update(objective=5), "given as 5, but the makespan is 6"),
        (lambda result: result["schedule"].pop(), "job 1 operation 1 is missing"),
        (lambda result: result["schedule"].append(result["schedule"][0]), "more than once"),
        (lambda result: result["schedule"][0].update(job=-1), "not in the instance"),
        (lambda result: result["schedule"][0].update(machine=1), "needs machine 0"),
        (lambda result: result["schedule"][0].update(end=1), "its duration is 3"),
        (lambda result: result["schedule"][0].update(start=-3, end=0), "negative"),
        (lambda result: result["schedule"][0].update(start=2**64, end=2**64 + 3), "2^62"),
        (lambda result: result["schedule"][1].update(start=3, end=5), "overlaps"),
    ],
)
def test_check_names_the_violation(makespan, tmp_path, damage, violation):
    result = json.loads(makespan("solve", "[red]shop.txt", *QUICK, "--json")[1])
    damage(result)
    (tmp_path / "out.json").write_text(json.dumps(result))
    code, out, _ = makespan("check", "[red]shop.txt", "out.json")
    assert code == 1 and violation in out


@pytest.mark.parametrize(
    "content",
    [
        "{",
        "{}",
        "[1]",
        "1 2 3",
        "job operation machine start end\n0 0 0",
        '{"schedule": [], "objective": "1,5"}',
    ],
)
def test_a_malformed_schedule_is_bad_input(makespan, tmp_path, content):
    (tmp_path / "out").write_text(content)
    code, _, message = makespan("check", "ta01", "out")
    assert code == 2 and message.startswith("Error: out: ")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--solver", "tabo"], "Did you mean 'tabu'"),
        (["--param", "x"], "NAME=VALUE"),
        (["--param", "x=1", "--param", "x=2"], "twice"),
        (["--param", "[/x]=1"], "'[/x]'"),
        (["--time-limit", "soon"], "length of time"),
        (["--seed", "-1"], "seed"),
        (["--format", "xml"], "unknown format"),
        (["--output", "none/out.json"], "cannot be written"),
        (["--output", "."], "is a folder"),
        (["--output", "out.xls"], "Name the file out.xlsx"),
        (["--output", "[red]shop.txt"], "overwrite the instance"),
    ],
)
def test_bad_input_is_refused_before_the_search(makespan, arguments, cause):
    code, out, message = makespan("solve", "[red]shop.txt", *arguments)
    assert (code, out) == (2, "") and cause in message
    assert os.listdir() == ["[red]shop.txt"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_does_not_lose_the_schedule(makespan):
    code, out, message = makespan("solve", "[red]shop.txt", *QUICK, "--output", "/dev/full")
    assert code == 1 and "No space" in message and out.startswith("job  operation")


def test_solvers_lists_each_with_its_parameters(makespan):
    assert [solver["name"] for solver in json.loads(makespan("solvers", "--json")[1])] == solver_names()
    assert any(
        line.split()[:4] == ["neighbourhood", "n7", "n5,", "n7"]
        for line in makespan("solvers")[1].splitlines()
    )


def test_instances_list(makespan):
    rows = json.loads(makespan("instances", "list", "--json")[1])
    assert len(rows) == 80 and (rows[10]["instance"], rows[10]["upper_bound"]) == ("ta11", 1357)
    last = makespan("instances", "list", "[red]shop.txt")[1].splitlines()[-1]
    assert last.split() == ["[red]shop", "job", "shop", "2", "2", "4"]


def test_solve_starts_from_the_file_that_it_then_replaces(makespan, tmp_path):
    makespan("solve", "ta01", *QUICK, "--output", "best.json")
    before = json.loads((tmp_path / "best.json").read_text())["objective"]
    one_step = ("--solver", "tabu", "--work-limit", "1", "--json")
    assert json.loads(makespan("solve", "ta01", *one_step)[1])["objective"] > before
    makespan("solve", "ta01", *one_step, "--start", "best.json", "--output", "best.json")
    after = json.loads((tmp_path / "best.json").read_text())
    assert after["work"] == 1 and after["objective"] <= before
    code, _, message = makespan("solve", "ta02", "--start", "best.json")
    assert code == 2 and "best.json does not fit this instance" in message
