"""The formats of the problem types beyond the job shop."""

import json
from decimal import Decimal

import pytest

from solvers import load_instance, save_instance
from solvers.errors import InputError
from solvers.files.catalogue import expand_instances
from solvers.files.formats.instances import read_members
from solvers.problems.model import Problem
from solvers.problems.summary import problem_type
from tests.solvers.files.formats.samples import SHOP, VARIANTS, reader
from tests.support import shared
from tests.variants import random_mixture

TEXT = {format: text for format, (text, _) in VARIANTS.items()}
ROUTES = "2 2\n0 3 1 2 {}\n1 4 0 1 {}\n"


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def own(operation=None, job=None, **keys):
    first = {"operations": [{"machine": 0, "duration": 3, **(operation or {})}], **(job or {})}
    jobs = [first, {"operations": [{"machine": 0, "duration": 1}]}]
    return json.dumps({"format": "makespan", "version": 1, "jobs": jobs, **keys})


@pytest.mark.parametrize("format", VARIANTS)
def test_each_is_told_by_content_however_it_is_saved(read, format):
    text, problem = VARIANTS[format]
    assert read(text, format)[0].problem == problem
    for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
        for line_end in ["\n", "\r\n", "\r"]:
            assert read(text.rstrip().replace("\n", line_end).encode(encoding))[0].problem == problem
    if format != "makespan":
        assert (
            read("Our shop\n\n" + text.replace(" ", "\t").replace("\n", " # a note\n\n"))[0].problem
            == problem
        )


@pytest.mark.parametrize(
    ("text", "formats"),
    [
        ("2 2\n0 3\n1 4\n", ("openshop", "standard")),
        (ROUTES.format("9 0 2", "8 4 1"), ("beck-refalo", "morton-pentico")),
        (ROUTES.format("90 30 2", "80 40 1"), ("beck-refalo", "morton-pentico")),
        (ROUTES.format("9 0 2.5", "8 0 1"), ("beck-refalo", "morton-pentico")),
    ],
)
def test_a_file_that_could_be_two_formats_asks_which(read, text, formats):
    with pytest.raises(InputError, match="Give --format {} or --format {}".format(*formats)):
        read(text)
    first, second = (read(text, format)[0].problem for format in formats)
    assert first != second


@pytest.mark.parametrize("format", ["beck-refalo", "morton-pentico"])
def test_a_choice_by_resemblance_is_announced(read, format):
    (remark,) = read(TEXT[format])[0].remarks
    assert remark.startswith(f"read in the {format} format") and "--format" in remark
    assert read(TEXT[format], format)[0].remarks == []


