"""A user's code in a stored campaign: which submissions match it, and how it is replaced."""

import pytest

from scheduler_jobs.analysis.data.selection import select
from scheduler_jobs.report.provenance import configuration_table
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.specification.configurations import Grid
from scheduler_jobs.store.campaigns import requeue
from scheduler_jobs.store.lease import Lease, LeaseLost
from solvers import Failure, InputError, Instance, Problem
from solvers.running.registry import find_solver
from tests.scheduler_jobs.harness import query, run_inline, scalar, submit

SHOP = Instance("shop", Problem([[(0, 3)]]))
SOLVER = """
from makespan import Parameters, Solver, solution_of
{}

class Settings(Parameters):
    depth: int = None

class Mine(Solver):
    parameters_type = Settings
    def advance(self):
        self.ledger.offer(solution_of(self.problem, [WAIT]))
        self.ledger.finish()
    def save(self): return dict()
    def restore(self, state): pass
"""


def flags(folder, wait, *names, source="from helper import WAIT", **others):
    (folder / "mine.py").write_text(SOLVER.format(source))
    (folder / "helper.py").write_text(f"WAIT = {wait}")
    grids = [Grid(find_solver(f"{folder}/mine.py:Mine"), name=name) for name in names or [None]]
    return {"instances": [SHOP], "solvers": grids, "runs": 2, **others}


def results(url):
    return query(url, "SELECT configuration, objective, attempts FROM run_results ORDER BY run_id")


def test_an_edited_module_is_other_code_and_replacing_it_leaves_nothing_of_the_old(
    database, url, tmp_path, makespan
):
    submit(database, **flags(tmp_path, 10, "Mine", "kept"))
    run_inline(database)
    with pytest.raises(InputError, match=r"another source.*--replace"):
        submit(database, **flags(tmp_path, 20))
    command = ["submit", "--name=c", "--solver=mine.py:Mine", "--replace", "--dry-run"]
    assert "starts again from nothing: 2 runs, of which 2 had a result" in makespan(*command)[1]
    assert "none of these. It has 'Mine', 'kept'" in makespan(*command, "--param=depth=1")[2]
    assert [row[1] for row in results(url)] == [13] * 4

    assert submit(database, **flags(tmp_path, 20, runs=1, replace=True)) == 0
    assert results(url) == [("Mine", None, 0), ("kept", 13, 1)] * 2, "also the seed that was not named"
    assert scalar(url, "SELECT count(*) FROM run_progress WHERE configuration = 'Mine'") == 0
    run_inline(database)
    assert results(url) == [("Mine", 23, 1), ("kept", 13, 1)] * 2
    submit(database, **flags(tmp_path, 20, "Mine", "kept", replace=True))
    assert results(url) == [("Mine", 23, 1), ("kept", None, 0)] * 2
    assert query(url, "SELECT objective FROM solutions") == [(23,)]


def test_no_coordinator_can_write_a_result_of_the_old_code(database, url, tmp_path):
    submit(database, **flags(tmp_path, 10))
    lease = Lease(database.engine, "c")
    with pytest.raises(Failure, match="is running"):
        submit(database, **flags(tmp_path, 20, replace=True))
    query(url, "UPDATE campaigns SET lease_until = now()")  # as when it is frozen
    submit(database, **flags(tmp_path, 20, replace=True))
    with pytest.raises(LeaseLost), lease.transaction():
        pass


def test_a_configuration_stored_with_its_file_alone_still_matches_and_runs(database, url, tmp_path, caplog):
    submit(database, **flags(tmp_path, 0, source="WAIT = 5"))
    submit(database, **flags(tmp_path, 10, name="other"))
    query(url, "UPDATE configurations SET plugin = plugin - 'modules'")
    assert submit(database, **flags(tmp_path, 0, source="WAIT = 5", runs=3)) == 1
    assert submit(database, **flags(tmp_path, 0, "renamed", source="WAIT = 5")) == 0
    run_inline(database)
    assert query(url, "SELECT objective FROM runs WHERE state = 'done'") == [(8,)] * 3
    assert not caplog.messages
    assert submit(database, **flags(tmp_path, 10, name="other")) == 0
    assert "stored without its local modules (helper.py)" in caplog.text
    assert specify(None, flags(tmp_path, 0, source="WAIT = 5", work_limit=1)).name == "campaign-bb4951fd"


def test_a_retry_says_that_it_runs_the_stored_code_and_the_report_has_its_digest(
    database, url, tmp_path, caplog
):
    given = flags(tmp_path, 10)
    submit(database, **given)
    query(url, "UPDATE runs SET state = 'failed', error = 'solver raised: x'")
    digest = given["solvers"][0].solver.digest
    with select(database.engine, ["c"]) as selection:
        (row,) = configuration_table(selection).rows
    assert (row["code"], row["digest"], row["failed"]) == ("mine.py, helper.py", digest, 2)
    requeue(database.engine, "c", failed_too=True)
    assert f"runs the stored version of mine.py ({digest[:12]})" in caplog.text and "--replace" in caplog.text


def test_a_default_that_a_campaign_cannot_store_is_named(database, tmp_path):
    (tmp_path / "mine.py").write_text(SOLVER.format("").replace("int = None", "float = 1e999"))
    with pytest.raises(InputError, match="cannot store the Mine parameter depth=inf"):
        submit(database, solvers=[Grid(find_solver(f"{tmp_path}/mine.py:Mine"))])
