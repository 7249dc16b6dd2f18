"""What the speed and the freshness of the kernels rest on."""

import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from solvers.engines.compiling import cache
from solvers.engines.compiling.jit import inline
from solvers.engines.compiling.random import below, new_generator
from tests.support import ROOT


def test_numba_still_honours_the_private_flag_that_turns_reference_counts_off():
    @inline
    def allocate():
        return np.zeros(3).sum()

    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: allocate())()


def test_the_cache_folder_changes_with_a_callee_in_another_file(tmp_path, monkeypatch):
    def folder(version, callee, unrelated):
        package = tmp_path / version / "solvers"
        package.mkdir(parents=True)
        (package / "caller.py").write_text("from solvers.middle import (\n    helper,\n)\n")
        (package / "middle.py").write_text("from solvers import callee\n")
        (package / "callee.py").write_text(callee)
        (package / "unrelated.py").write_text(unrelated)
        monkeypatch.setattr(cache, "_PACKAGES_ROOT", package.parent)
        return cache.cache_folder(package / "caller.py")

    assert folder("a", "x = 1", "") == folder("b", "x = 1", "y = 1") != folder("c", "x = 2", "")


@pytest.mark.slow
def test_only_the_first_process_compiles_and_says_so_and_is_not_charged(tmp_path, monkeypatch):
    monkeypatch.setenv("MAKESPAN_CACHE", str(tmp_path))
    program = """
import time
from solvers.engines.compiling.compilation import announce, on_compilation, search_seconds
from solvers.engines.compiling.random import below, new_generator
generator = new_generator(1)
with on_compilation(announce):
    began, searched = time.process_time(), search_seconds()
    below(generator, 5)
    print(1 - (search_seconds() - searched) / (time.process_time() - began))
"""
    shutil.copytree(ROOT / "solvers", tmp_path / "elsewhere/solvers")
    first, second = (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=place)
        for place in (ROOT, tmp_path / "elsewhere")
    )
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert 0.5 < float(first.stdout) <= 1


@pytest.mark.slow
def test_a_kernel_waits_only_to_compile_and_only_for_its_own_module(tmp_path, monkeypatch):
    monkeypatch.setenv("MAKESPAN_CACHE", str(tmp_path))
    program = """
from solvers.engines.graph import relinking
from solvers.engines.compiling import cache
from solvers.engines.compiling import random
from filelock import FileLock, Timeout
from pathlib import Path
for module in (random, relinking):
    folder = cache.cache_folder(Path(module.__file__))
    cache.folder_lock(folder).timeout = 0
    with FileLock(cache.folder_lock(folder).lock_file, thread_local=False):
        try:
            print(random.below(random.new_generator(1), 1))
        except (Timeout, RuntimeError):
            print("waits")
"""
    for expected in ("waits\n0\n", "0\n0\n"):  # the second process finds the kernel compiled
        assert subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT) == expected


def test_code_that_another_host_stored_under_the_same_number_is_not_loaded(tmp_path):
    ours, theirs = (cache.KernelFiles(str(tmp_path / host), "kernel", 0) for host in "ab")
    for files, host in ((ours, "a"), (theirs, "b")):
        (tmp_path / host).mkdir()
        files.save(f"processor {host}", f"code {host}")
    assert ours.load("processor a") == "code a"
    shutil.copy(tmp_path / "b/kernel.1.nbc", tmp_path / "a")
    assert ours.load("processor a") is None


def test_draws_cover_their_range_evenly():
    generator = new_generator(0)
    counts = np.bincount([below(generator, 5) for _ in range(5000)])
    assert len(counts) == 5 and counts.min() > 900


def test_a_helper_is_compiled_once_whatever_constants_it_is_given():
    twice = inline(lambda value: 2 * value)
    assert numba.njit(lambda value: twice(1) + twice(2) + twice(value))(3) == 12
    assert len(twice.signatures) == 1
