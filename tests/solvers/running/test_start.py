import json

import numpy as np
import pytest

import solvers
from solvers.files.formats.text import json_text
from tests.variants import TYPES, random_variant

SHOP = solvers.Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_a_run_from_a_file_is_never_worse_than_it(kind, tmp_path):
    problem = random_variant(1, TYPES[kind], 10, 8, longest=99)
    good = solvers.solve(problem, time_limit=0.1)
    data = good.to_data()
    (tmp_path / "good.json").write_text(json_text(data | {"schedule": data["schedule"][::-1]}))
    cold = solvers.solve(problem, work_limit=1, seed=2)
    assert cold.objective is None or cold.objective > good.objective
    for start in (tmp_path / "good.json", good, good.starts, np.array(good.starts)):
        result = solvers.solve(problem, work_limit=1, seed=2, start=start)
        assert solvers.check(problem, result.starts) == result.objective <= good.objective


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([0, 3, 0, 4], "does not fit this instance.*overlaps"),
        ([0, 4], "expected 4 start times"),
        ([0, 2**60, 0, 4], "ends too late"),
        ("no-such-file.json", "no-such-file.json: cannot be read"),
    ],
)
def test_a_start_that_is_no_schedule_is_bad_input(start, message):
    with pytest.raises(solvers.InputError, match=message):
        solvers.solve(SHOP, start=start)


def test_a_file_s_own_objective_is_not_believed(tmp_path):
    data = solvers.solve(SHOP, "tabu", work_limit=9).to_data()
    (tmp_path / "s.json").write_text(json.dumps(data | {"objective": 1}))
    assert solvers.solve(SHOP, "tabu", work_limit=1, start=str(tmp_path / "s.json")).objective == 6
