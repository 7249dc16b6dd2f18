"""Tables with headings and terms of their own, through the commands and Python."""

import shlex

import pytest

from scheduler_jobs.specification.campaign import specify
from solvers import InputError, solve
from tests.solvers.files.formats.samples import NAMED, TABLE

GERMAN = TABLE.replace("Job,Machine,Duration", "Auftrag,Platz,Dauer (Std)")
COLUMNS = {"job": "Auftrag", "machine": "Platz", "duration": "Dauer (Std)"}


def test_the_printed_option_reads_the_table_and_dates_come_back(makespan, tmp_path):
    shop, plan = tmp_path / "shop.csv", tmp_path / "plan.csv"
    shop.write_text(GERMAN, encoding="utf-8")
    code, _, said = makespan("solve", shop)
    (columns,) = shlex.split(said.partition("--columns ")[2])
    assert code == 2 and "'Auftrag', 'Platz', 'Dauer (Std)'" in said
    option = ("--columns", f"{columns},origin=2026-03-02 20:00")
    code, printed, said = makespan("solve", shop, *option, "--solver", "tabu", "--work-limit", "50")
    assert code == 0 and "job = 'Auftrag'" in said and "2026-03-03T02:00" in printed
    (tmp_path / "printed").write_text(printed, encoding="utf-8")
    makespan("solve", shop, *option, "--solver", "tabu", "--work-limit", "50", "--output", plan)
    assert ",2026-03-03 02:00," in plan.read_text(encoding="utf-8")
    for schedule in (plan, tmp_path / "printed"):
        assert makespan("check", shop, schedule, *option)[:2] == (0, "valid: makespan 6.00\n")


def test_campaign_files_and_python_take_columns(tmp_path):
    (tmp_path / "a.csv").write_text(GERMAN, encoding="utf-8")
    (tmp_path / "b.csv").write_text(TABLE.replace("Job", "Teil"), encoding="utf-8")
    file = tmp_path / "week.toml"
    file.write_text(
        'work_limit = 1\ncolumns = "job=Auftrag,machine=Platz,duration=Dauer"\n'
        'instances = ["a.csv", { spec = "b.csv", columns = {job = "Teil", unit = "h", origin = 2026-03-02}}]'
    )
    dated = NAMED.replaced(clock=("hours", "2026-03-02T00:00:00"))
    assert [instance.problem for instance in specify(file, {}).instances] == [NAMED, dated]
    assert solve(tmp_path / "a.csv", "tabu", columns=COLUMNS, work_limit=1).problem == NAMED
    file.write_text("columns = { job = 1 }")
    with pytest.raises(InputError, match=r"week\.toml: columns pairs keys with headings"):
        specify(file, {})
