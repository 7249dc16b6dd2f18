import os
import subprocess
import sys

from tests.support import ROOT


def test_no_kernel_reads_or_writes_outside_an_array():
    """Runs the suite's core again, with kernels compiled to check every index."""
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-qx", "-k", "not cpsat", "tests/solvers/contract/test_answers.py"],
        cwd=ROOT,
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert result.returncode == 0, result.stdout + result.stderr
