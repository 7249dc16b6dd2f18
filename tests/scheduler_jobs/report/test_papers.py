"""The report of a shipped experiment, on campaigns whose figures are known."""

import csv
import json
import math
from decimal import Decimal

import pytest
from sqlalchemy import text

from scheduler_jobs.analysis.data.selection import select
from scheduler_jobs.experiments import experiment_file, experiment_files
from scheduler_jobs.report import figures
from scheduler_jobs.report.papers.published import published
from scheduler_jobs.report.papers.section import EXPERIMENTS, _shipped, experiment_of, paper_sections
from scheduler_jobs.report.sections import Listing
from scheduler_jobs.specification.configurations import expand_grids
from scheduler_jobs.specification.file import read_campaign_file
from scheduler_jobs.store.rows import insert
from solvers import load_instance
from tests.scheduler_jobs.analysis.filling import Run, by, cells, fill, proved
from tests.scheduler_jobs.experiments.test_experiments import SIZES
from tests.scheduler_jobs.report.test_report import Page
from tests.support import shared
from tests.variants import random_variant

FAILED = Run(state="failed", error="boom")


def fill_design(database, experiment, instances, runs, name=None, configurations=None, **more):
    """A campaign with the experiment's configurations. `runs` takes their settings and an instance."""
    shipped = configurations or _shipped(experiment)
    results = {
        one.name: {at: runs({"solver": one.solver, **one.parameters}, at) for at in instances}
        for one in shipped
    }
    fill(database, results, name or experiment, **more)
    with database.engine.begin() as connection:
        update = """
            UPDATE configurations SET parameters = :parameters, requested_parameters = :requested
            WHERE name = :name AND campaign_id = (SELECT max(id) FROM campaigns)
        """
        rows = [
            {"name": one.name, "parameters": json.dumps(one.parameters)}
            | {"requested": json.dumps(one.requested_parameters)}
            for one in shipped
        ]
        connection.execute(text(update), rows)


def parts_of(database, *names):
    """Tables by their names, and figures by their names with `.pdf`."""
    with select(database.engine, names) as selection, figures.style():
        parts = [part for _, own in paper_sections(selection) for part in own]
    return {
        part.name.removeprefix("paper-") + ("" if isinstance(part, Listing) else ".pdf"): (
            part.table if isinstance(part, Listing) else part.figure
        )
        for part in parts
    }


def drawn(figure, axes=0):
    return [[None if math.isnan(y) else y for y in line.get_ydata()] for line in figure.axes[axes].lines]


def test_every_experiment_has_its_parts_and_the_size_of_its_paper():
    assert EXPERIMENTS.keys() == experiment_files().keys()
    assert {name: one.instance_count for name, one in EXPERIMENTS.items()} == {
        name: size[0] for name, size in SIZES.items()
    }
    assert {name for (name,) in published("designs", "designs").rows} == EXPERIMENTS.keys()


def test_the_values_by_instance_agree_with_those_that_the_papers_sum_up():
    with shared("reference/bounds-2008.csv").open() as file:
        lower = {name: Decimal(bound) for name, bound, *_ in list(csv.reader(file))[1:]}
    rows = published("beck2011", "tableA1").rows
    for switch, mre in (("one", 3.384), ("many", 3.395)):
        errors = [100 * (rows[name, switch]["mean"] / lower[name] - 1) for name in lower]
        assert float(sum(errors) / 40) == pytest.approx(mre, abs=0.003)
    rows = published("streeter2006", "table2").rows
    for algorithm in ("none", "ijar", "ub+br"):
        *times, total = (row["seconds"] for (_, own), row in rows.items() if own == algorithm)
        assert len(times) == 47
        assert float(sum(time for time in times if time != "< 0.1")) == pytest.approx(float(total), abs=1)


