import hashlib

import pytest

from solvers.errors import InputError
from solvers.problems.model import Problem

SHOP = Problem([[(2, 3), (0, 0)], [(2, 4)]])


def test_arrays_number_the_operations_job_by_job():
    assert (SHOP.size, SHOP.horizon, SHOP.machine_count) == (3, 7, 3)
    arrays = SHOP.job, SHOP.job_offset, SHOP.machine, SHOP.duration
    assert [array.tolist() for array in arrays] == [[0, 0, 1], [0, 2, 3], [2, 0, 2], [3, 0, 4]]


def test_the_digest_never_changes():
    assert SHOP.digest == hashlib.sha256(b'{"jobs":[[[2,3],[0,0]],[[2,4]]]}').hexdigest()
    assert Problem.from_data(SHOP.to_data()) == SHOP


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        ([], "no jobs"),
        ([[(0, 1)], []], "job 1 has no operations"),
        ([[(0, 1.5)]], "whole numbers"),
        ([[(0, 1, 2)]], "whole numbers"),
        ([[(-1, 1)]], "machine -1"),
        ([[(0, -1)]], "negative"),
        ([[(0, 2**53), (0, 1)]], "add up to"),
    ],
)
def test_bad_problems_are_refused(jobs, cause):
    with pytest.raises(InputError, match=cause):
        Problem(jobs)
