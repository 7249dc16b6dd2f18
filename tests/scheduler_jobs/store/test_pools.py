"""Percentile bins and starting pools, against ranks worked out here."""

import json
import re

import pytest

from cluster.messages import Cause, Failed, Progress
from scheduler_jobs.analysis.data.selection import select
from scheduler_jobs.analysis.pools.bins import bins_table
from scheduler_jobs.specification.bins import PAPER_BINS, parse_bins
from scheduler_jobs.store import campaigns
from solvers.errors import InputError
from tests.scheduler_jobs.harness import InlinePool, query, results, run_inline, scalar, submit
from tests.support import ROOT

pytestmark = pytest.mark.slow

POOLS = "SELECT instance, bin, pool, solution_id FROM starting_pools WHERE campaign = %s ORDER BY 1, 2, 3, 4"
TINY = ["pool_size=50", "initial_iterations=20"]  # a run then fills its pool with 50 distinct solutions


def fill(database, name="first", *more, **flags):
    flags = {"instances": ["ta11", "ta12"], "solvers": ["ists", "tabu"], "work_limit": 1000} | flags
    submit(database, *(more or TINY), name=name, **flags)
    run_inline(database, name)


@pytest.fixture
def second(database, tmp_path):
    """Submits a campaign that starts from the one that `fill` makes."""

    def second(name="second", instances=("ta11",), solvers=("ists", "tabu"), **start):
        start = {"campaigns": ["first"], "bins": ["0515", "8595"], "pools": 2, "pool_size": 3} | start
        lines = [f"{key} = {json.dumps(value)}" for key, value in start.items()]
        (tmp_path / "c.toml").write_text("\n".join(["runs = 3", "work_limit = 30", "[start]", *lines]))
        return submit(database, file=tmp_path / "c.toml", name=name, instances=instances, solvers=solvers)

    return second


def ranked(url, names, instance="ta11"):
    """Each distinct solution as (objective, id, percentile), from the view of whole pools."""
    members = "SELECT objective, solution_id FROM elite_snapshots WHERE campaign = ANY(%s) AND instance = %s"
    distinct = sorted(set(query(url, members, names, instance)))
    return [(*one, 100 * (place + 0.5) / len(distinct)) for place, one in enumerate(distinct)]


def test_bins_hold_the_distinct_solutions_by_percentile(database, url):
    fill(database)
    fill(database, "more", runs=3)  # repeats the first two seeds
    alone, together = ranked(url, ["first"]), ranked(url, ["first", "more"])
    assert (len(alone), len(together)) == (100, 150)
    columns, rest = "SELECT objective, solution_id, percentile, bin FROM", "instance = 'ta11' ORDER BY rank"
    for expected, source in [
        (alone, "elite_percentiles WHERE campaign = 'first' AND"),
        (together, "percentile_bins('first', 'more') WHERE"),
    ]:
        assert query(url, f"{columns} {source} {rest}") == [
            (*row, next((name for name in PAPER_BINS if int(name[:2]) <= row[2] < int(name[2:])), None))
            for row in expected
        ]

    bins = parse_bins(["0515,5-50", "0-100", "99.9-100"])
    with select(database.engine, ["first", "more"], instances=["ta11"]) as selection:
        *rows, empty = bins_table(selection, bins).rows
    for row, (low, high) in zip(rows, bins[:3], strict=True):
        inside = [objective for objective, _, percentile in together if low <= percentile < high]
        assert (row["solutions"], row["best"], row["worst"]) == (len(inside), inside[0], inside[-1])
        assert row["mean"] == pytest.approx(float(sum(inside) / len(inside)))
    assert (empty["bin"], empty["solutions"], empty["ranked"]) == ("99.9-100", 0, 150)
    with select(database.engine, ["first"], ["tabu"]) as selection:
        assert "on ta11, ta12" in bins_table(selection, bins).notes[-1]