@pytest.mark.slow
def test_a_report_opens_with_the_paper(database, makespan, tmp_path):
    def runs(one, instance):
        base = {"ta11": 1323, "ta41": 1859}[instance]
        extra = {"sgs": 0, "rr": 10, "chron": 20}[one["tree"]] + 100 * (one["solver"] == "sgs")
        if (one["solver"], one["tree"], one["switch"], instance) == ("hybrid", "rr", "many", "ta41"):
            return [base, FAILED]
        return [Run(base + extra + seed, history=[(1, 3000), (2, base + extra + seed)]) for seed in (50, 52)]

    fill_design(database, "beck2011-exp2", ["ta11", "ta41"], runs, "beck2011-exp2@0.1")
    with database.engine.begin() as connection:
        connection.execute(text("UPDATE improvements SET component = 'sgs'"))
    assert makespan("report", "beck2011-exp2@0.1", "--output=out")[0] == 0
    page = Page(tmp_path / "out/index.html")
    assert [name for name in page.values("id") if name in ("paper", "quality")] == ["paper", "quality"]
    assert "the tree search is our own" in page.text and "not the whole experiment" in page.text

    def table(name, *keys):
        with (tmp_path / f"out/tables/paper-{name}.csv").open() as file:
            return by(list(csv.DictReader(file)), *keys)

    errors = table("table5", "configuration")
    guided = errors["hybrid keep_tree=false switch=many tree=sgs"]
    assert float(guided["mre"]) == pytest.approx((5100 / 1323 + 5100 / 1859) / 2)
    assert cells(guided, "paper_mre improving paper_improving") == ("3.395", "1.0", "21.30")
    assert list(errors)[-1] == "hybrid keep_tree=false switch=many tree=rr"
    assert cells(errors[list(errors)[-1]], "failed mre improving paper_mre") == ("1", "", "", "3.805")
    wins = table("table4", "second")["hybrid keep_tree=false switch=one tree=rr"]
    assert cells(wins, "wins ties losses paper_wins paper_ties paper_losses") == (
        "2",
        "0",
        "0",
        "36",
        "3",
        "1",
    )
    assert table("exp2-tukey", "factor", "first", "second")["switch", "many", "one"]["paper_verdict"]
    assert table("design", "design")["the paper"]["configurations"] == "12"


def test_a_campaign_is_known_by_its_name_or_by_its_design(database):
    fill_design(database, "beck2011-exp2", ["ta11"], lambda *_: [1400], "renamed")
    fill_design(database, "cheng2013-table4", ["yn1"], lambda *_: [900], "hard")
    fill(database, {"hea": {"mine": [5]}}, "other instances")
    fill(database, {"tabu": {"ta11": [1400]}}, "beck2011-exp3")
    found = []
    for name in ("renamed", "hard", "other instances", "beck2011-exp3"):
        with select(database.engine, [name]) as selection:
            found.append(experiment_of(selection))
    assert found == ["beck2011-exp2", "cheng2013-table4", None, None]
    both = parts_of(database, "other instances", "hard")
    assert by(both["paper2-table4"].rows, "instance").keys() == {"yn1"}


def test_an_earlier_design_is_reported_as_one(database):
    file = experiment_file("grimes2015-components")
    earlier = expand_grids(read_campaign_file(file.parent / "earlier" / file.name)["solvers"])
    fill_design(database, file.stem, ["a"], lambda *_: [7], configurations=earlier)
    assert "14 configurations here are not as shipped" in parts_of(database, file.stem)["design"].notes[0]


@pytest.mark.slow
def test_beck_2011_experiments_1_and_3(database):
    def runs(one, instance):
        best = {"ta14": 1345, "ta41": 2018}[instance]
        if one["solver"] == "hybrid" and instance == "ta14":
            return [proved(best), best + 2 * one["pool_size"]]
        return [best + len(one["solver"]), best + 40]

    fill_design(database, "beck2011-exp1", ["ta14", "ta41"], runs)
    parts = parts_of(database, "beck2011-exp1")
    table = by(parts["table2"].rows, "configuration")
    assert sum("paper_mre" in row for row in table.values()) == 10
    assert table["ists growth=static pool_size=8 switch=many"]["paper_mre"] == Decimal("3.705")
    small = by(parts["table7"].rows, "group")["20x15"]
    assert cells(small, "mwre paper_mwre") == (pytest.approx(1600 / 1345), Decimal("2.69"))
    assert cells(by(parts["table8"].rows, "group")["all"], "equal worse paper_equal") == (1, 1, 20)
    assert [cells(row, "group proved paper_proved") for row in parts["table10"].rows] == [("ta14", 1, 10)] * 2
    assert [row["paper_best"] for row in parts["tableA1"].rows] == [1345, 1345, 2012, 2018]
    assert drawn(parts["figure4.pdf"])[-1][0] == pytest.approx(100 * (2023.9 / 1859 - 1) / 2)
    assert by(parts["exp1-anova"].rows, "term")["solver : switch"]["paper_significant"] is True

    fill_design(database, "beck2011-exp3", ["ta14", "ta41"], runs)
    parts = parts_of(database, "beck2011-exp3")
    assert by(parts["exp3-anova"].rows, "term")["alpha"]["paper_significant"] is False
    assert sum("paper_mre" in row for row in parts["exp3-errors"].rows) == 2


