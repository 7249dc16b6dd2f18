"""A spreadsheet with names and decimal times, from the file to the schedule, the chart and SQL."""

import gzip
import json
import subprocess
from decimal import Decimal

import pytest

import solvers
from scheduler_jobs.database.connection import open_database
from scheduler_jobs.database.server import program
from solvers.files.catalogue import load_instance
from tests.scheduler_jobs.analysis.filling import Run, fill
from tests.scheduler_jobs.harness import query, run_inline, submit
from tests.solvers.files.formats.samples import NAMED, TABLE
from tests.support import ROOT


@pytest.fixture
def shop(tmp_path):
    path = tmp_path / "shop.csv"
    path.write_text(TABLE.replace("Mill", "<Big> mill: #2").replace(",2\n", ",2.1\n"))
    return path


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx", "plan.json", "printed"])
def test_solve_writes_what_check_and_start_read(makespan, shop, tmp_path, plan):
    solve = ["solve", shop, "--solver", "tabu", "--work-limit", 100]
    code, printed, _ = makespan(*solve, *([] if plan == "printed" else ["--output", plan]))
    assert code == 0 and "makespan:    6.10" in printed
    (tmp_path / "printed").write_text(printed)
    assert makespan("check", shop, plan)[:2] == (0, "valid: makespan 6.10\n")
    result = json.loads(makespan(*solve, "--start", plan, "--json")[1])
    assert (result["objective"], result["lower_bound"], result["schedule"][0]["job_name"]) == (
        6.1,
        6.1,
        "Géar",
    )


def test_the_chart_has_the_names_and_the_units(makespan, shop, tmp_path):
    assert makespan("solve", shop, "--solver", "tabu", "--target", "6.1", "--gantt", "plan.svg")[0] == 0
    chart = (tmp_path / "plan.svg").read_text()
    assert all(f">{text}<" in chart for text in ["&lt;Big&gt; mill: #2", "Géar", "job Shaft", "6"])
    assert ">600<" not in chart


@pytest.mark.parametrize("solver", ["lw", "crs-root"])
def test_costs_over_decimal_times_are_exact(solver):
    problem = NAMED.replaced(due_dates=[(550, "0.5", "0.5"), (500, 3, 3)])
    result = solvers.solve(problem, solver, work_limit=10**6)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", 1, 1)


def test_a_campaign_needs_no_files_and_keeps_twins_apart(database, url, shop, tmp_path):
    twin = tmp_path / "twin" / "shop.csv"
    twin.parent.mkdir()
    twin.write_text(shop.read_text().replace("Shaft", "Axle"))
    for name, path in {"a": shop, "b": twin}.items():
        submit(database, name=name, instances=[str(path)], runs=1)
        path.unlink()
        run_inline(database, name)
    assert query(url, "SELECT DISTINCT objective FROM run_results") == [(Decimal("6.1"),)]
    last = "SELECT job_name, machine_name, end_time - start_time FROM run_schedules"
    assert query(url, f"{last} WHERE job = 1 AND operation = 1 ORDER BY campaign") == [
        (job, "Lathe", Decimal("1.25")) for job in ("Shaft", "Axle")
    ]


def test_a_benchmark_with_names_has_its_published_figures_in_sql(database, url):
    named = load_instance("ta11").problem.replaced(job_names=[f"J{job}" for job in range(20)])
    fill(database, {"tabu": {"ta11": [Run(1400)], "ours": [Run(1400)]}}, problems={"ours": named})
    first, second = query(url, "SELECT best_known, lower_2008, upper_2008 FROM instance_facts")
    assert first == second and all(first)


def test_a_users_view_of_schedules_does_not_stop_the_upgrade(url):
    dump = gzip.decompress((ROOT / "tests/scheduler_jobs/database/dumps/0001.sql.gz").read_bytes())
    subprocess.run([program("psql"), url, "-Xq"], input=dump, stdout=subprocess.DEVNULL, check=True)
    query(url, "CREATE VIEW mine AS SELECT sum(end_time) FROM run_schedules")
    with open_database():
        assert query(url, "TABLE mine") == query(url, "SELECT sum(end_time) FROM run_schedules")