def test_each_configuration_gets_the_same_pool_from_its_bin(database, url, second):
    fill(database)
    assert second() == 2 * 2 * 3
    given = {}

    class Watched(InlinePool):
        def submit(self, assignment):
            spec = assignment.spec
            given[assignment.label.configuration, spec.seed] = [one.starts.tolist() for one in spec.initial]
            super().submit(assignment)

    run_inline(database, "second", Watched())
    percentiles = {solution: percentile for _, solution, percentile in ranked(url, ["first"])}
    members = """
        SELECT solution_id, starts, percentile, source_campaign, EXISTS (
            SELECT FROM elite_changes e WHERE (e.run_id, e.solution_id) = (p.source_run_id, p.solution_id))
        FROM starting_pools p JOIN solutions s ON s.id = solution_id
        WHERE (bin, pool) = (%s, %s) ORDER BY rank
    """
    for bin in ("0515", "8595"):
        for seed, pool in ((1, 1), (2, 2), (3, 1)):
            ids, starts, recorded, sources, found_there = zip(*query(url, members, bin, pool), strict=True)
            assert len(set(ids)) == 3 and set(sources) == {"first"} and all(found_there)
            assert list(recorded) == [percentiles[solution] for solution in ids]
            assert all(int(bin[:2]) <= percentile < int(bin[2:]) for percentile in recorded)
            assert given[f"ists start_bin={bin}", seed] == given[f"tabu start_bin={bin}", seed] == [*starts]
        assert given[f"ists start_bin={bin}", 1] != given[f"ists start_bin={bin}", 2]
    outcomes = """
        SELECT r.state, r.parameters ->> 'start_bin' = s.bin, r.objective <= min(s.objective),
            min(s.objective)
                = (SELECT min(objective) FROM run_progress p WHERE p.run_id = r.run_id AND cpu_seconds = 0)
        FROM run_results r JOIN run_starts s USING (run_id)
        GROUP BY r.run_id, r.state, r.parameters, s.bin, r.objective
    """
    assert query(url, outcomes) == [("done", True, True, True)] * 12

    page = (ROOT / "docs/pools.md").read_text(encoding="utf-8")
    assert [len(query(url, sql)) for sql in re.findall(r"```sql\n(.*?)```", page, re.DOTALL)] == [5, 2]


def test_pools_depend_on_the_seed_and_not_on_the_rest_of_the_campaign(database, url, second):
    fill(database)
    second()
    second("wider", instances=["ta12", "ta11"], bins=["85-95", "4555", "5-15"], pools=3)
    second("reseeded", seed=2)
    pools = {name: set(query(url, POOLS, name)) for name in ("second", "wider", "reseeded")}
    assert pools["second"] < pools["wider"] and pools["second"] != pools["reseeded"]


def test_nothing_changes_a_pool_once_it_is_drawn(database, url, second, caplog):
    fill(database)
    second("calm")
    run_inline(database, "calm")
    submit(
        database,
        *TINY,
        name="first",
        instances=["ta11", "ta12"],
        solvers=["ists", "tabu"],
        work_limit=1000,
        runs=4,
    )
    second()
    assert "Only 8 of the 16 runs of 'first' are done" in caplog.text
    drawn = query(url, POOLS, "second")
    run_inline(database, "first")
    assert second() == 0

    second("grown")
    second("grown", instances=["ta11", "ta12"], bins=["0515", "4555", "8595"])
    assert scalar(url, "SELECT count(*) FROM run_starts WHERE campaign = 'grown'") == 2 * 6 * 3 * 3
    sizes = "SELECT DISTINCT campaign, solutions FROM starting_pools WHERE campaign <> 'calm' ORDER BY 1"
    assert query(url, sizes) == [("grown", 200), ("second", 100)]

    def trouble(report):
        if isinstance(report, Progress) and len(pool.order) == 1:
            return [Failed(report.key, Cause.CRASHED, "an example")]
        if isinstance(report, Progress) and len(pool.order) == 3:
            campaigns.cancel(database.engine, "second")
        return [report]

    query(url, "DELETE FROM campaigns WHERE name = 'first'")
    run_inline(database, "second", pool := InlinePool(trouble))
    campaigns.requeue(database.engine, "second", failed_too=False)
    run_inline(database, "second")
    assert scalar(url, "SELECT max(attempts) FROM run_results WHERE campaign = 'second'") > 1
    assert query(url, POOLS, "second") == drawn
    assert results(url, "second") == results(url, "calm")


def test_a_draw_that_cannot_be_made_stores_nothing(database, url, second):
    fill(database)
    second()
    for change, message in [
        ({"name": "x", "pool_size": 11}, "ta11: bin 0515 holds 10 of the 100 .* needs 11"),
        ({"name": "x", "campaigns": ["firts"]}, "'firts', which is not in the database"),
        ({"instances": ["ta12", "ta13"]}, "ta13: there are no elite solutions"),
        ({"seed": 2}, "other starting pools: seed = 1, not 2"),
        ({"bins": ["1505"]}, "'1505' is not a bin"),
        ({"bins": [515]}, "needs bins as text"),
        ({"campaigns": []}, "needs campaigns"),
        ({"pools": 0}, "number of starting pools must be a whole number"),
        ({"size": 3}, "Did you mean 'pool_size'"),
    ]:
        with pytest.raises(InputError, match=message):
            second(**change)
    counts = "SELECT (SELECT count(*) FROM campaigns), count(*), count(DISTINCT instance) FROM starting_pools"
    assert query(url, counts) == [(2, 2 * 2 * 3, 1)]
