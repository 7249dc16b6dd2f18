import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from solvers.errors import InputError
from solvers.files.formats.schedules import read_schedule, table_file
from solvers.files.formats.text import json_text
from solvers.problems.checker import InvalidSchedule, check
from solvers.problems.model import Problem
from solvers.problems.schedule import check_rows, schedule_rows, solution_of_rows
from solvers.problems.summary import cost_scale
from tests.solvers.files.formats.samples import NAMED, mutations

STARTS = [0, 400, 0, 400]
AWKWARD = ["=1+1", "007", "'007", "@a", "-x", "1E5", "MAR1", "TRUE", 'a,"b"', "a;=b", "#N/A", "旋盤", "12"]


@pytest.fixture
def read(tmp_path):
    def read(content, problem=NAMED):
        (tmp_path / "plan").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_schedule(tmp_path / "plan", problem)[0]

    return read


def content(rows, suffix):
    return (
        json_text([row._asdict() for row in rows]).encode() if suffix == ".json" else table_file(rows, suffix)
    )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json"])
def test_awkward_names_and_long_decimals_come_back_unchanged(read, suffix):
    jobs = [[(at, 1125)] for at in range(len(AWKWARD))]
    problem = Problem(jobs, time_places=3, job_names=AWKWARD, machine_names=AWKWARD[::-1])
    starts = [2**53 + 1, *range(len(AWKWARD) - 1)]
    rows = schedule_rows(problem, starts)
    assert read(content(rows, suffix), problem) == rows
    assert solution_of_rows(problem, rows).starts.tolist() == starts


def test_names_stay_text_in_a_spreadsheet():
    rows = schedule_rows(Problem([[(0, 1)]] * len(AWKWARD), job_names=AWKWARD), range(len(AWKWARD)))
    cells = load_workbook(io.BytesIO(table_file(rows, ".xlsx"))).active["F"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in AWKWARD]
    names = [row["job_name"] for row in csv.DictReader(io.StringIO(table_file(rows, ".csv").decode()))]
    assert names == [*(f"'{name}" for name in AWKWARD[:8]), 'a,\'"b"', "a;'=b", "'#N/A", "旋盤", "12"]


def test_violations_are_in_the_users_names_and_units(read):
    plan = "Job;Operation;Machine;Start;End\nGéar;0;Lathe;0;3,5\nGéar;1;Mill;3,5;5,5\nShaft;0;Mill;0;4\n"
    with pytest.raises(InvalidSchedule) as raised:
        check_rows(NAMED, read(plan + "Shaft;1;Saw;4;5\nAxle;0;Mill;9;10"))
    assert raised.value.violations == [
        "job 'Shaft' operation 1 is on machine 'Saw', but needs machine 'Lathe'",
        "job 'Shaft' operation 1 runs from 4 to 5, but its duration is 1.25",
        "job 'Axle' operation 0 is not in the instance",
        "machine 'Mill': job 'Shaft' operation 0 (0.00 to 4.00) "
        "overlaps job 'Géar' operation 1 (3.50 to 5.50)",
    ]
    with pytest.raises(InputError, match="line 5: the start must be a number of at most 2 decimal places"):
        read(plan + "Shaft;1;Lathe;4,001;5,251")


def test_a_name_must_agree_with_its_number(read):
    plan = table_file(schedule_rows(NAMED, STARTS), ".csv").replace(b"Shaft", b"Axle", 1)
    with pytest.raises(InvalidSchedule, match="'Shaft' operation 0 is given under the name 'Axle'"):
        check_rows(NAMED, read(plan))


def test_machines_counted_from_one_may_be_given_by_name_or_by_number(read):
    problem = Problem([[(0, 1), (1, 1)]], machine_names=["1", "2"])
    for first in (0, 1):
        plan = f"job,operation,machine,start,end\n0,0,{first},0,1\n0,1,{first + 1},1,2"
        assert check_rows(problem, read(plan, problem)) == 2


def test_a_plan_that_omits_a_job_counted_from_one_keeps_the_others(read):
    problem = Problem([[(0, 1)], [(0, 2)], [(0, 3)]], job_names=["1", "2", "3"])
    for plan, jobs in [
        ("job,operation,machine,start,end\n1,0,0,0,1\n2,0,0,1,3", [0, 1]),
        ("job,operation,machine,start,end\n0,0,0,0,1\n1,0,0,1,3", [0, 1]),
        ("job operation machine start end job_name machine_name\n1 0 0 0 2 2 0\n2 0 0 2 5 3 0", [1, 2]),
    ]:
        assert [row.job for row in read(plan, problem)] == jobs


