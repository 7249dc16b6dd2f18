"""Machine code for a processor without wide vectors gives the same results."""

import json
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.recompiles

RUN = [sys.executable, "-m", "scheduler_jobs", "solve", "ta01", "--solver=hybrid", "--work-limit=100000"]


@pytest.mark.slow
def test_a_generic_processor_repeats_a_run_of_tabu_and_tree_search(monkeypatch):
    def result():
        return json.loads(subprocess.check_output([*RUN, "--json"], cwd=ROOT)) | {"cpu_seconds": None}

    native = result()
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    assert result() == native
