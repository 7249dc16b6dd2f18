"""`import makespan`."""

import subprocess
import sys

import pytest

import makespan
import scheduler_jobs
import solvers
import solvers.catalogue


def test_every_name_of_the_packages_is_offered():
    for package in (solvers, scheduler_jobs):
        for name in package.__all__:
            assert getattr(makespan, name) is getattr(package, name)
    assert makespan.random_shop is solvers.catalogue.random_shop
    assert makespan.workflow_shop is solvers.catalogue.workflow_shop
    assert [getattr(makespan, name).__name__ for name in dir(makespan)] == sorted(makespan.__all__)
    assert not hasattr(makespan, "taillard_problem")


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("file", ["solvers.py", "solvers/__init__.py"])
@pytest.mark.parametrize("program", ["from makespan import solve", "from scheduler_jobs import submit"])
def test_a_file_that_hides_a_package_is_named(tmp_path, file, program):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    assert f"ImportError: {tmp_path / file} hides" in python(tmp_path, "-c", program).stderr


@pytest.mark.parametrize("file", ["solvers.py", "cluster.py"])
def test_the_command_names_it_too(tmp_path, monkeypatch, file):
    monkeypatch.setenv("MAKESPAN_HOME", str(tmp_path))
    (tmp_path / file).touch()
    command = python(tmp_path, "-m", "scheduler_jobs", "cluster", "stop")
    assert command.returncode == 2 and command.stderr.startswith(f"Error: {tmp_path / file} hides")


def test_what_needs_no_cluster_package_works_without_it(tmp_path):
    (tmp_path / "cluster.py").touch()
    program = "import makespan; print(makespan.random_shop(3, 2, 1).duration.size)"
    assert python(tmp_path, "-c", program).stdout == "6\n"
    assert python(tmp_path, "-m", "scheduler_jobs", "--help").returncode == 0