def test_a_cost_is_for_one_of_the_users_units_of_time():
    problem = NAMED.replaced(due_dates=[(650, "0.5", "0.5"), (500, 3, 3)])
    assert check(problem, STARTS) == Decimal("0.5") * Decimal("0.5") + 3 * Decimal("0.25")
    assert check(problem, [row.start for row in schedule_rows(problem, STARTS)]) == 1
    assert cost_scale(problem) == Decimal("18.5")


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_mutated_schedule_gives_a_verdict_or_a_clear_error(read, suffix):
    outcomes = set()
    for file in mutations(content(schedule_rows(NAMED, STARTS), suffix), 400):
        try:
            outcomes.add(type(check_rows(NAMED, read(file))))
        except (InputError, InvalidSchedule) as error:
            outcomes.add(type(error))
    assert outcomes == {Decimal, InputError, InvalidSchedule}


SHOP = Problem([[(0, 3), (1, 2), (0, 1)], [(1, 4), (0, 5)]])
EARLIEST = schedule_rows(SHOP, [0, 4, 9, 0, 4])


@pytest.mark.parametrize(
    "plan",
    [
        "Job,Machine,Start,Finish\n0,0,9,10\n1,0,4,9\n0,1,4,6\n1,1,0,4\n0,0,0,3\n",
        "job machine start\nJ1 M1 0\nJ1 M2 4\nJ1 M1 9\nJ2 M2 0\nJ2 M1 4\n",
        "job,op,machine,start\n0,10,0,0\n0,20,1,4\n0,30,0,9\n1,10,1,0\n1,20,0,4\n",
        json_text([{"job": row.job, "machine": row.machine, "start": row.start} for row in EARLIEST]),
        '[{"makespan": 10, "solution": [[0, 4, 2], [3, 1]]}]',
        '{"job_sequences": [[0, 1, 0], [1, 0]]}',
        '{"M2": [2, 1], "M1": [1, 2, 1]}',
        "[[[0, 0], [1, 1], [0, 2]], [[1, 0], [0, 1]]]",
        "1 5 3\n4 2\n",
        "Machine 0: J0 -> J1 -> J0\nMachine 1: J1 -> J0\n",
    ],
)
def test_operations_are_worked_out_from_machines_and_orders(read, plan):
    assert sorted(read(plan, SHOP)) == EARLIEST


@pytest.mark.parametrize(
    ("plan", "violation"),
    [
        ("[[2, 0, 4], [3, 1]]", "go in a circle"),
        ("[[0, 4], [3, 1]]", "job 0 operation 2 is missing"),
        ("[[0, 4], [3, 1, 2]]", "job 0 operation 2 is on machine 1"),
        ("[[0, 1, 0], [1, 0, 0]]", "job 0 is on machine 1 more often"),
        ("job,machine,start\n0,0,0\n0,1,4\n0,0,9\n1,1,20\n1,0,4\n", "job 1 operation 1 starts"),
    ],
)
def test_wrong_orders_are_violations(read, plan, violation):
    with pytest.raises(InvalidSchedule, match=violation):
        check_rows(SHOP, read(plan, SHOP))


def test_orders_keep_to_every_constraint(read):
    for features, starts in [
        ({"downtime": [(1, 5, 7)], "releases": [1, 0]}, [1, 7, 9, 0, 4]),
        ({"fixed": [(1, 1, 6)]}, [0, 4, 11, 0, 6]),
        ({"lags": [[(0, None), (0, 0)], [(1, None)]]}, [0, 8, 10, 0, 5]),
        ({"setups": ([[0] * 3, [0] * 2], [[1]])}, [0, 5, 10, 0, 4]),
    ]:
        problem = SHOP.replaced(**features)
        assert solution_of_rows(problem, read("[[0, 4, 2], [3, 1]]", problem)).starts.tolist() == starts


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_schedule_says_which_machine_was_chosen(read, suffix):
    problem = Problem([[[(0, 3), (1, 5)], (0, 1)], [(0, 2)]], machine_names=["Saw", "Laser"], after=[[], [0]])
    rows = schedule_rows(problem, [0, 5, 6], [1, 0, 0])
    for plan in [content(rows, suffix), "job,machine,start\n0,Laser,0\n0,Saw,5\n1,Saw,6\n", "[[1, 2], [0]]"]:
        assert solution_of_rows(problem, read(plan, problem)).numbers() == [0, 5, 6, 1, 0, 0]


@pytest.mark.parametrize(("origin", "end"), [("2026-03-02T23:00:00", "2026-03-03 04:15"), ("", "5:15")])
def test_times_are_written_back_in_the_instances_terms(read, origin, end):
    problem = NAMED.replaced(clock=("hours", origin))
    rows = schedule_rows(problem, STARTS)
    assert f",{end},Shaft" in table_file(rows, ".csv", problem.clock).decode()
    for suffix in (".csv", ".xlsx"):
        assert read(table_file(rows, suffix, problem.clock), problem) == rows
