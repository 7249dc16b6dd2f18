"""Campaigns whose runs have several cores, or end with a certificate."""

import dataclasses
import json

import pytest

import makespan as library
from cluster.messages import Progress
from solvers.errors import InputError
from solvers.running.available import available_cores
from solvers.running.certifying import Certificate
from tests.scheduler_jobs.harness import InlinePool, query, results, run_inline, scalar, submit, wait_for
from tests.scheduler_jobs.test_going_on import at_step, continued, crash

pytestmark = pytest.mark.slow

WIDE = {"instances": ["ta22"], "solvers": ["memetic"], "runs": 1, "work_limit": 40_000, "cores_per_run": 2}
PROVING = {
    "instances": ["ta01", "ta22"],
    "solvers": ["auto"],
    "runs": 1,
    "work_limit": 2 * 10**8,
    "certificates": True,
}
VERDICTS = """
    SELECT instance, verified, verified_bound = lower_bound, verified_optimal FROM run_certificates
    WHERE campaign = %s ORDER BY 1
"""


def test_a_wide_run_is_the_same_after_a_crash_and_can_be_continued_and_repeated(database, url, makespan):
    for name, pool in ("calm", None), ("c", at_step(5, crash)):
        submit(database, name=name, **WIDE)
        run_inline(database, name, pool)
    assert results(url, "c") == results(url, "calm") and scalar(url, "SELECT max(attempts) FROM runs") == 2
    with pytest.raises(InputError, match="has 2 for --cores-per-run"):
        continued(work_limit=50_000, cores_per_run=1)
    continued(work_limit=50_000)
    run_inline(database, "long")
    assert scalar(url, "SELECT work FROM run_results WHERE campaign = 'long'") == 100_000
    assert makespan("rerun", "long")[0] == 0


def test_tables_say_when_widths_differ(database, makespan, analyze):
    for name, cores in ("one", 1), ("two", 2):
        submit(database, name=name, **WIDE | {"cores_per_run": cores, "work_limit": None, "time_limit": 0.05})
        run_inline(database, name)
    assert {("one", 1), ("two", 2)} <= {
        (row["campaign"], row["cores"]) for row in analyze("quality", "one", "two")
    }
    assert "on each of 2 cores" in analyze.said and "cores" not in analyze("quality", "one")[0]
    assert "(2 cores)" in makespan("analyze", "compare", "one", "two", "--format=csv")[1]
    assert max(row["cpu_seconds"] for row in analyze("curve", "two")) == pytest.approx(0.1)
    assert makespan("report", "one", "two", "--output=report")[0] == 0


def test_what_cannot_run_so_is_refused(database, url, makespan):
    submit(database, **WIDE)
    flags = ["submit", "--instances=ta01", "--time-limit=1h"]
    for more, cause in [
        ("--cores-per-run=2 --solver=ists", "ta01: ists has one core"),
        ("--cores-per-run=0", "cores per run must be a whole number from 1 to 256"),
        ("--cores-per-run=4 --max-cores=3", "no room for a run of 4 cores"),
        ("--certificates --solver=memetic", "memetic writes no certificate"),
        ("--certificates --max-lag=1", "this problem has time lags"),
    ]:
        code, _, said = makespan(*flags, *more.split())
        assert code == 2 and cause in said, said
    with pytest.raises(InputError, match="another number of cores per run: 2, not 1"):
        submit(database, **WIDE | {"cores_per_run": None})
    assert (
        "10 runs of 4 cores" in (said := makespan(*flags, "--cores-per-run=4", "--dry-run")[1])
        and "40 CPU hours" in said
    )
    assert scalar(url, "SELECT count(*) FROM campaigns") == 1


def test_certificates_survive_a_crash_an_export_and_a_continuation(database, url, makespan, analyze):
    submit(database, **PROVING)
    run_inline(database, pool=at_step(16, crash))
    assert makespan("export", "c", "--output=c.makespan")[0] == makespan("delete", "c", "--yes")[0] == 0
    assert makespan("import", "c.makespan")[0] == 0
    continued(work_limit=25 * 10**7)
    run_inline(database, "long")
    for name in "c", "long":
        assert query(url, VERDICTS, name) == [("ta01", True, True, True), ("ta22", True, True, False)]
    assert [(row["proved"], row["verified"]) for row in analyze("optimality", "c")] == [(1, 1)]
    assert makespan("certificate", "long", "--instance=ta01", "--output=proof")[0] == 0
    assert json.loads(makespan("check", "ta01", "--certificate=proof", "--json")[1])["lower_bound"] == 1231


def test_a_refused_certificate_is_not_called_verified(database, url, analyze, caplog):
    def refuse(report):
        spoilt = isinstance(report, Progress) and report.certificate
        return [dataclasses.replace(report, certificate=Certificate(b"", None, "no")) if spoilt else report]

    submit(database, **PROVING | {"instances": ["ta01"]})
    run_inline(database, pool=InlinePool(refuse, 1000))
    assert query(url, VERDICTS, "c") == [("ta01", False, None, False)] and "was refused" in caplog.text
    assert [(row["proved"], row["verified"]) for row in analyze("optimality", "c")] == [(1, 0)]


def test_on_ray_a_wide_run_is_what_solve_gives_and_its_certificate_is_checked(commands, url):
    flags = ["--instances=ta01", "--runs=1", "--work-limit=300000000", "--cores-per-run=2", "--certificates"]
    if available_cores() < 2:
        pytest.skip("it needs two cores")
    commands.run("submit", "--name=c", *flags)
    alone = library.solve("ta01", work_limit=3 * 10**8, cores=2)
    assert query(url, "SELECT objective, work FROM run_results") == [(alone.objective, alone.work)]
    assert query(url, VERDICTS, "c") == [("ta01", True, True, True)]


def test_a_run_wider_than_every_node_is_said_to_be_waiting(commands, url):
    process = commands.start(
        "submit", "--name=c", "--instances=ta01", "--time-limit=1", "--cores-per-run=256"
    )
    wait_for(lambda: "waiting for a node with 256 cores" in process.errors())
    assert "waiting for a node" in commands.run("status", "c").output()
    process.terminate()
    commands.finish(process, 1)
