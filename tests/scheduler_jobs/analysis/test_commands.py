"""Choosing runs, the four forms, and what all commands must do."""

import csv
import io
import json
import re
import shlex
import subprocess
import sys

import pytest

from solvers import Problem
from tests.scheduler_jobs.analysis.filling import Run, cells, fill
from tests.scheduler_jobs.harness import query
from tests.support import ROOT

COMMANDS = [
    "quality", "instances", "aprd", "optimality", "counts", "best", "contradictions",
    "curve", "time-to-target", "profile", "compare", "anova", "tukey", "bins",
]  # fmt: skip
GRID = {
    name: {instance: [100 + place] for instance in ("la9", "la10", "la11", "ft[1]")}
    for place, name in enumerate(["ists size=2", "ists size=8", "sgs size=8", "tabu"])
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "runs",
    [
        {"x": {"a": [Run(state="queued")]}, "y": {"a": [Run(state="failed", error="crashed: x")]}},
        {"x": {"a": [Run(), Run()], "b": [Run(status="infeasible")]}, "y": {"a": [Run()], "b": [Run()]}},
        {"x": {"a": [0, 0], "b": [Run(0, seconds=0)]}, "y": {"a": [0], "b": [2]}},
        {"x": {"a": [5, Run()], "b": [Run(state="queued")]}, "y": {"a": [Run()], "b": [7]}},
    ],
    ids=["nothing done", "no schedules", "zeros", "patchy"],
)
def test_every_command_copes_and_says_how_complete_the_campaign_is(database, makespan, runs, tmp_path):
    fill(database, runs)
    for command in [*(["analyze", name] for name in COMMANDS), ["report", "--output=out"]]:
        code, output, said = makespan(*command, "c")
        assert code == 0 and "runs done" in output + said, command
        assert not re.search(r"\b(nan|inf|None)\b", output), output
    assert not re.search(r"[> ](nan|inf|None)[< ]", (tmp_path / "out/index.html").read_text(encoding="utf-8"))


def test_configurations_and_instances_are_chosen_by_name_glob_range_or_value(database, analyze):
    fill(database, GRID)

    def chosen(key, *options):
        return list(dict.fromkeys(row[key] for row in analyze("instances", "c", *options)))

    assert chosen("configuration", "--configuration", "ists*", "--configuration", "tabu") == [
        "ists size=2",
        "ists size=8",
        "tabu",
    ]
    assert chosen("configuration", "--where", "size=8") == ["ists size=8", "sgs size=8"]
    assert chosen("configuration", "--where", "solver=ists,tabu", "--where", "size=2") == ["ists size=2"]
    assert chosen("instance", "--instances", "la09-la10,ft[1]") == ["la9", "la10", "ft[1]"]
    assert chosen("reference_value", "--configuration", "tabu") == [100], "the campaign's best, shown or not"


def test_instances_are_grouped_by_family_size_type_or_pattern(database, analyze):
    problems = {"la10": Problem([[(0, 1), (1, 1)]], open_jobs=[0]), "la11": Problem([[(9, 1)]])}
    fill(database, GRID, problems=problems)

    def groups(*rules):
        rows = analyze("quality", "c", "--configuration", "tabu", *(f"--by={rule}" for rule in rules))
        return [cells(row, "group instances") for row in rows][:-1]

    assert groups("family") == [("ft", 1), ("la", 3)]
    assert groups("type") == [("job shop", 3), ("open shop", 1)]
    assert groups("family", "size") == [("ft 1x1", 1), ("la 1x1", 1), ("la 1x2", 1), ("la 1x10", 1)]
    assert groups(r"la(1)\d") == [("1", 2), ("(no match)", 2)]


def test_the_solvers_behind_auto_are_one_configuration(database, url, analyze):
    fill(database, {"auto": {"a": [110]}, "lw": {"b": [130]}}, bounds={"a": (0, 100), "b": (0, 100)})
    query(url, "UPDATE configurations SET name = 'auto', requested_solver = 'auto'")
    assert [cells(row, "configuration instances mre") for row in analyze("quality", "c")] == [("auto", 2, 20)]
    assert [cells(row, "runs mre") for row in analyze("curve", "c", "--points", "1")] == [(2, 20)]


