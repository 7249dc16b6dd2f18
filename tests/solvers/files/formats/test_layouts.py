"""Texts and arrays in the layouts that people keep."""

import io
import json
import pickle

import numpy as np
import pytest

from solvers.errors import InputError
from solvers.problems.model import Problem
from tests.solvers.files.formats.samples import mutations, reader

JOBS = [
    [(0, 7), (1, 4), (2, 9)],
    [(2, 5), (0, 11), (1, 6)],
    [(1, 8), (2, 12), (0, 4)],
    [(0, 3), (2, 5), (1, 13)],
]
SHOP = Problem(JOBS)
TIMES = [[time for _, time in job] for job in JOBS]
ROUTES = [[machine for machine, _ in job] for job in JOBS]
FROM_ONE = [[machine + 1 for machine in route] for route in ROUTES]
BY_MACHINE = [[time for _, time in sorted(job)] for job in JOBS]
PAIRS = [[number for pair in job for number in pair] for job in JOBS]
FLOW = Problem(map(enumerate, TIMES))
COLUMNS = list(zip(*TIMES, strict=True))


def rows(matrix, label="", mark=" "):
    return "".join(
        label.format(at, at + 1) + mark.join(map(str, row)) + "\n" for at, row in enumerate(matrix)
    )


def flat(matrix):
    return [number for row in matrix for number in row]


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, np.array(array, **options))
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


JOB_SHOPS = {
    "no header": rows(PAIRS),
    "no header, with commas": rows(PAIRS, mark=","),
    "no header, from one": rows([[n + 1 - at % 2 for at, n in enumerate(row)] for row in PAIRS]),
    "a bound": "4 3 40\n" + rows(PAIRS),
    "two bounds": "4 3 38 40.0\n" + rows(PAIRS),
    "sizes on two lines": "4\n3\n" + rows(PAIRS),
    "job numbers": "4 3\n" + rows(PAIRS, "{1} "),
    "job labels": "Shop\n" + rows(PAIRS, "Job {0}: "),
    "lengths": "4 3\n" + rows(PAIRS, "3 "),
    "sizes in comments": "# jobs: 4\n# machines = 3\njob m t m t m t\n--- ---\n" + rows(PAIRS, "{0} "),
    "routes first": "4 3\n" + rows(FROM_ONE) + rows(TIMES),
    "labels": "4 3\nMachine sequence:\n" + rows(ROUTES) + "Processing times:\n" + rows(TIMES),
    "labelled rows": "4 3\nDurations\nO1 O2 O3\n"
    + rows(TIMES, "J{1} ")
    + "Routes\n"
    + rows(FROM_ONE, "J{1} "),
    "matrices alone": "Times\n" + rows(TIMES) + "\nMachines\n" + rows(FROM_ONE),
    "labelled by machine": "4 3\n# times by machine\n" + rows(BY_MACHINE) + "# routes\n" + rows(ROUTES),
    "by machine": "4\n3\n40\n" + rows(BY_MACHINE) + rows(FROM_ONE),
    "JSON matrices": json.dumps(
        {"n_jobs": 4, "optimum": 40, "machines": FROM_ONE, "processing_times": TIMES}
    ),
    "JSON pairs": json.dumps({"name": "a", "jobs": JOBS}),
    "JSON under a name": json.dumps({"seed": 1, "instance": {"times": TIMES, "routes": ROUTES}}),
    "JSON list": json.dumps([TIMES, ROUTES]),
    "JSON pairs the other way": json.dumps([[pair[::-1] for pair in job] for job in JOBS]),
    "dzn, flat": f"% a\nn = 4; m = 3;\nmc = array2d(J, M, {flat(FROM_ONE)});\n"
    f"d = array2d(1..n, 0..m-1, {flat(TIMES)});",
    "dzn, bars": f"dur = [|{rows(TIMES, mark=',').replace(chr(10), '|')}];\nmach = {ROUTES}",
    "dzn, pairs": f"job = array3d(1..4, 1..3, 1..2, {flat(PAIRS)});",
    "OPL": "/* a\nb */ nbJobs = 4; // c\nOps = "
    + str(JOBS).replace("(", "<").replace(")", ">").replace(",", "")
    + ";",
    "npy": npy([TIMES, FROM_ONE]),
    "npy of floats": npy([[ROUTES, TIMES]], dtype=">f4", order="F"),
    "npy of pairs": npy(JOBS, dtype=np.uint8),
}


@pytest.mark.parametrize("layout", JOB_SHOPS)
def test_each_layout_holds_the_same_shop(read, layout):
    (member,) = read(JOB_SHOPS[layout])
    assert member.problem == SHOP


@pytest.mark.parametrize("layout", JOB_SHOPS)
def test_a_mutated_file_gives_an_instance_or_a_clear_error(read, layout):
    content, refused = JOB_SHOPS[layout], 0
    for mutated in mutations(content if isinstance(content, bytes) else content.encode(), 25):
        try:
            assert read(mutated)[0].problem.size
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("pack", [lambda *pair: "4 3\n" + "".join(map(rows, pair)), lambda *pair: npy(pair)])
def test_the_order_of_bare_times_is_never_assumed_in_silence(read, pack):
    (member,) = read(pack(BY_MACHINE, FROM_ONE))
    assert member.problem != SHOP and "--format times-by-machine" in member.remarks[0]
    (member,) = read(pack(BY_MACHINE, FROM_ONE), "times-by-machine")
    assert (member.problem, member.remarks) == (SHOP, [])


