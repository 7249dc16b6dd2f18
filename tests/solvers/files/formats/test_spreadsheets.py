"""Tables in the layouts and the terms that planners keep."""

import shlex
from datetime import datetime, time, timedelta

import pytest

from solvers.errors import InputError
from solvers.files.formats import native
from solvers.problems.model import Problem
from tests.solvers.files.formats.samples import book, mutations, reader
from tests.support import ROOT

HEAD = "Job,Machine,Duration"
NAMES = {"job_names": ["J1", "J2"], "machine_names": ["M1", "M2"]}
SHOP = Problem([[(0, 3), (1, 2)], [(1, 4), (0, 7)]], **NAMES)
FLOW = Problem([[(0, 3), (1, 2)], [(0, 7), (1, 4)]], **NAMES)
FLEXIBLE = Problem([[[(0, 3), (1, 5)], (1, 2)], [(0, 7)]], **NAMES)
ROWS = "J1,M1,3\nJ1,M2,2\nJ2,M2,4\nJ2,M1,7\n"
ROUTES = [[None, "O1", "O2"], ["J1", "M1", "M2"], ["J2", "M2", "M1"]]


@pytest.fixture
def read(tmp_path):
    def one(content, columns=None, format=None):
        (member,) = reader(tmp_path)(content() if callable(content) else content, format, columns)
        return member

    return one