def test_bad_input_is_named(database, makespan):
    fill(database, GRID)
    for arguments, cause in [
        ("quality nope", "unknown campaign 'nope'"),
        ("quality c --reference lower", "Did you mean 'lower-"),
        ("quality c --by sise", "--by takes family"),
        ("quality c --by (", "not a regular expression"),
        ("quality c --by (zzz)", "matches the name of no instance"),
        ("quality c --instances la12-la20", "unknown instance"),
        ("quality c --configuration hea", "unknown configuration"),
        ("quality c --where size=3", "Valid: 2, 8"),
        ("quality c --where size", "KEY=VALUE"),
        ("quality c --where size=2 --where solver=sgs", "no configuration meets"),
        ("anova c --factor sise", "Did you mean 'size'"),
        ("anova c --factor size --where size=8", "only one value"),
        ("tukey c --alpha nan", "--alpha"),
        ("compare c --baseline tabo", "Did you mean 'tabu'"),
        ("time-to-target c --rho 0.9", "--rho"),
        ("time-to-target c --q 90", "--q"),
        ("curve c --at soon", "length of time"),
        ("curve c --plot x.txt", ".pdf"),
        ("profile c --plot missing/x.pdf", "--plot missing/x.pdf cannot be written"),
    ]:
        code, output, said = makespan("analyze", *arguments.split())
        assert (code, output) == (2, "") and cause in said, arguments


def test_names_stay_text_in_every_form(database, makespan):
    names = [
        "=1+1",
        "@SUM(A1)",
        "x;=1+1",
        "[red]:smile:",
        r"\input{x}&$_^~#%",
        "*<a>--b",
        "\x1b[2J",
        "名前",
        "007",
        "λ",
    ]
    fill(database, {name: {"-a": [90]} for name in names}, bounds={"-a": (0, 100)})

    def printed(form):
        return makespan("analyze", "instances", "c", "--format", form)[1]

    assert [row["configuration"] for row in json.loads(printed("json"))] == names
    rows = list(csv.DictReader(io.StringIO(printed("csv"))))
    assert [row["configuration"] for row in rows][:4] == ["'=1+1", "'@SUM(A1)", "x;'=1+1", "[red]:smile:"]
    assert cells(rows[0], "instance best_error") == ("'-a", "-10.0"), "a negative number stays a number"
    assert "[red]:smile:" in (text := printed("table")) and "\x1b" not in text and r"\x1b[2J" in text
    latex = printed("latex")
    assert rows[-2]["configuration"] == "'007" and r"\ensuremath{\lambda} &" in latex and "lualatex" in latex
    assert r"\textbackslash{}input\{x\}\&\$\_\textasciicircum{}\textasciitilde{}\#\% &" in latex
    assert r"{*}\textless{}a\textgreater{}-{}-b &" in latex
    assert (
        len({len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.endswith(r"\\")}) == 1
    )


@pytest.mark.slow
def test_the_commands_of_the_manual_run(database, makespan):
    grid = {
        f"hybrid switch={switch} tree={tree}": switch for switch in ("one", "many") for tree in ("sgs", "rr")
    }
    instances = {"ta11": 1400, "ta12": 1400, "1010_1_3": 0}
    for campaign in ("first", "second"):
        runs = {
            name: {at: [base + len(name) * len(at), base + 50] for at, base in instances.items()}
            for name in grid
        }
        fill(database, runs, campaign)
    pages = [(ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("analysis.md", "statistics.md")]
    lines = [line for page in pages for line in re.findall(r"^makespan (analyze .*)", page, re.MULTILINE)]
    assert len(lines) > 10
    for line in lines:
        assert makespan(*shlex.split(line, comments=True))[0] == 0, line


@pytest.mark.slow
def test_a_summary_loads_no_heavy_library(database):
    fill(database, GRID)
    script = (
        "import atexit, sys; from scheduler_jobs.cli import main;"
        "heavy = {'scipy', 'pandas', 'matplotlib', 'numba', 'ray'};"
        "atexit.register(lambda: print(heavy & sys.modules.keys())); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", script, "analyze", "quality", "c"], text=True)
    assert "tabu" in output and output.endswith("set()\n")