def test_an_array_of_several_instances_is_a_collection(read):
    assert [one.problem for one in read(npy([[TIMES, ROUTES], [TIMES, [[0, 1, 2]] * 4]]))] == [SHOP, FLOW]


def test_a_pickle_is_never_loaded(read, monkeypatch):
    content = npy([{"a": 1}], dtype=object)
    monkeypatch.setattr(pickle, "load", pytest.fail)
    with pytest.raises(InputError, match="pickled"):
        read(content)


@pytest.mark.parametrize(
    ("content", "format"),
    [
        ("4 3\n" + rows(COLUMNS), None),
        ("4 3\n" + rows(COLUMNS), "flowshop"),
        ("4 3\n" + rows(TIMES), "flowshop"),
        ("A permutation flow shop\n4 3\n" + rows(TIMES), None),
        ("3 4\n" + rows(COLUMNS), "flowshop-by-machine"),
        (rows(TIMES), "flowshop-by-job"),
        (rows(COLUMNS), "flowshop"),
        ("4 3\n" + rows(flat(enumerate(job)) for job in TIMES), "flowshop"),
        (("number of jobs, seed :\n4 3 8736 60 50\nprocessing times :\n" + rows(COLUMNS)) * 2, None),
        (f"nbJobs = 4; nbMchs = 3; OpDurations = {TIMES};", "flowshop"),
        (npy(TIMES), "flowshop-by-job"),
    ],
)
def test_a_flow_shop_lies_either_way_and_may_overtake(read, content, format):
    for member in read(content, format):
        assert member.problem == FLOW and "jobs may overtake" in member.remarks[0]


def test_a_square_matrix_names_its_other_readings(read):
    square = "3 3\n" + rows(TIMES[:3])
    (member,) = read(square)
    assert member.problem.open_jobs == (0, 1, 2) and "--format flowshop" in member.remarks[0]
    assert read(square, "openshop")[0].remarks == []
    (member,) = read(square, "flowshop")
    assert member.problem.jobs[0] == ((0, 7), (1, 5), (2, 8)) and "flowshop-by-job" in member.remarks[1]
    by_job = Problem(map(enumerate, TIMES[:3]))
    assert read(square, "flowshop-by-job")[0].problem == by_job
    assert read("# flow shop; rows are jobs, columns machines\n" + square)[0].problem == by_job


def test_taillards_open_shops_are_read_by_machine(read):
    text = f"4 3 1 2 50 40\nprocessing times :\n{rows(TIMES)}machines :\n{rows(FROM_ONE)}"
    assert read(text, "openshop")[0].problem == Problem(map(enumerate, BY_MACHINE), open_jobs=range(4))


@pytest.mark.parametrize(
    ("format", "ending"), [("weight-release-due", "2 1 18"), ("release-due-weight", "1 18 2")]
)
def test_the_due_date_is_the_number_that_is_large_enough(read, format, ending):
    (member,) = read("4 3\n" + rows(PAIRS).replace("\n", f" {ending}\n"))
    assert member.problem == SHOP.replaced(releases=[1] * 4, due_dates=[(18, 0, 2)] * 4)
    assert member.remarks[0].startswith(f"read in the {format} format") and "beck-refalo" in member.remarks[0]


@pytest.mark.parametrize(
    ("content", "seen"),
    [
        ("4 3\n" + rows(PAIRS).replace("\n", " 50\n"), "1 line of 2 numbers, then 4 lines of 7 numbers"),
        (rows(TIMES), "4 lines of 3 numbers"),
        (rows([row[::-1] for row in PAIRS]), "4 lines of 6 numbers"),
        ("Dear Sam\nhere is the shop\n", "2 lines of text"),
        ('{"shop": {"a": 1}, "b": 2}', "the names 'shop', 'b'"),
        (npy([1, 2, 3]), r"shape \(3,\)"),
    ],
)
def test_where_no_format_fits_no_line_is_blamed(read, content, seen):
    with pytest.raises(InputError, match=f"shop.txt: no format fits.*{seen}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("4 3 40\n" + rows(PAIRS).replace("11", "1x"), "line 3: .*'1x'"),
        ("# jobs: 5\n" + rows(PAIRS), "5 jobs, but 4 lines"),
        ("6 3\n" + rows(PAIRS[:3]), "gives 6 jobs, but only 3"),
        ("4 3\nSetup times\n" + rows(TIMES) + rows(ROUTES), "line 2: .*neither times nor machines"),
        (
            json.dumps({"times": TIMES, "machines": ROUTES, "release": [0, 1, 2, 3]}),
            "'release' may hold a constraint",
        ),
        (json.dumps({"times": TIMES[:3], "machines": ROUTES}), "3 rows of times, but 4"),
        (json.dumps({"times": TIMES}), "Give --format flowshop or --format openshop"),
        ("d = [1, 2;\nm = [", "line 1: expected a value"),
        (npy([TIMES, ROUTES])[:-8], "length is not that of an array"),
        (npy([[[1.5]], [[0]]]), "whole numbers"),
    ],
)
def test_a_fault_in_a_known_layout_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