def test_a_folder_draws_one_remark(tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr("solvers.files.catalogue.specs.warn", lambda *parts: warnings.append(parts))
    for name in "abc":
        (tmp_path / name).write_text(TEXT["beck-refalo"])
    assert len(expand_instances([tmp_path])) == 3
    assert [files for files, _ in warnings] == [f"{tmp_path / 'a'} and 2 more"]


def test_costs_are_never_rounded(read):
    (member,) = read(ROUTES.format("2 0.1 123456.123456789012", "1 0 1"))
    assert member.problem.due_dates[0] == (2, Decimal("0.1"), Decimal("123456.123456789012"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("3 3\n5 6 7\n8 9\n5 6 7\n", "line 3: expected 3 durations, but found 2 .*openshop"),
        ("2 3\n5 6 7\n8 -9 1\n", "line 3: the duration -9 is negative"),
        ("3 3\n5 6 7\n8 9 1\n", "line 1: the header gives 3 jobs, but only 2"),
        ("2 2\n7 0 3 1 2\n8 1 4 0 1\n", "line 2: .*5 numbers"),
        ("2 2\n0 3 9 1 2\n1 4 0 1 8 3 1\n", "5 numbers .*If it has due dates, give --format beck-refalo or"),
        (ROUTES.format("9 1 2", "-8 1 1"), "line 3: the due date -8 is negative"),
        (ROUTES.format("9 0 2,500", "8 1 1"), "line 2: a cost is a number .*'2,500'"),
        (ROUTES.format("9 0 -2.5", "8 1 1"), "line 2: a cost is a number"),
        (ROUTES.format("9 0 0.1234567890123", "8 1 1"), "line 2: .*12 decimal places"),
        (TEXT["beck-refalo"] + "823\n", "line 4: .*more follows"),
        (TEXT["timelag"].partition("TL=")[0], "no `TL=` line"),
        (TEXT["timelag"].rstrip().rpartition("\n")[0], "line 5: there are 2 jobs, but 1 lines of time lags"),
        (TEXT["timelag"].replace("1 2 0 0", "3 2 0 0"), "line 5: the least wait, 3, is above the most, 2"),
        (TEXT["timelag"].replace("1 2 0 0", "1 2"), "line 5: expected 4 time lags"),
        (TEXT["setup"].replace("3 1 1", "3 0 1"), "line 2: machine 0 is not between 1 and 2"),
        (TEXT["setup"].replace("3 1 1", "3 1 3"), "line 2: family 3 is not between 1 and 2"),
        (TEXT["setup"].replace("2 4 2 2", "3 4 2 2"), "line 3: .*the length 3 and 6 more"),
        (TEXT["setup"].replace("\n3 0\n", "\n3\n"), "line 6: expected 2 setup times"),
        (TEXT["setup"].partition("\n3 0")[0], "need 5 lines, but only 4"),
        (TEXT["setup"].replace("1 4 0", "1 2 0"), "line 8: .*only repeat each job's order"),
        (TEXT["setup"].replace("1 4 0", ""), "line 7: .*end too soon"),
        (TEXT["setup"].replace("\n1 2\n", "\n1 9\n"), "triangle inequality"),
        (own(version=2), "version 2 .*Upgrade makespan"),
        (own(version=None), '"version" is missing'),
        (own(format="other"), 'with "format": "makespan"'),
        (own(deadline=4), "the file: unknown key 'deadline'"),
        (own({"duraton": 1}), "job 0, operation 0: unknown key 'duraton'. Did you mean 'duration'"),
        (own({"duration": 1e-10}), '"duration" must be a number of at most 9 decimal places'),
        (own({"duration": -1.5}), 'job 0, operation 0: "duration" is negative: -1.5 '),
        (own({"duration": 1.5}, job={"release": -2}), 'job 0: "release" is negative: -2 '),
        (TEXT["makespan"].replace('"min_wait": 1', '"min_wait": 2.5'), "wait, 2.5, is above the most, 2 "),
        (TEXT["makespan"].replace("[3, 0]", "[-0.5, 0]"), "a setup time is negative: -0.5 "),
        (TEXT["makespan"].replace("[1, 2]", "[1, 9.5]"), "takes 9.5, but only 5.0 by way"),
        (own({"max_wait": 1}), "the job's last"),
        (own({"family": 0}), 'no "setups"'),
        (own({"family": 0}, setups={"times": [[1]]}), 'job 1, operation 0: "family" is missing'),
        (own(job={"open": "no"}), '"open" must be true or false'),
        (own(job={"release": -1}), "job 0: the release date is negative"),
        (own(job={"due": 1, "earliness_cost": 1, "tardiness_cost": 1}), 'job 1: "due" is missing'),
        (own(job={"due": 1, "earliness_cost": True}), '"earliness_cost" must be a number'),
        (own(job={"operations": []}), "job 0 has no operations"),
        (own(jobs=[[[0, 1]]]), "job 0 must be a JSON object"),
    ],
)
def test_errors_give_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"shop.txt: .*{cause}"):
        read(content)


def test_the_own_format_holds_every_mixture(tmp_path):
    exact = SHOP.replaced(due_dates=[(1, "1e-12", "12345.123456789012"), (2, 0, 7)])
    for problem in [SHOP, exact, *map(random_mixture, range(100))]:
        save_instance(problem, tmp_path / "a.json")
        assert load_instance(tmp_path / "a.json").problem.digest == problem.digest
    assert load_instance(tmp_path / "a.json", "json").problem == problem


@pytest.mark.parametrize(
    ("format", "types"),
    [
        ("openshop", {"open shop"}),
        ("setup", {"setup times"}),
        ("timelag", {"no-wait", "time lags"}),
        ("beck-refalo", {"earliness/tardiness"}),
        ("morton-pentico", {"earliness/tardiness"}),
    ],
)
def test_every_public_file_loads_without_a_format(format, types):
    problems = {path: read_members(path)[0].problem for path in shared(f"instances/{format}").iterdir()}
    assert set(map(problem_type, problems.values())) == types
    assert all(read_members(path, format)[0].problem == problem for path, problem in problems.items())


@pytest.mark.parametrize(("file", "beta"), [("la06_0_0", 0), ("la06_0_0,5", 0.5)])
def test_a_maximum_lag_gives_the_published_time_lags(file, beta):
    made = load_instance(shared("instances/jobshop/la06.txt"), max_lag=beta)
    assert made.problem == load_instance(shared(f"instances/timelag/{file}")).problem


def test_a_named_format_is_not_second_guessed(read):
    assert read("1 4\n0 3 1 2\n", "openshop")[0].problem == Problem([enumerate([0, 3, 1, 2])], open_jobs=[0])
    with pytest.raises(InputError, match="in the standard format"):
        read(TEXT["beck-refalo"], "standard")
