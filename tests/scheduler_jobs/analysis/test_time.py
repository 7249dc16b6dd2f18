import pytest
from pytest import approx

from tests.scheduler_jobs.analysis.filling import Run, by, cells, fill, proved
from tests.scheduler_jobs.harness import query

BOUNDS = {"a": (100, 100), "b": (200, 200), "open": (90, 100)}


def arriving(moment, objective=100, **others):
    return Run(objective, history=((0, 1000), (moment, objective)), **others)


@pytest.mark.slow
def test_the_curve_holds_each_result_from_its_moment_and_ends_at_the_mre(database, analyze, tmp_path):
    runs = {
        "a": [
            Run(100, seconds=3, history=((1, 150), (2, 120), (3, 100))),
            Run(110, history=((2, 140), (10.2, 110))),
        ],
        "b": [Run(260, history=((0.5, 300), (4, 260))), Run(1, state="running")],
    }
    fill(database, {"x": runs}, bounds={"a": (0, 100), "b": (0, 200)})
    rows = analyze("curve", "c", "--at", "1,2,9,10s,1m", "--quantiles", "0.3,0.5,1", "--plot", "curve.pdf")
    assert [cells(row, "cpu_seconds no_schedule mre q30 q50 q100") for row in rows] == [
        (1, 1, None, 50, 50, None),
        (2, 0, 40, 20, 40, 50),
        (9, 0, 25, 0, 30, 40),
        (10, 0, 17.5, 0, 10, 30),
    ]
    assert analyze("quality", "c")[0]["mre"] == 17.5
    assert [row["cpu_seconds"] for row in analyze("curve", "c", "--points", "4")] == [2.5, 5, 7.5, 10]
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")


def test_a_curve_ends_with_its_own_campaign(database, analyze):
    fill(
        database,
        {"x": {"a": [arriving(1, seconds=3)]}},
        "short",
        bounds=BOUNDS,
        time_limit=None,
        work_limit=5,
    )
    fill(database, {"x": {"a": [arriving(7)]}}, "long")
    rows = analyze("curve", "short", "long", "--points", "2")
    assert [cells(row, "campaign cpu_seconds mre") for row in rows] == [
        ("short", 3, 0), ("long", 3, 900), ("long", 5, 900), ("long", 10, 0),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("rho", "q", "expected"),
    [
        ("1", "0.7", (7, 7, 7000, None)),
        ("1", "0.9", (7, None, None, 10)),
        ("1.05", "0.8", (8, 8, 8000, None)),
        ("1.049", "0.8", (7, None, None, 10)),
    ],
)
def test_runs_that_miss_the_target_are_censored_and_not_dropped(database, analyze, rho, q, expected):
    missing = [arriving(8, 105), arriving(1, 120), arriving(1, 120, state="running"), Run(state="queued")]
    fill(database, {"x": {"a": [*map(arriving, range(1, 8)), *missing], "open": [95]}}, bounds=BOUNDS)
    (row,) = analyze("time-to-target", "c", "--rho", rho, "--q", q)
    assert cells(row, "reached cpu_seconds work more_than") == expected
    assert cells(row, "runs censored reference") == (10, 10 - expected[0], "optimum")
    assert row["no_reference"] == 1 and "too optimistic" in analyze.said
    assert "for 1 instance: open" in analyze.said and "not done count as not reaching" in analyze.said


def test_the_interval_of_a_median_of_100_is_from_the_40th_to_the_61st(database, url, analyze):
    fill(database, {"x": {"a": [arriving(step / 10) for step in range(1, 101)]}}, bounds=BOUNDS)
    (row,) = analyze("time-to-target", "c", "--rho", "1", "--q", "0.5")
    assert cells(row, "low cpu_seconds high") == (4, 5, 6.1)
    # In floating point, 0.55 * 100 is a little over 55.
    assert analyze("time-to-target", "c", "--rho", "1", "--q", "0.55")[0]["cpu_seconds"] == 5.5
    assert analyze("curve", "c", "--at", "5.5", "--quantiles", "0.55")[0]["q55"] == 0
    view = "SELECT count(*), max(cpu_seconds) FROM times_to_target"
    view += " WHERE reference = 'optimum' AND rho = 1 AND NOT censored"
    assert query(url, view) == [(100, 10)]


@pytest.mark.slow
def test_profiles_count_failures_against_a_configuration(database, analyze, tmp_path):
    runs = {
        "x": {"a": [proved(100, 1)], "b": [arriving(6, 200)], "hard": [150], "zero": [proved(0, 4)]},
        "y": {"a": [proved(100, 2)], "b": [arriving(1, 210)], "hard": [300], "zero": [5]},
    }
    fill(database, runs, bounds=BOUNDS | {"hard": (100, 100), "zero": (0, 0)})
    shares = "within_1 within_2 within_6 within_any"

    def profile(measure):
        rows = by(
            analyze("profile", "c", "--measure", measure, "--ratios", "1,2,6", "--plot", "p.svg"),
            "configuration",
        )
        return [approx(cells(rows[name], shares)) for name in "xy"]

    assert profile("time") == [(0.5, 0.5, 0.75, 0.75), (0.25, 0.5, 0.5, 0.5)]
    assert "On 1 instance, no configuration succeeds" in analyze.said
    assert profile("proof") == [(0.5, 0.5, 0.5, 0.5), (0, 0.25, 0.25, 0.25)]
    assert profile("objective") == [(1, 1, 1, 1), (0.25, 0.75, 0.75, 0.75)]
    assert "share of the instances" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("measure", ["time", "proof", "objective"])
def test_a_crash_is_a_failure_in_a_profile_but_a_run_in_progress_is_not(database, analyze, measure):
    x = {"a": [proved(100)], "b": [Run(state="failed", error="crashed")], "open": [Run(150, state="running")]}
    fill(
        database,
        {"x": x, "y": {"a": [proved(100)], "b": [proved(200)], "open": [proved(100)]}},
        bounds=BOUNDS,
    )
    rows = analyze("profile", "c", "--measure", measure)
    assert [cells(row, "instances within_any") for row in rows] == [(2, 0.5), (2, 1)]
    assert "1 instance (open)" in analyze.said and "Failed runs: x (1)" in analyze.said
