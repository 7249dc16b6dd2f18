"""Chosen machines through the store, its views, exported schedules and the report."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from makespan import Instance, Problem, check
from solvers.problems.schedule import ScheduledOperation, check_rows
from tests.scheduler_jobs.harness import query, run_inline, submit

pytestmark = pytest.mark.slow

# Both jobs are quickest on the lathe, and the best schedule gives one of them to the mill.
SHOP = Problem(
    [[[(0, 30), (1, 35)], (2, 10)], [[(0, 30), (1, 60)], (2, 10)]],
    time_places=1,
    machine_names=["Lathe", "Mill", "Drill"],
)
IN_MID_WEEK = SHOP.replaced(downtime=[(1, 0, 10)], fixed=[(1, 0, 0)])


def test_views_exports_and_the_report_show_the_chosen_machines(database, url, makespan):
    shops = [Instance("shop", SHOP), Instance("mid-week", IN_MID_WEEK)]
    submit(database, instances=shops, solvers=["auto"], runs=1, work_limit=10**8)
    run_inline(database)
    results = query(
        url,
        "SELECT problem_type, status, r.objective, starts, machines "
        "FROM run_results r JOIN solutions s ON s.id = solution_id ORDER BY run_id",
    )
    expected = [("flexible job shop", "optimal", 5), ("mixed", "optimal", Decimal("5.5"))]
    assert [row[:3] for row in results] == expected
    assert check(SHOP, results[0][3], machines=results[0][4]) == 5
    first = "SELECT machine, machine_name, start_time, end_time FROM run_schedules"
    first += " WHERE (instance, job, operation) = ('mid-week', 0, 0)"
    assert query(url, first) == [(1, "Mill", 1, Decimal("4.5"))]

    assert makespan("report", "c", "--output", "report")[0] == 0
    written = json.loads(Path("report/schedules/shop.json").read_text(), parse_float=Decimal)["schedule"]
    assert check_rows(SHOP, [ScheduledOperation(*list(row.values())[:5]) for row in written]) == 5
    assert "Mill" in Path("report/index.html").read_text()
