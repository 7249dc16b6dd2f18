import re

import pytest

from solvers.files.catalogue import known_bounds, load_instance
from solvers.files.formats.schedules import read_schedule
from solvers.problems.schedule import check_rows
from tests.support import ROOT, shared

RECORDS = sorted((ROOT / "docs" / "records").iterdir())


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.name)
def test_a_record_is_valid_and_beats_the_published_one(path):
    name, makespan = path.name.removesuffix(".json.gz").rsplit("-", 1)
    file = f"large/{name}.zip" if name.startswith("tai") else f"flexible/{name}.txt"
    problem = load_instance(shared(f"instances/{file}")).problem
    assert check_rows(problem, *read_schedule(path, problem)) == int(makespan) < known_bounds(problem).upper


def test_the_page_lists_every_record_with_its_makespan():
    listed = re.findall(r"\[([\d,]+)\]\(records/(.+)\)", (ROOT / "docs" / "records.md").read_text())
    assert sorted(file for _, file in listed) == [path.name for path in RECORDS]
    assert all(file.endswith(f"-{makespan.replace(',', '')}.json.gz") for makespan, file in listed)