LAYOUTS = {
    "units and totals": (f"{HEAD}\n,,[min]\n{ROWS}Total,,16\n", SHOP),
    "units of no time": (f"{HEAD}\n,,shifts\n{ROWS}", SHOP),
    "a margin": (",,M1,M2\n,,units,units\n,J1,3,2\n,J2,7,4\n", FLOW),
    "subtotals": (f"{HEAD}\nJ1,M1,3\nJ1,M2,2\nJ1 Total,,5\nJ2,M2,4\nJ2,M1,7\nSum,16\n", SHOP),
    "a bare total": (f"{HEAD}\n{ROWS},,16\n", SHOP),
    "spaces": (f"{HEAD}\n{ROWS}".replace(",", "  "), SHOP),
    "Markdown": (
        "|Job|Machine|Duration|\n|---|---|---|\n|" + ROWS.replace(",", "|").replace("\n", "|\n|"),
        SHOP,
    ),
    "a column a machine": ("Job;M1 (min);M2 (min);Total\nJ1;3;2;5\nJ2;7;4;11\nTotal;10;6;16\n", FLOW),
    "a column a machine, spaced": ("Job M1 M2\nJ1 3 2\nJ2 7 4\n", FLOW),
    "a row a machine": ("Machine,J1,J2\nM1,3,7\nM2,2,4\n", FLOW),
    "a route beside the times": ("Job,M1,M2,Route\nJ1,3,2,M1-M2\nJ2,7,4,M2-M1\n", SHOP),
    "pairs": ("Job,Machine 1,Time 1,Machine 2,Time 2\nJ1,M1,3,M2,2\nJ2,M2,4,M1,7\n", SHOP),
    "pairs under equal headings": ("Job,Machine,Time,Machine,Time\nJ1,M1,3,M2,2\nJ2,M2,4,M1,7\n", SHOP),
    "a route in a cell": ('Part,Routing\nJ1,"M1(3), M2(2)"\nJ2,M2:4 > M1:7\n', SHOP),
    "a cell a step": ('Job,Op1,Op2\nJ1,"(M1, 3)","(M2, 2)"\nJ2,"(M2, 4)","(M1, 7)"\n', SHOP),
    "arrows": (f"{HEAD}\nJ1,M1->M2,3->2\nJ2,M2->M1,4->7\n", SHOP),
    "two sheets": (lambda: book(ROUTES, [["Job", "O1", "O2"], ["J2", 4, 7], ["J1", 3, 2]]), SHOP),
    "two sheets, by machine": (
        lambda: book([["Plan"], ["Job", "M1", "M2"], ["J1", 3, 2], ["J2", 7, 4]], ROUTES),
        SHOP,
    ),
    "lists": (f"{HEAD}\nJ1,M1|M2,3|5\nJ1,M2,2\nJ2,M1,7\n", FLEXIBLE),
    "lists in brackets": (f'{HEAD}\nJ1,"[M1, M2]","[3, 5]"\nJ1,[M2],[2]\nJ2,[M1],[7]\n', FLEXIBLE),
    "a row an alternative": (f"{HEAD},Step\nJ1,M2,2,20\nJ1,M1,3,10\nJ1,M2,5,10\nJ2,M1,7,10\n", FLEXIBLE),
    "codes of operations": (f"{HEAD},Op\nJ1,M1,3,J1-a\nJ1,M2,5,J1-a\nJ1,M2,2,J1-b\nJ2,M1,7,J2-a\n", FLEXIBLE),
    "a column an alternative": ("Job,Operation,M1,M2\nJ1,1,3,5\n,2,-,2\nJ2,1,7,\n", FLEXIBLE),
    "alternatives with times": ('Job,Step,Options\nJ1,1,"M1:3, M2:5"\nJ1,2,M2:2\nJ2,1,M1:7\n', FLEXIBLE),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_and_accounted_for(read, layout):
    content, problem = LAYOUTS[layout]
    member = read(content)
    assert member.problem == problem and member.remarks[0].startswith("read ")


@pytest.mark.slow
@pytest.mark.parametrize(
    "layout", [name for name, (content, _) in LAYOUTS.items() if isinstance(content, str)]
)
def test_a_mutated_table_gives_an_instance_or_a_clear_error(read, layout):
    refused = 0
    for content in mutations(LAYOUTS[layout][0].encode(), 25):
        try:
            assert read(content).problem.size
        except InputError:
            refused += 1
    assert refused


def test_machines_of_any_name_head_columns_beside_a_jobs_dates(read):
    member = read("Order,Cut,Weld,Priority,Due\nA,3,,1,9\nB,7,4,2,20\n")
    assert member.problem.jobs == (((0, 3),), ((0, 7), (1, 4))) and member.problem.due_dates[1].time == 20
    assert "jobs may overtake" in member.remarks[0] and member.remarks[0].endswith("ignored: 'Priority'")
    assert read(LAYOUTS["a column a machine"][0], format="openshop").problem == FLOW.replaced(
        open_jobs=[0, 1]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Auftrag;Arbeitsplatz;Dauer (Min.)\n" + ROWS.replace(",", ";"),
        "a,b,c\n" + ROWS,
        "Length,Where,What\n3,M1,J1\n2,M2,J1\n4,M2,J2\n7,M1,J2\n",
        "Job,Stage no,Cell,move_time,Cycle\nJ1,2,M2,0,2\nJ1,1,M1,0,3\nJ2,1,M2,0,4\nJ2,2,M1,0,7\n",
        lambda: book(
            [["Week 3"], ["Pedido", "Máquina", "Tiempo, h"], *(row.split(",") for row in ROWS.split())]
        ),
    ],
)
def test_unfamiliar_headings_draw_the_option_that_reads_them(read, text):
    with pytest.raises(InputError, match=r"in this table\. Its headings are '") as raised:
        read(text)
    (columns,) = shlex.split(str(raised.value).partition("--columns ")[2])
    assert read(text, columns).problem == SHOP


@pytest.mark.parametrize(
    "cell", ["M1|M2", '"M1,M2"', '"M2; M1"', "M1/M2", "M1 or M2", "M1 M2", "\"['M1', 'M2']\""]
)
def test_a_list_of_machines_is_a_choice(read, cell):
    assert read(f"{HEAD}\nJ1,{cell},3\n").problem.alternatives == ((((0, 3), (1, 3)),),)


def test_a_name_with_a_comma_or_a_slash_stays_one_machine(read):
    text = f'{HEAD}\na,"Saw, big",3\na,Cut/Weld,2\na,Line 1,2\n'
    member = read(text)
    assert member.problem.machine_names == ("Saw, big", "Cut/Weld", "Line 1")
    assert "lists=alternatives" in member.remarks[1]
    assert read(text, "lists=alternatives").problem.machine_names == ("Saw", "big", "Cut", "Weld", "Line 1")
    assert read(f"{HEAD}\na,M1|M2,3\n", {"lists": "names"}).problem.machine_names == ("M1|M2",)


