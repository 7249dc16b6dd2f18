"""Alternative machines, downtime, fixed operations and waiting jobs, in texts and JSON."""

import json

import pytest

from solvers import load_instance
from solvers.errors import InputError
from solvers.files.formats import native
from solvers.problems.model import Problem
from tests.solvers.files.formats.samples import mutations, reader

SHOP = Problem([[[(0, 25), (1, 37)], (1, 24)], [(0, 45), [(0, 21), (1, 65)]]])
BODY = "2 2 1 25 2 37 1 2 24\n2 1 1 45 2 2 65 1 21\n"
OPTIONS = [(0, 0, 25), (0, 1, 37), (1, 1, 24), (2, 0, 45), (3, 0, 21), (3, 1, 65)]


def fjsplib(precedences=((0, 1), (2, 3)), **keys):
    operations = [
        {"operation": at, "option": 0, "machine": machine, "duration": time} for at, machine, time in OPTIONS
    ]
    pairs = [{"before": before, "after": after, "job": 0} for before, after in precedences]
    return json.dumps(
        {"instance": "a", "format": "fajsp", "operations": operations, "precedences": pairs, **keys}
    )


def own(operation, job=None, **keys):
    jobs = [{"operations": [operation], **(job or {})}]
    return json.dumps({"format": "makespan", "version": 1, "jobs": jobs, **keys})


SAMPLES = {
    "a decimal": "2 2 1.5\n" + BODY,
    "a decimal comma": "2\t2\t1,5\n" + BODY,
    "a whole number": "2 2 2\n" + BODY,
    "no third number": "2 2\n" + BODY,
    "wrapped": "2 2 1.5\n" + BODY.replace(" 1 2 24", "\n1 2 24"),
    "from zero": "2 2\n2 2 0 25 1 37 1 1 24\n2 1 0 45 2 1 65 0 21\n",
    "FJSPLib": fjsplib(),
    "matrices": json.dumps(
        {"durations": [[[25, 37], 24], [45, [21, 65]]], "machines": [[[0, 1], [1]], [[0], [0, 1]]]}
    ),
    "OPL": "Params = <2, 2>;\nOps = {<0,1,0>, <1,1,1>, <3,2,1>, <2,2,0>};\nModes = {"
    + ",".join(f"<{at},{machine + 1},{time}>" for at, machine, time in OPTIONS)
    + "};",
    "our own": native.write(SHOP),
}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_holds_the_same_shop_and_survives_mutation(read, sample):
    assert read(SAMPLES[sample])[0].problem == SHOP
    for content in mutations(SAMPLES[sample].encode(), 30):
        try:
            assert read(content)[0].problem.size
        except InputError as error:
            assert "shop.txt: " in str(error)


def test_precedences_that_join_make_jobs_wait(read):
    problem = read(fjsplib([(0, 1), (1, 3), (2, 3)]))[0].problem
    assert ([*map(len, problem.jobs)], problem.after) == ([2, 1, 1], ((), (), (0, 1)))


def test_a_tiny_file_that_fits_two_formats_says_so_unless_its_name_tells(read, tmp_path):
    text = "1 2\n1 1 1 5\n"
    (member,) = read(text)
    assert member.problem.size == 2 and "--format flexible" in member.remarks[-1]
    (tmp_path / "a.fjs").write_text(text)
    assert load_instance(tmp_path / "a.fjs").problem == Problem([[(0, 5)]])


def test_our_json_holds_all_four_in_decimals(read):
    operation = {"alternatives": [{"machine": 1, "duration": 2.5}, {"machine": 0, "duration": 3}], "start": 1}
    jobs = [{"operations": [operation]}, {"after": [0], "operations": [{"machine": 0, "duration": 1}]}]
    problem = read(own({}, jobs=jobs, downtime=[{"machine": 1, "start": 4, "end": 4.25}]))[0].problem
    assert problem == Problem(
        [[[(0, 300), (1, 250)]], [(0, 100)]],
        time_places=2,
        fixed=[(0, 0, 100)],
        after=[[], [0]],
        downtime=[(1, 400, 425)],
    )
    assert read(native.write(problem))[0].problem == problem


ONE = {"machine": 0, "duration": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("2 2 1.5\n" + BODY.replace("2 24", "3 24"), "line 2: job 1, operation 2: machine 3 is not among"),
        ("2 2 1.5\n" + BODY.replace(" 21", ""), "line 3: .*ends too soon.*flexible format"),
        ("2 2 1.5\n" + BODY.replace("2 37", "1 37"), "line 2: .*two durations, 25 and 37"),
        ("3 2 1.5\n" + BODY, "gives 3 jobs, but only 2"),
        (fjsplib([(0, 1), (1, 0)]), "circle"),
        (fjsplib([(0, 9)]), "there is no operation 9"),
        (fjsplib(setups=[]), "'setups' is not part"),
        (own({**ONE, "alternatives": [ONE]}), 'takes no "machine"'),
        (own({"alternatives": []}), '"alternatives" is empty'),
        (own({"alternatives": [{"machine": 0}]}), 'operation 0, alternative 0: "duration" is missing'),
        (own(ONE, {"after": [0]}), "circle"),
        (own(ONE, downtime=[{"machine": 0, "start": 2.5, "end": 1}]), "ends at 1, before it starts at 2.5"),
        (own(ONE, clock={"unit": "moons"}), "the clock's unit"),
    ],
)
def test_errors_give_the_place_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