def test_beck_2011_experiment_4(database):
    def runs(one, _):
        history = [(0, 2100), (1, 2050)] if one["solver"] == "sgs" else [(0, 2100), (2.55, 2040)]
        return [Run(history[-1][1], history=history)]

    fill_design(database, "beck2011-exp4", ["ta41"], runs)
    parts = parts_of(database, "beck2011-exp4")
    rows = by(parts["figure5"].rows, "bin")
    assert cells(rows["0515"], "ahead paper_ahead sgs_leads") == ("ists", "sgs", 16)
    assert cells(rows["8595"], "ists paper_ahead") == (pytest.approx(100 * (2040 / 1859 - 1)), "ists")
    assert len(drawn(parts["figure5.pdf"])) == 10 and "not as shipped" not in str(parts["design"].notes)


def test_cheng_2013_and_the_time_to_the_best(database, analyze):
    late = Run(1153, history=[(1, 1200), (6, 1153), (9, 1153)])  # the last is a rise of the bound
    results = {
        "la26": [Run(1218, seconds=2)] * 2,
        "la29": [late, Run(1155, seconds=2)],
        "la01": [666, FAILED],
    }
    fill_design(database, "cheng2013-table3", results, lambda _, instance: results[instance])
    times = {row["instance"]: row["seconds_to_best"] for row in analyze("instances", "cheng2013-table3")}
    assert times == {"la26": 2, "la29": 4, "la01": None}
    parts = parts_of(database, "cheng2013-table3")
    row = by(parts["table3"].rows, "instance")["la29"]
    assert cells(row, "best paper_best seconds_to_best paper_seconds_to_best") == (
        1153,
        1153,
        4,
        Decimal("91.97"),
    )
    rows = by(parts["table2"].rows, "group")
    assert cells(rows["la26-la30"], "mre seconds_to_best") == (pytest.approx(100 / 1152), 3)
    assert cells(rows["la01-la05"], "failed mre seconds_to_best") == (1, None, None)


def test_beck_2002(database):
    def runs(one, _):
        return [proved(10)] if one["solver"] == "mip" else [FAILED if one["solver"] == "hls" else 20]

    fill_design(database, "beck2002-exp1", ["1010_1_3", "1010_1_5"], runs)
    rows = by(parts_of(database, "beck2002-exp1")["table1"].rows, "group", "configuration")
    assert cells(rows["1.3", "mip"], "best unique proven paper_best paper_proven") == (1, 1, 1, 17, 16)
    assert cells(rows["1.5", "hls"], "failed best paper_best") == (1, 0, 30)
    fill_design(database, "beck2002-exp2", ["jb11"], runs)
    parts = parts_of(database, "beck2002-exp2")
    row = by(parts["table3"].rows, "configuration")["mip"]
    assert cells(row, "proved paper_proved paper_best_normalised") == (True, False, Decimal("0.213"))
    row = by(parts["table4"].rows, "configuration")["mip"]
    assert cells(row, "seconds_to_best paper_seconds_to_best") == (1, Decimal("583.43"))


def test_streeter_2006(database, analyze):
    seconds = {"none": 8, "ub": 4, "ub+br": 2, "ub+br+vs": 1, None: 24}
    problems = {name: load_instance(name).problem for name in ("random-6x6-1", "random-13x13-1")}

    def runs(one, _):
        return [proved(500, seconds[one.get("guidance")])]

    fill_design(database, "streeter2006-random", problems, runs, problems=problems, time_limit=30)
    rows = analyze("time-to-target", "streeter2006-random", "--rho=1")
    assert [row["equivalent_work"] for row in rows] == [8000, 8000, 8000, 8000, 4000, 3000, None]
    parts = parts_of(database, "streeter2006-random")
    last = parts["table1"].rows[-1]
    assert cells(last, "work equivalent_work paper_work paper_equivalent_work") == (1000, 3000, 429, 1287)
    factors = [cells(row, "factor paper_factor") for row in parts["figure2"].rows if row["group"] == "6x6"]
    assert factors == [(3, Decimal("5.23")), (pytest.approx(1 / 3), Decimal("1.03"))]
    assert drawn(parts["figure4.pdf"])[-2:] == [[1000, 1000], [429]]
    assert 100 < parts["figure4.pdf"].axes[0].get_ylim()[0] < 429

    def library(one, instance):
        others = {"none": Run(931, seconds=9), "ub+br": FAILED} if instance == "ft10" else {}
        return [proved(930, 1), others.get(one.get("guidance"), proved(930, 3))]

    fill_design(database, "streeter2006-table2", ["ft10", "abz5"], library)
    rows = by(parts_of(database, "streeter2006-table2")["table2"].rows, "instance", "algorithm")
    expected = (2, pytest.approx(12.706, abs=0.001), Decimal("179.5"), Decimal("60.5"))
    assert cells(rows["ft10", "ijar"], "seconds margin paper_seconds paper_margin") == expected
    assert (rows["total", "ijar"]["seconds"], rows["total", "none"]["more_than"]) == (4, 7)
    assert rows["total", "ub+br"]["failed"] == 1 and not {"seconds", "more_than"} & {*rows["total", "ub+br"]}


