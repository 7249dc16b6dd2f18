"""The suite's core once more, with kernels compiled to check every index."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.recompiles

MANY_BLOCKS = (
    "tests/solvers/algorithms/ists_sgs_hybrid/test_sgs.py"
    "::test_machines_of_one_block_and_of_many_up_to_the_limit"
)
KEPT_TREE = "tests/solvers/algorithms/ijar_brucker/test_brucker.py::test_proves_the_optimum_of_brute_force"
EVERY_TYPE = "tests/solvers/algorithms/lcg/test_lcg.py::test_types_and_mixtures_against_brute_force"
FULL_ARRAYS = "tests/solvers/engines/learning/test_clauses.py::test_an_array_that_fills_up_loses_nothing"
REINSERTIONS = "tests/solvers/algorithms/memetic/test_flexible.py::test_every_move_leaves_a_valid_schedule"
CHOICES = "tests/solvers/algorithms/lcg/test_plans.py::test_a_search_with_choices_repeats_however_it_is_cut"
CERTIFICATES = (
    "tests/solvers/engines/certificates/test_writing.py::test_a_bound_short_of_a_proof_is_confirmed"
)
WIDE = "tests/solvers/running/test_cores.py::test_one_result_however_it_is_run_and_cut[large]"
OUT_OF_BOUNDS = (
    "from solvers.engines.compiling.random import below, new_generator; below(new_generator(0)[:0], 5)"
)


def checked_python(*arguments):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=1200)


@pytest.mark.slow
def test_a_bad_index_would_be_caught():
    assert "IndexError" in checked_python("-c", OUT_OF_BOUNDS).stderr


@pytest.mark.slow
def test_no_kernel_reads_or_writes_outside_an_array():
    result = checked_python(
        "-m",
        "pytest",
        "-qx",
        "-k",
        "not (cpsat or mip or square or uneven or repeated or lds or dds)",
        "tests/solvers/running/suite/test_answers.py",
        MANY_BLOCKS,
        KEPT_TREE,
        EVERY_TYPE,
        FULL_ARRAYS,
        REINSERTIONS,
        CHOICES,
        CERTIFICATES,
        WIDE,
    )
    assert result.returncode == 0, result.stdout + result.stderr
