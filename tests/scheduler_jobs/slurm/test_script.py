"""What `--slurm` decides without Slurm."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from cluster.slurm.ending import Reason
from scheduler_jobs.slurm import job
from solvers.errors import Failure
from tests.scheduler_jobs.harness import scalar, submit

SUBMIT = ["submit", "--name=it's mine", "--instances=ta01", "--solver=ists", "--time-limit=1s"]


def directives(script):
    return [line.removeprefix("#SBATCH ") for line in script.splitlines() if line.startswith("#SBATCH")]


def test_a_dry_run_prints_the_script_with_the_users_options_and_starts_nothing(makespan, tmp_path):
    code, script, said = makespan(
        *SUBMIT, "--slurm", "--nodes 8 -t1:00:00 --comment 'two words'", "--dry-run"
    )
    assert code == 0 and "10 runs" in said and not (tmp_path / "home/postgres").exists()
    assert {"--exclusive", "--mem=0", "--no-kill", "--requeue"} < set(directives(script))
    assert directives(script)[-3:] == ["--nodes 8", "-t1:00:00", "--comment 'two words'"]
    assert script.startswith("#!/bin/sh\n") and f"exec {sys.executable} " in script
    unshared = subprocess.run(["sh"], input=script, capture_output=True, text=True)
    assert unshared.returncode == 1 and "must share that folder" in unshared.stderr


@pytest.mark.parametrize(
    ("options", "dropped"),
    [
        ("--mem-per-cpu=2G", {"--mem=0"}),
        ("-n 64", {"--exclusive", "--mem=0"}),
        ("--no-requeue", {"--requeue"}),
    ],
)
def test_a_default_gives_way_to_an_option_that_it_contradicts(makespan, options, dropped):
    plain, chosen = (makespan(*SUBMIT, "--slurm", text, "--dry-run")[1] for text in ("", options))
    assert set(directives(plain)) - set(directives(chosen)) == dropped


def test_the_script_holds_no_url_and_does_not_run_without_it(makespan, database, url):
    submit(database)
    code, script, _ = makespan("resume", "c", "--slurm=-N2", "--dry-run")
    assert code == 0 and "postgresql://" not in script
    without = subprocess.run(["/bin/sh"], input=script, capture_output=True, text=True, env={})
    assert without.returncode != 0 and "MAKESPAN_DATABASE_URL: must reach the job" in without.stderr
    assert scalar(url, "SELECT fence FROM campaigns") == 0


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--slurm=8"], 2, "'8' in --slurm is no option"),
        (["--slurm=--nodes=8 other.sh"], 2, "'other.sh' in --slurm is no option"),
        (["--slurm=--comment 'open"], 2, "no closing quotation"),
        (["--slurm=--comment 'a\nb'"], 2, "control character"),
        (["--slurm=-a1-4"], 2, "takes no --array"),
        (["--slurm=-N2", "--detach"], 2, "takes no --detach"),
        (["--slurm=-N2"], 1, "needs sbatch"),
    ],
)
def test_a_bad_request_stores_nothing(makespan, monkeypatch, tmp_path, arguments, code, message):
    monkeypatch.setenv("PATH", str(tmp_path))
    found, _, said = makespan(*SUBMIT, *arguments)
    assert found == code and message in said and not (tmp_path / "home/postgres").exists()


@pytest.mark.parametrize(
    ("reason", "seconds", "refusal"),
    [
        (Reason.TIME_LIMIT, 6, None),
        (None, 6, None),
        (Reason.TIME_LIMIT, 5, "no progress within its time limit"),
        (None, 5, "no progress before its coordinator ended"),
        (Reason.SIGNALLED, 6, "it was told to"),
    ],
)
def test_a_job_is_requeued_only_if_it_got_somewhere_and_nobody_ended_it(reason, seconds, refusal):
    before, after = (SimpleNamespace(campaign="c", done=1, failed=0, cpu_seconds=s) for s in (5, seconds))
    requeues = []
    ending = SimpleNamespace(requeue=lambda: requeues.append(True))
    if refusal:
        with pytest.raises(Failure, match=refusal):
            job._go_on(before, after, reason, ending)
    else:
        assert job._go_on(before, after, reason, ending) == 0
    assert len(requeues) == (refusal is None)


def test_a_job_whose_nodes_are_too_narrow_for_a_run_fails_at_once(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "4(x32),8")
    job._require_wide_node(SimpleNamespace(campaign="c", cores_per_run=8))
    with pytest.raises(Failure, match="needs 16 cores, and the job's largest node gives 8"):
        job._require_wide_node(SimpleNamespace(campaign="c", cores_per_run=16))
