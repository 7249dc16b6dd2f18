"""Runs go on from what is stored, after a bad checkpoint or under a longer limit, and can be repeated."""

import dataclasses

import pytest

import makespan as library
from cluster.messages import Cause, Failed, Progress
from scheduler_jobs.analysis.data.selection import select
from scheduler_jobs.report.provenance import campaign_table
from scheduler_jobs.store import campaigns
from scheduler_jobs.submitting import describe, submitted
from solvers.errors import InputError
from solvers.running.registry import solver_class
from tests.scheduler_jobs.harness import InlinePool, query, results, run_inline, scalar, submit

pytestmark = pytest.mark.slow

TOTALS = "SELECT state, objective, lower_bound, work, cpu_seconds FROM run_results WHERE campaign = %s"
TIMED = {
    "instances": ["ta22"],
    "work_limit": None,
    "time_limit": 0.15,
    "runs": 1,
}  # no proof can end it early


def at_step(step, action, checkpoint_every=3):
    def meddle(report):
        return action(report) if isinstance(report, Progress) and pool.steps == step else [report]

    pool = InlinePool(meddle, checkpoint_every)
    return pool


def crash(report):
    return [report, Failed(report.key, Cause.CRASHED, "gone")]


def continued(name="long", file=None, dry_run=False, **flags):
    flags = {"name": name, "continue_from": "c"} | flags
    with submitted(file, flags, dry_run=dry_run) as (_, receipt):
        return receipt


def starts_with(whole, part):
    """Of the events of one run, as `results` gives them."""
    views = ("run_progress", "elite_snapshots")
    return all(part[view] and whole[view][: len(part[view])] == part[view] for view in views)


def test_a_bad_checkpoint_costs_nothing_that_was_stored_even_beyond_it(database, url, makespan):
    def cancel_with_no_new_checkpoint(report):
        if isinstance(report, Progress) and pool.steps > 3:
            if pool.steps == 6:
                campaigns.cancel(database.engine, "c")
            return [dataclasses.replace(report, checkpoint=None)]
        return [report]

    submit(database, runs=1, work_limit=10**9)
    run_inline(database, pool=(pool := InlinePool(cancel_with_no_new_checkpoint)))
    before, [(_, objective, bound, work, seconds)] = results(url, "c"), query(url, TOTALS, "c")
    assert scalar(url, "SELECT work FROM checkpoints") < work
    query(url, "UPDATE checkpoints SET data = 'damaged'; UPDATE campaigns SET work_limit = %s", work + 5000)
    campaigns.requeue(database.engine, "c", False)
    run_inline(database)

    assert starts_with(results(url, "c"), before)
    [after] = query(url, TOTALS, "c")
    assert (after[0], after[3]) == ("done", work + 5000) and after[1] <= objective and after[2] >= bound
    assert query(url, "SELECT ended_by, work, cpu_seconds, objective FROM run_legs") == [
        ("bad checkpoint", work, seconds, objective)
    ]
    assert scalar(url, "SELECT start_work FROM run_attempts WHERE outcome = 'done'") == work
    assert makespan("rerun", "c")[0] == 0


@pytest.mark.parametrize("solver", ["auto", "hybrid"])
def test_a_timed_run_repeats_after_a_crash_a_bad_checkpoint_and_a_continuation(
    database, url, makespan, solver
):
    def spoil_and_crash(report):
        return crash(dataclasses.replace(report, checkpoint=b"spoilt"))

    submit(database, solvers=[solver], **TIMED)
    run_inline(database, pool=at_step(4, spoil_and_crash))
    before = results(url, "c")
    continued(time_limit=0.3)
    run_inline(database, "long", at_step(5, crash))

    assert starts_with(results(url, "long"), before) and results(url, "c") == before
    [(state, _, _, _, seconds)] = query(url, TOTALS, "long")
    assert state == "done" and 0.3 <= seconds < 0.45
    legs = "SELECT ended_by, ran_in, time_limit FROM run_legs WHERE campaign = 'long' ORDER BY leg"
    assert query(url, legs) == [("bad checkpoint", "c", 0.15), ("continued", "c", 0.15)]
    query(url, "DELETE FROM campaigns WHERE name = 'c'")
    code, output, _ = makespan("rerun", "long", "--instance=ta22", f"--configuration={solver}", "--seed=1")
    assert code == 0 and "matches the stored run" in output, output


def test_continuing_takes_the_stored_runs_and_says_which_go_on(database, url, tmp_path):
    submit(database, instances=["ta01", "random-1x3-1"], runs=2, hang_timeout=77)
    run_inline(database)
    query(url, "UPDATE runs SET state = 'failed' WHERE id = 1")
    (tmp_path / "long.toml").write_text('continue_from = "c"\nwork_limit = 30000\nruns = 3')
    dry = continued(None, tmp_path / "long.toml", dry_run=True, continue_from=None)
    assert scalar(url, "SELECT count(*) FROM campaigns") == 1
    assert describe(dry) == describe(continued(None, tmp_path / "long.toml", continue_from=None))
    assert "3 go on from where they ended in 'c'. 3 start from nothing" in describe(dry)[1]
    assert scalar(url, "SELECT hang_timeout FROM campaigns WHERE name = 'long'") == 77
    assert continued().added == 0

    assert len(run_inline(database, "long").order) == 4  # the two proofs are not run again
    starts = "SELECT seed, start_work, work FROM run_attempts WHERE (campaign, instance) = ('long', 'ta01')"
    assert sorted(query(url, starts)) == [(1, 0, 30_000), (2, 20_000, 30_000), (3, 0, 30_000)]