def test_one_word_twice_is_two_operations_until_the_user_says_otherwise(read):
    text = f"{HEAD},Task\na,M1,3,Drill\na,M2,4,Drill\n"
    assert read(text).problem.size == 2 and "--columns operation=Task" in read(text).remarks[1]
    assert read(text, "operation=Task").problem.size == 1


@pytest.mark.parametrize(
    ("headings", "first", "second", "durations"),
    [
        ("Duration,Unit", "2,hours", "30,min", [120, 30]),
        ("Duration,Unit", "2,pcs", "30,kg", [2, 30]),
        ("Duration", "2 h", "30min", [120, 30]),
        ("Duration", "1h30", "1 h 5 min", [90, 65]),
        ("Duration (h)", "1:20", "2", [80, 120]),
        ("Duration", "26:00", "0:00:30", [93_600, 30]),
        ("Duration (mm:ss)", "1:30", "2:00", [90, 120]),
        ("Time (h),Setup (min)", "0.5,5", "2,", [35, 120]),
        ("Setup,UoM,Run time,UoM", "1,h,5,min", "10,min,1,h", [65, 70]),
        ("Cycle time,Setup,Qty", "2,5,10", "3,1,", [25, 31]),
        ("Time (min/pc),Quantity", "0.5,10", "3,10", [5, 30]),
        ("Duration,Quantity", "2,10", "3,10", [2, 3]),
        ("Duration,Time per piece,Setup,Quantity", "25,2,5,10", "31,3,1,10", [25, 31]),
    ],
)
def test_durations_come_to_one_unit(read, headings, first, second, durations):
    problem = read(f"Job,Machine,{headings}\na,M1,{first}\na,M2,{second}\n").problem
    assert (problem.duration.tolist(), problem.time_places) == (durations, 0)


def test_a_quantity_beside_a_plain_duration_multiplies_on_request(read):
    text = f"{HEAD},Qty\na,b,2,10\n"
    assert "--columns quantity=Qty" in read(text).remarks[1]
    assert read(text, "quantity=Qty").problem.duration.tolist() == [20]


def test_time_cells_and_date_cells(read):
    rows = [
        ["Start:", datetime(2026, 3, 2, 8)],
        [*HEAD.split(","), "Due"],
        ["a", "b", time(1, 30), datetime(2026, 3, 3, 9, 10)],
        ["a", "c", timedelta(hours=26)],
    ]
    problem = read(book(rows)).problem
    assert (problem.duration.tolist(), problem.due_dates[0].time) == ([90, 1560], 1510)
    assert problem.clock == ("minutes", "2026-03-02T08:00:00")
    assert read(native.write(problem)).problem == problem


@pytest.mark.parametrize(
    "date",
    ["2026-03-14", "20260314", "14.03.2026", "3/14/2026", "14/03/26", "14 Mar 2026", "2026-03-14 12:00 AM"],
)
def test_a_date_counts_from_the_stated_origin(read, date):
    text = f"{HEAD},Due\na,b,2,{date}\n"
    with pytest.raises(InputError, match=r"line 2: .*calendar date.*origin="):
        read(text)
    assert read(text, "origin=2026-03-13 08:00,unit=h").problem.due_dates[0].time == 16


@pytest.mark.parametrize(
    ("headings", "first", "second", "costs"),
    [
        ("Earliness,Tardiness", "1,2", "3,4", (1, 2)),
        ("Earliness,Tardiness", "0,2", "3,0", (0, 1)),
        ("Finish,Tardiness,Weight", "12,3,5", "9,0,6", (0, 5)),
        ("Tardiness (min)", "3", "0", (0, 1)),
        ("Weight (kg)", "250", "7", (0, 1)),
        ("Tardiness,Tardiness cost,End", "3,7,12", "0,7,9", (0, 7)),
    ],
)
def test_results_and_masses_are_no_costs(read, headings, first, second, costs):
    assert (
        read(f"{HEAD},Due,{headings}\na,b,1,9,{first}\nc,b,1,9,{second}\n").problem.due_dates[0][1:] == costs
    )


