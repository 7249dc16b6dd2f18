import json

from pytest import approx

from solvers import Problem, save_instance
from solvers.files.catalogue import Instance
from tests.scheduler_jobs.analysis.filling import Run, by, cells, fill, proved, scheduled
from tests.scheduler_jobs.harness import query

FIGURES = "found proved proved_once proved_always seconds_to_proof remaining_gap"


def test_optima_found_and_proved_and_the_view_agrees(database, url, analyze):
    fill(database, {"z": {"elsewhere": [proved(60)]}}, "other")
    runs = {
        "closed": [proved(100, 2), Run(100, 90), Run(125, 100)],
        "elsewhere": [Run(60, 30), Run(80, 40)],
        "open": [Run(90, 45)],
        "zero": [proved(0, 3), proved(0, 7)],
        "shaky": [proved(5, 8), Run(state="queued")],
    }
    fill(database, {"x": runs}, bounds={"closed": (100, 100), "open": (80, 95), "elsewhere": (50, 55)})
    query(
        url, "UPDATE instances SET best_known_lower = NULL, best_known_upper = NULL WHERE name = 'elsewhere'"
    )
    rows = by(analyze("optimality", "c", "--by", "instance"), "group")
    assert cells(rows["closed"], FIGURES) == (2, 1, 1, 0, 2, 10)
    assert cells(rows["elsewhere"], FIGURES) == (1, 0, 0, 0, None, 50)
    assert cells(rows["open"], "found better") == (None, 1)
    assert cells(rows["all"], FIGURES) == approx((6, 4, 3, 1, 5, 22))
    assert cells(rows["all"], "better equal worse no_reference") == (1, 1, 0, 3)
    assert "none counts as found, for 1 instance: open" in analyze.said
    view = f"SELECT {FIGURES.replace(' ', ', ')} FROM configuration_optimality"
    view += " WHERE campaign = 'c' AND grouped_by = 'all'"
    assert list(map(float, query(url, view)[0])) == approx([6, 4, 3, 1, 5, 22])


def test_best_unique_and_proven_by_looseness(database, url, analyze):
    runs = {
        "hls": {"1010_1_0": [9, 7], "1010_2_0": [5], "1010_1_3": [3], "1510_1_5": [4]},
        "mip": {"1010_1_0": [8], "1010_2_0": [proved(5)], "1010_1_3": [proved(3)], "1510_1_5": [Run()]},
    }
    fill(database, runs)
    rows = analyze("counts", "c", "--by", r"_(\d)$")
    assert [cells(row, "group configuration best unique proven") for row in rows] == [
        ("0", "hls", 2, 1, 0), ("0", "mip", 1, 0, 1),
        ("3", "hls", 1, 0, 0), ("3", "mip", 1, 0, 1),
        ("5", "hls", 1, 1, 0), ("5", "mip", 0, 0, 0),
        ("all", "hls", 4, 2, 0), ("all", "mip", 2, 0, 2),
    ]  # fmt: skip
    view = "SELECT best, uniquely_best, proved_once FROM configuration_optimality WHERE grouped_by = 'all'"
    assert query(url, view + " ORDER BY configuration") == [(4, 2, 0), (2, 0, 2)]


def test_each_kind_of_contradiction_is_flagged_in_both_campaigns(database, makespan, analyze):
    bounds = {"low": (100, 110), "high": (100, 110), "fine": (100, 110)}
    proofs = {"high": [proved(120)], "rival": [proved(50)], "none": [Run(status="infeasible")]}
    fill(database, {"x": proofs | {"low": [99], "fine": [proved(110)]}}, bounds=bounds)
    fill(database, {"y": {"rival": [49, 50], "none": [7]}}, "other")
    fill(database, {"y": {"fine": [110, Run(111, 110)]}}, "clean")
    assert {
        row["instance"]: cells(row, "contradiction contradicted") for row in analyze("contradictions", "c")
    } == {
        "low": ("its schedule is below the published lower bound", 100),
        "high": ("its proof rules out the best published schedule", 110),
        "rival": ("its proof rules out another run's schedule", 49),
        "none": ("its proof rules out another run's schedule", 7),
    }
    assert [cells(row, "instance seed") for row in analyze("contradictions", "other")] == [
        ("none", 1),
        ("rival", 1),
    ]
    assert analyze("optimality", "c")[0]["proved"] == 1, "a refuted proof does not count"
    assert "CONTRADICTION: 4 runs on high, low, none, rival" in analyze.said
    assert "CONTRADICTION: 2 runs" in makespan("status", "other")[2]
    assert analyze("contradictions", "clean") == [] and "CONTRADICTION" not in analyze.said


def test_a_new_best_known_schedule_is_announced_and_exported_for_check(database, makespan, analyze, tmp_path):
    problems = {"../record": Problem([[(0, 3), (1, 4)], [(1, 2)]]), "equal": Problem([[(0, 9)]])}
    runs = {name: [scheduled(problem, state="running")] for name, problem in problems.items()}
    fill(database, {"x": runs}, problems=problems, bounds={"../record": (5, 10), "equal": (5, 9)})
    assert "NEW BEST KNOWN: ../record 9 (was 10)." in makespan("status", "c")[2]
    assert [row["new"] for row in analyze("best", "c")] == [True, False]
    (row,) = analyze("best", "c", "--new", "--export", "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["_record-9.json"]
    assert cells(json.loads((tmp_path / row["file"]).read_text()), "campaign seed objective") == ("c", 1, 9)
    save_instance(Instance("shop", problems["../record"]), tmp_path / "shop.json")
    assert makespan("check", "shop.json", row["file"])[:2] == (0, "valid: makespan 9\n")