def test_a_continued_run_keeps_its_solver_and_its_starting_pool(database, url, tmp_path, makespan):
    submit(database, name="pools", runs=1)
    run_inline(database, "pools")
    (tmp_path / "c.toml").write_text(
        'instances = "ta01"\nsolvers = "memetic"\nruns = 1\nwork_limit = 3000\n'
        '[start]\ncampaigns = "pools"\nbins = "0-100"\npool_size = 2'
    )
    submit(database, file=tmp_path / "c.toml")
    query(url, "UPDATE configurations SET requested_solver = 'auto' WHERE solver = 'memetic'")
    run_inline(database)
    query(url, "DELETE FROM campaigns WHERE name = 'pools'")
    flags = ["--name=long", "--continue-from=c", "--work-limit=6000", "--dry-run"]
    assert "1 go on from where they ended in 'c'" in makespan("submit", *flags)[1]
    assert library.submit(name="long", continue_from="c", work_limit=6000, dry_run=True) == "long"
    assert continued(work_limit=6000).continued == 1
    run_inline(database, "long")
    assert query(url, "SELECT solver, work FROM run_results WHERE campaign = 'long'") == [("memetic", 6000)]
    with select(database.engine, ["long"]) as selection:
        [note] = campaign_table(selection).notes
    assert "1 of the runs went on from their stored schedules in c" in note
    assert makespan("rerun", "long")[0] == 0


def test_what_cannot_be_continued_is_refused_and_nothing_is_stored(database, url):
    submit(database, runs=1)
    submit(database, name="afresh", runs=1, work_limit=30_000)
    run_inline(database)
    for flags, error in [
        ({}, "give a longer --time-limit"),
        ({"work_limit": 20_000}, "has these limits already"),
        ({"work_limit": 100}, "is 20000, so it cannot go on under 100"),
        ({"time_limit": 1e-6}, "past the time limit"),
        ({"work_limit": 30_000, "name": "c"}, "a --name of its own"),
        ({"work_limit": 30_000, "name": None}, "a --name of its own"),
        ({"work_limit": 30_000, "name": "afresh"}, "submitted before under this name"),
        ({"work_limit": 30_000, "solvers": ["tabu"]}, "has none of these runs"),
        ({"work_limit": 30_000, "continue_from": "d"}, "unknown campaign 'd'"),
        ({"work_limit": 30_000, "scale": "0.5"}, "--scale cannot apply"),
    ]:
        with pytest.raises(InputError, match=error):
            continued(**flags)
    assert scalar(url, "SELECT count(*) FROM campaigns") == 2


def test_a_running_campaign_is_not_continued(database):
    def try_to_continue(report):
        with pytest.raises(InputError, match="'c' is running"):
            continued(work_limit=30_000)
        return [report]

    submit(database, runs=1)
    assert run_inline(database, pool=at_step(1, try_to_continue)).steps > 1


def test_rerun_names_the_first_difference_and_its_likely_cause(database, url, makespan, monkeypatch):
    def said(*expected):
        code, output, _ = makespan("rerun", "c")
        assert code == 1 and all(part in output for part in ("does not match", *expected)), output

    submit(database, solvers=["memetic"], **TIMED)
    run_inline(database)
    query(url, "UPDATE runs SET work = work - 1")
    said("the stored run ends at work", "has changed since then")
    query(
        url, "UPDATE runs SET work = work + 1, solution_id = (SELECT solution_id FROM pool_changes LIMIT 1)"
    )
    said("the two best schedules are not the same")
    query(url, "UPDATE improvements SET lower_bound = 7 WHERE event = 0")
    query(url, """UPDATE environments SET versions = '{"makespan": "0.0.1"}'""")
    said("bound 7", "It ran with makespan 0.0.1")
    query(url, "DELETE FROM legs")
    said("did not record what the clock said")
    monkeypatch.setattr(solver_class("memetic"), "repeatable", False)
    said("not a repeatable solver")


def test_rerun_asks_for_a_run_that_exists_and_has_begun(database, makespan):
    submit(database, instances=["ta01", "ta02"])
    for flags, error in [
        ([], "choose one with --instance: there are 'ta01', 'ta02'"),
        (["--instance=ta1"], "unknown instance 'ta1'"),
        (["--instance=ta01", "--seed=3"], "The seeds are 1 to 2"),
        (["--instance=ta01", "--seed=2"], "no stored search to repeat: its state is queued"),
    ]:
        code, _, said = makespan("rerun", "c", *flags)
        assert code == 2 and error in said
