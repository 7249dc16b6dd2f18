"""What only a real process shows: signals, pipes and imports."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import solvers
from solvers.running.available import available_cores
from tests.scheduler_jobs.harness import is_gone, wait_for
from tests.support import ROOT

# The command, with a line on standard error once it holds a schedule. It may then stall, as in a compiler.
ANNOUNCING = """
import sys, time
import solvers.api
from scheduler_jobs.cli import main

def search(*arguments, search=solvers.api.search, stall=int(sys.argv.pop(1))):
    results = search(*arguments)
    yield next(result for result in results if result.starts)
    print("Searching", file=sys.stderr, flush=True)
    time.sleep(stall)
    yield from results

solvers.api.search = search
main()
"""


@contextmanager
def python(*arguments, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=ROOT, env=os.environ | environment, **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def interrupt_at(process, announcement):
    assert any(line.startswith(announcement) for line in process.stderr)
    process.send_signal(signal.SIGINT)
    return process.communicate(timeout=120)


@pytest.mark.slow
@pytest.mark.parametrize("stall", ["0", "3600"])
def test_ctrl_c_prints_the_best_schedule_so_far(stall):
    with python(
        "-c", ANNOUNCING, stall, "solve", "ta41", "--solver", "tabu", "--time-limit", "1h", "--json"
    ) as process:
        out, message = interrupt_at(process, "Searching")
    result = json.loads(out)
    starts = [row["start"] for row in result["schedule"]]
    assert solvers.check(solvers.load_instance("ta41").problem, starts) == result["objective"]
    assert process.returncode == 0 and message == "Interrupted. This is the best schedule so far.\n"


@pytest.mark.slow
@pytest.mark.parametrize(("stall", "again"), [("6", False), ("3600", True)])
def test_a_certificate_outwaits_a_long_step_unless_ctrl_c_comes_again(stall, again, tmp_path):
    proof = tmp_path / "proof"
    arguments = "solve", "ta41", "--solver=lcg", "--time-limit=1h", f"--certificate={proof}"
    with python("-c", ANNOUNCING, stall, *arguments) as process:
        assert any(line.startswith("Searching") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert any(line.startswith("The certificate waits") for line in process.stderr)
        if again:
            process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=120)[1]
    assert (process.returncode, proof.exists(), "is not written" in message) == (again, not again, again)


@pytest.mark.slow
def test_ctrl_c_during_the_first_compilation(tmp_path):
    with python(
        "-m", "scheduler_jobs", "solve", "ta41", "--solver=tabu", MAKESPAN_CACHE=str(tmp_path)
    ) as process:
        out, message = interrupt_at(process, "Compiling")
    assert (process.returncode, out, message) == (130, "", "Interrupted before the first schedule.\n")


@pytest.mark.slow
def test_auto_has_a_schedule_before_it_compiles_and_its_helper_ends_with_it(tmp_path):
    with python("-m", "scheduler_jobs", "solve", "ta41", "--json", MAKESPAN_CACHE=str(tmp_path)) as process:
        assert "Compiling" in process.stderr.readline()
        helpers = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate(timeout=120)[0])["status"] == "feasible"
    assert len(helpers) == (available_cores() > 1)
    wait_for(lambda: all(map(is_gone, helpers)))


@pytest.mark.parametrize("arguments", [["--version"], ["instances", "list", "ta01"]])
def test_a_closed_pipe_is_no_crash(arguments):
    with python("-m", "scheduler_jobs", *arguments) as process:
        process.stdout.close()
        assert process.stderr.read() == ""
        assert process.wait() == 1


def test_help_imports_nothing_heavy():
    with python("-X", "importtime", "-m", "scheduler_jobs", "--help") as process:
        out, imports = process.communicate()
    modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "solve" in out and "typer" in modules
    assert not modules & {"numpy", "numba", "pydantic", "ray", "sqlalchemy"}