def test_grimes_2015_sections_4_and_5_1(database):
    problems = {"open": random_variant(1, ["open"]), "closed": random_variant(1, [])}

    def runs(one, instance):
        if one.get("variables") == "twt":
            return [FAILED]
        good = one.get("variables") == {"open": "tdom/bwt", "closed": "tdom/twt"}[instance]
        return [proved(2000) if good else 2600 if one.get("variables") == "tdom" else 2020]

    fill_design(database, "grimes2015-comparison", problems, runs, problems=problems)
    rows = parts_of(database, "grimes2015-comparison")["table1"].rows
    assert {
        cells(row, "group configuration aprd_best paper_aprd_best")
        for row in rows
        if "paper_aprd_best" in row
    } == {
        ("open shop", "lw variables=tdom/bwt", 0, 0),
        ("open shop", "cpsat", 1, 0),
        ("job shop", "lw variables=tdom/twt", 0, Decimal("1.14")),
        ("job shop", "cpsat", 1, Decimal("0.08")),
    }
    fill_design(database, "grimes2015-components", problems, runs, problems=problems)
    parts = parts_of(database, "grimes2015-components")
    labels = [label.get_text() for label in parts["figure4.pdf"].axes[0].get_xticklabels()]
    assert labels[3:6] == ["Tdom", "Bwt", "Twt (2 failed)"] and not any("lw" in label for label in labels)
    assert drawn(parts["figure4.pdf"])[0][:6] == [1, 1, 0, 15, 1, 15]
    assert drawn(parts["figure5.pdf"])[0][:6] == [1, 1, 0, 1, 1, 1]


@pytest.mark.slow
def test_grimes_2015_section_5_2(database, analyze, makespan, tmp_path):
    last = {"j6-per0-0": 0.2, "j7-per0-0": 0.4, "j8-per0-2": 0.9, "gp09-01": 0, "t2-ps06": 0.7}

    def runs(one, instance):
        return [FAILED if (one["variables"], instance) == ("tdom/twt", "t2-ps06") else 9]

    fill_design(database, "grimes2015-weights", last, runs)
    with database.engine.begin() as connection:
        rows = [
            {"run_id": run, "event": 3 * restart + place, "work": 0, "cpu_seconds": 0, "component": "search"}
            | {"name": name, "value": value}
            for run, instance in connection.execute(text("SELECT run_id, instance FROM run_results"))
            for restart, values in enumerate([(10, 0.1, 0.95), (40, 0.3, last[instance])])
            for place, (name, value) in enumerate(zip(("nodes", "gini", "gini_added"), values, strict=True))
        ]
        insert(connection, "measurements", rows)
    rows = analyze("weights", "grimes2015-weights", "--plot=weights.png")
    assert [cells(row, "runs failed without_failures median") for row in rows] == [
        (5, 0, 1, pytest.approx(0.55)),
        (4, 1, 1, None),
    ]
    assert (tmp_path / "weights.png").read_bytes().startswith(b"\x89PNG")
    parts = parts_of(database, "grimes2015-weights")
    brucker = by(parts["figure8"].rows, "group")["Brucker"]
    assert cells(brucker, "least median greatest paper_median") == (0.2, 0.4, 0.9, Decimal("0.58"))
    assert (drawn(parts["figure7.pdf"]), drawn(parts["figure9.pdf"])[0]) == ([[0.1, 0.3]], [0.95, 0.9])
    assert {"figure8.pdf", "figure10.pdf"} <= parts.keys()
    fill(database, {"tabu": {"a": [5]}})
    code, _, message = makespan("analyze", "weights", "c")
    assert code == 2 and "Those of the solver lw do" in message


@pytest.mark.slow
@pytest.mark.parametrize("run", [Run(state="queued"), FAILED], ids=["queued", "failed"])
def test_every_paper_copes_with_no_results_and_other_instances(database, run):
    for name in EXPERIMENTS:
        fill_design(database, name, ["ta41", "mine"], lambda *_: [run])
        parts = parts_of(database, name)
        assert bool(parts["design"].rows[0]["failed"]) == (run is FAILED)
        for table in (part for key, part in parts.items() if not key.endswith(".pdf")):
            assert not {"nan", "inf", "None"} & {cell for row in table.for_people()[1] for cell in row}
