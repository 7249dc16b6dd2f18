"""The views, against the events of the same run made outside the database."""

import dataclasses
import math

from cluster.messages import Progress
from solvers.contract.events import Event, Improvement, Measurement, PoolChange
from solvers.contract.limits import Limits
from solvers.files.catalogue import load_instance
from solvers.problems.checker import check
from solvers.running.run import Run, RunSpec
from tests.scheduler_jobs.harness import HOST, InlinePool, query, run_inline, scalar, submit


def test_the_views_tell_what_the_solver_did(database, url):
    submit(database, runs=1, work_limit=60_000)
    run_inline(database)
    problem = load_instance("ta01").problem
    parameters = scalar(url, "SELECT parameters FROM run_results")
    whole = Run(RunSpec(problem, "ists", parameters, 1, Limits(work_limit=60_000))).advance(math.inf)

    assert query(url, "SELECT state, status, objective, lower_bound, work, attempts FROM run_results") == [
        ("done", "feasible", whole.best.objective, whole.lower_bound, 60_000, 1)
    ]
    assert query(url, "SELECT work, component, objective, lower_bound FROM run_progress ORDER BY event") == [
        (event.work, event.component, event.change.objective, event.change.lower_bound)
        for event in whole.events
        if isinstance(event.change, Improvement)
    ]

    kept = "SELECT p.objective, s.objective FROM run_progress p JOIN solutions s ON s.id = solution_id"
    assert min(query(url, kept)) == (whole.best.objective, whole.best.objective)

    pool, snapshots = {}, []
    changes = [event for event in whole.events if isinstance(event.change, PoolChange)]
    for number, event in enumerate(changes, 1):
        pool[event.change.slot] = event.change.solution
        snapshots += [
            (number, event.work, one.objective, one.starts.tolist()) for _, one in sorted(pool.items())
        ]
    assert len(changes) > len(pool)
    assert snapshots == query(
        url,
        "SELECT snapshot, work, e.objective, starts FROM elite_snapshots e "
        "JOIN solutions s ON s.id = solution_id ORDER BY snapshot, slot",
    )

    operations = query(url, "SELECT machine, start_time, end_time FROM run_schedules ORDER BY job, operation")
    assert [(machine, end - start) for machine, start, end in operations] == [
        o for j in problem.jobs for o in j
    ]
    assert check(problem, [start for _, start, _ in operations]) == whole.best.objective
    assert query(url, "SELECT outcome, host, cpu, versions FROM run_attempts") == [
        ("done", HOST.name, HOST.cpu, HOST.versions)
    ]
    assert scalar(url, "SELECT count(*) FROM checkpoints") == 0


def test_a_summary_counts_only_the_runs_that_are_done(database, url):
    submit(database, runs=4)
    query(url, "UPDATE runs SET state = 'done', objective = 1231 + 100 * (seed - 1)")
    query(url, "UPDATE runs SET state = 'cancelled' WHERE seed = 4")
    [row] = query(url, "SELECT runs, done, best, mean, worst, best_gap, mean_gap FROM campaign_summary")
    assert row[:6] == (4, 3, 1231, 1331, 1431, 0)
    assert math.isclose(row[6], 100 * 100 / 1231)


def test_measurements_are_stored_with_their_component(database, url):
    def measure(report):
        if not (isinstance(report, Progress) and report.slice.finished):
            return [report]
        piece = report.slice
        extra = [
            Event(
                piece.event_count + offset, piece.work, piece.cpu_seconds, "sgs", Measurement("weight", value)
            )
            for offset, value in enumerate([0.1, math.inf])
        ]
        piece = dataclasses.replace(piece, events=(*piece.events, *extra), event_count=piece.event_count + 2)
        return [dataclasses.replace(report, slice=piece)]

    submit(database, runs=1)
    run_inline(database, pool=InlinePool(measure))
    assert query(url, "SELECT component, name, value, work FROM run_measurements ORDER BY event") == [
        ("sgs", "weight", 0.1, 20_000),
        ("sgs", "weight", math.inf, 20_000),
    ]


def test_a_solution_is_stored_once_however_many_campaigns_find_it(database, url):
    counts = []
    for name in ("first", "second"):
        submit(database, name=name)
        run_inline(database, name)
        counts.append(scalar(url, "SELECT count(*) FROM solutions"))
    assert counts[0] == counts[1] > 0


def test_every_table_and_view_has_a_comment(database, url):
    uncommented = """
        SELECT relname FROM pg_class
        WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v') AND obj_description(oid) IS NULL
    """
    assert query(url, uncommented) == [("alembic_version",)]


def test_start_times_of_any_width_come_back_exactly(database, url, tmp_path):
    durations = [2**15 - 1, 2**15, 2**31 - 1, 2**31, 2**52]
    for duration in durations:
        (tmp_path / f"{duration}.shop").write_text(f"1 2\n0 {duration} 1 1\n")
    submit(database, instances=[str(tmp_path / "*.shop")], runs=1)
    run_inline(database)
    rows = query(url, "SELECT start_time, end_time FROM run_schedules WHERE operation = 1 ORDER BY 1")
    assert rows == [(duration, duration + 1) for duration in durations]
