import base64
import csv
import json
import re
from html.parser import HTMLParser

import pytest

from solvers import Problem
from tests.scheduler_jobs.analysis.filling import Run, fill, scheduled

pytestmark = pytest.mark.slow

HOSTILE = '<script>alert("$x^$")</script>'
SHOP = Problem([[(0, 3), (1, 4)], [(1, 2)]])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [attributes[name] for _, attributes in self.tags for name in names if name in attributes]


def test_a_real_campaign_is_analysed_and_reported(commands, url, makespan, analyze, tmp_path):
    flags = ["--instances=ta11-ta12", "--solver=tabu", "--param=neighbourhood=n5,n7", "--runs=2"]
    commands.run("submit", "--name=real", *flags, "--work-limit=3000")
    gaps = "SELECT configuration, avg(gap) AS gap, min(objective) FILTER (WHERE instance = 'ta11') AS best"
    expected = json.loads(
        makespan("sql", f"{gaps} FROM run_results GROUP BY 1 ORDER BY 2", "--format=json")[1]
    )
    errors = {row["configuration"]: pytest.approx(row["gap"]) for row in expected}
    assert {row["configuration"]: row["mre"] for row in analyze("curve", "real", "--points=1")} == errors

    assert makespan("report", "real", "--output", "out")[:2] == (0, "out/index.html\n")
    folder = tmp_path / "out"
    with (folder / "tables/quality.csv").open() as file:
        assert {
            row["configuration"]: float(row["mre"]) for row in csv.DictReader(file) if not row["source"]
        } == errors
    best = min(row["best"] for row in expected)
    assert makespan("check", "ta11", "out/schedules/ta11.json")[1] == f"valid: makespan {best}\n"
    page = Page(folder / "index.html")
    assert page.values("class").count("gantt") == 2 and "2 configurations, 8 runs done" in page.text
    assert "numba" in page.text and "hybrid (published)" in page.text and "Failed runs" not in page.text
    held = {
        link["download"]: base64.b64decode(link["href"].partition(",")[2])
        for _, link in page.tags
        if "download" in link
    }
    files = [*folder.glob("tables/*"), *folder.glob("figures/*")]
    assert held == {path.name: path.read_bytes() for path in files if path.name != "schedules.pdf"}
    assert held.keys() >= {"curve.pdf", "ranking.pdf", "compare.tex"}
    assert all(path.read_bytes().startswith(b"%PDF") for path in folder.glob("figures/*"))


def test_failures_come_first_names_stay_text_and_the_page_needs_no_other_file(database, makespan, tmp_path):
    failed = Run(state="failed", error=f"error: Traceback\n  File x\nValueError: {HOSTILE}")
    runs = {name: {HOSTILE: [scheduled(SHOP), failed], "b": [20 + len(name)]} for name in (HOSTILE, "_名前")}
    fill(database, runs, HOSTILE, {HOSTILE: SHOP}, {HOSTILE: (10, 12), "b": (5, 20)})
    assert makespan("report", HOSTILE, "--output", "out")[0] == 0
    page = Page(tmp_path / "out/index.html")
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == [
        "failed-runs", "contradictions", "new-best-known",
        "quality", "optimality", "statistics", "plots", "schedules", "provenance",
    ]  # fmt: skip
    assert "script" not in dict(page.tags) and f"ValueError: {HOSTILE}" in page.text
    assert "Not every run is done" in page.text and "4 of 6 runs done, 2 failed" in page.text
    assert all(source.startswith(("#", "data:")) for source in page.values("src", "href", "xlink:href"))
    assert not re.search(r"url\((?!#)|@import", (tmp_path / "out/index.html").read_text(encoding="utf-8"))


def test_captions_count_the_instances_of_their_plot_and_advise_no_flag_of_another_command(
    database, makespan, tmp_path
):
    queued = [Run(state="queued")]
    runs = {
        "x": {"ta11": [1400], "ta12": [1400], "ta13": queued, "mine": [7]},
        "y": {"ta11": [1410], "ta12": queued, "ta13": [1400], "mine": [8]},
        "z": {"ta11": [1420], "ta12": [Run(state="failed", error="x")], "ta13": queued, "mine": [9]},
    }
    fill(database, runs)
    assert makespan("report", "c", "--output", "out")[0] == 0
    text = Page(tmp_path / "out/index.html").text
    assert "x (2 of 3 instances)" in text and "Each configuration's MRE on 3 of the 4 instances" in text
    assert "By the mean objective, on 2 of the 4 instances" in text and "z (1 failed)" in text
    assert "not comparable" in text and "noise needs two instances" in text
    tables = "".join(path.read_text() for path in tmp_path.glob("out/tables/*.tex")).replace("-{}", "-")
    assert not re.findall(r" --[a-z]+", text[text.index("4 instances, 3 configurations") :] + tables)


def test_a_report_replaces_the_last_one_and_no_other_file(database, makespan, tmp_path):
    fill(
        database,
        {"x": {"a": [scheduled(SHOP), Run(state="failed", error="x")]}},
        "one",
        {"a": SHOP},
        {"a": (0, 0)},
    )
    fill(database, {"x": {"b": [Run(state="queued")]}}, "two")
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/index.html").write_text("mine")
    for output, cause in [("taken", "not from an earlier report"), ("taken/index.html", "not a folder")]:
        code, _, said = makespan("report", "two", "--output", output)
        assert code == 2 and cause in said and (tmp_path / "taken/index.html").read_text() == "mine"

    makespan("report", "one", "--output", "out")
    stale = [tmp_path / "out" / name for name in ("tables/failed-runs.csv", "schedules/a.json")]
    assert all(path.exists() for path in stale)
    (tmp_path / "out/tables/mine.csv").write_text("mine")
    assert makespan("report", "two", "--output", "out")[0] == 0
    assert not any(path.exists() for path in stale) and (tmp_path / "out/tables/mine.csv").exists()
