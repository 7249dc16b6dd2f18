"""Small twins of files from public repositories. `inputs/expected.json` has the right reading of each."""

import json
import shlex
from pathlib import Path

import pytest

from solvers import load_instance
from solvers.errors import InputError
from solvers.files.formats.schedules import read_schedule
from solvers.problems.schedule import check_rows

INPUTS = Path(__file__).with_name("inputs")
EXPECTED = json.loads((INPUTS / "expected.json").read_text())
UNFAMILIAR = ("other-headings-a.csv", "routing-setup-a.csv")


def load(name):
    if name not in UNFAMILIAR:
        return load_instance(INPUTS / name).problem
    with pytest.raises(InputError, match="in this table") as raised:
        load_instance(INPUTS / name)
    (columns,) = shlex.split(str(raised.value).partition("--columns ")[2])
    return load_instance(INPUTS / name, columns=columns).problem


@pytest.mark.parametrize("name", EXPECTED)
def test_each_file_is_read_as_its_owner_means(name):
    expected = EXPECTED[name]
    problem = load(expected.get("instance", name))
    if "alternatives" in expected:
        steps = [
            [[(machine, time) for machine in own] for own, time in job] for job in expected["alternatives"]
        ]
        assert [[list(step) for step in job] for job in problem.alternatives] == steps
    else:
        assert problem.to_data()["jobs"] == expected["jobs"] and not problem.open_jobs
    dates = expected.get("weight_release_due") or [
        (1, *pair) for pair in zip(expected.get("release", ()), expected.get("due", ()), strict=True)
    ]
    assert list(problem.releases or ()) == [release for _, release, _ in dates]
    assert list(problem.due_dates or ()) == [(due, 0, weight) for weight, _, due in dates]
    if "instance" in expected:
        assert check_rows(problem, *read_schedule(INPUTS / name, problem)) == expected["optimum"]