def test_a_date_that_lost_its_format_is_no_plain_number(read):
    text = f"{HEAD} (h),Due\na,b,2,46095\n"
    assert "far beyond all the work" in read(text).remarks[-1]
    assert read(text, "origin=2026-03-13 08:00").problem.due_dates[0].time == 16


def test_the_documented_plan(read):
    (example,) = (
        part for part in (ROOT / "docs/spreadsheets.md").read_text().split("```\n") if "|Mill" in part
    )
    problem = read(example).problem
    assert problem.alternatives[0] == (((0, 3), (1, 5)),) and problem.downtime == ((2, 4, 5),)
    assert (problem.fixed, problem.after) == (((0, 0, 0),), ((), (0,)))


def test_what_a_planner_has_settled(read):
    head = f"{HEAD},Fixed start,After\n"
    rows = "J1,M1,3,1,\nJ1,M2,2,,\nJ2,M2,4,,J1\nJ2,M1,7,,\n"
    settled = SHOP.replaced(fixed=[(0, 0, 1)], after=[[], [0]], downtime=[(0, 10, 12), (1, 10, 12)])
    assert read(head + rows + "Downtime,M1|M2,2,10,\n").problem == settled
    sheets = (
        [row.split(",") for row in (head + rows).split("\n")],
        [["Machine", "From", "To"], ["all", 10, 12]],
    )
    assert read(book(*sheets, names=["Shop", "Maintenance"])).problem == settled
    assert not read(f"{HEAD},Start\na,b,1,5\n").problem.fixed
    assert read(f"{HEAD},Start\na,b,1,5\n", "start=Start").problem.fixed == ((0, 0, 5),)


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        (f"{HEAD},Due\na,b,1,14.03\nc,b,1,2.04\n", None, "line 2: .*14.03 could be a day and a month"),
        (f"{HEAD} (h),Due\na,b,1,02/03/2026\n", "origin=2026-01-01", "day or its month first"),
        (f"{HEAD},Due\na,b,1,2026-03-02\n", "origin=2026-01-01", "need the unit of the durations"),
        (f"{HEAD} (h),Due\na,b,1,2026-02-30\n", "origin=2026-01-01", "line 2: .*is not a date"),
        (f"{HEAD}\na,b,1:30\na,c,2\n", None, "line 3: the duration 2 has no unit"),
        (f"{HEAD} (min)\na,b,1:30\n", None, "hours and minutes, or minutes and seconds"),
        (f"{HEAD},Time unit\na,b,1,min\na,c,2,shifts\n", None, "line 3: 'shifts' is not a unit"),
        (f"{HEAD}\na,M1|M2,1|2|3\n", None, "line 2: there are 2 machines, but 3 durations"),
        (f'{HEAD}\na,"M1,M2","3, 2"\nb,"M2,M1","4, 7"\n', None, "lists=route or"),
        (f"{HEAD},After\na,b,1,z\n", None, "line 2: this job waits for 'z'"),
        (f"{HEAD},After\na,m,1,b\nb,m,1,a\n", None, "circle: '.' waits for '.' waits"),
        ("jobid,opid,mach,ptime\n1,1,1,5\n1,2,2,3\n2,1,2,4\n", None, "job=jobid,machine=mach,duration=ptime"),
        ("Job,M1,M2\nJ1,3,2\nJ2,x4,1\n", None, "line 3: the duration .*'x4'"),
        (f"{HEAD}\n{ROWS}", "due=Promised", "no column is headed 'Promised'"),
        (f"{HEAD}\n{ROWS}", "job=Order", "no column is headed 'Order'"),
        (f"{HEAD}\n{ROWS}", "machin=a", "Did you mean 'machine'"),
        (f"{HEAD}\n{ROWS}", "Job", "pairs keys with headings"),
        (f"{HEAD}\n{ROWS}", "unit=furlongs", "neither a heading nor a unit"),
        (
            lambda: book(ROUTES, [["Job", "O1", "O2"], ["J1", 3, 2], ["J3", 4, 7]]),
            None,
            "'J2' is on only one",
        ),
    ],
)
def test_a_doubt_is_refused_with_its_remedy(read, content, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(content, columns)
