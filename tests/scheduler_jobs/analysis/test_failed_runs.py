"""No figure, order or verdict is the better for a failed run."""

import csv
import io
import math
import random
from decimal import Decimal

import pytest

from scheduler_jobs.analysis.data.groups import groups
from scheduler_jobs.analysis.data.references import reference
from scheduler_jobs.analysis.data.selection import select
from scheduler_jobs.analysis.measures import curves, optimality, quality, targets
from scheduler_jobs.analysis.statistics.paired import chosen_pairs, comparison_table
from scheduler_jobs.analysis.statistics.tukey import tukey_table
from tests.scheduler_jobs.analysis.filling import Run, by, cells, fill, proved
from tests.scheduler_jobs.analysis.test_commands import COMMANDS
from tests.scheduler_jobs.harness import query

pytestmark = pytest.mark.slow

BOUNDS = {f"i{number}": (100, 100) for number in range(7)}
CRASH = Run(100, state="failed", error="error: ValueError")  # it had found the optimum
VERDICTS = {"first is better": -1, "second failed more often": -1, "second is better": 1}
VERDICTS["first failed more often"] = 1
# Of the configuration x. In each, less is better.
VIEWS = """
    SELECT ARRAY[mre, mbre, mwre, -better - equal] FROM configuration_quality
    WHERE configuration = 'x' AND reference = 'best-known' AND grouped_by = 'all'
    UNION ALL SELECT ARRAY[-found, -proved, seconds_to_proof, remaining_gap, -best, -uniquely_best]
    FROM configuration_optimality WHERE configuration = 'x' AND grouped_by = 'all'
    UNION ALL SELECT ARRAY[-sum(wins), sum(losses)] FROM pairwise_wins WHERE configuration = 'x'
    UNION ALL SELECT ARRAY[avg(best_gap), avg(mean_gap), avg(worst_gap)] FROM campaign_summary
    WHERE configuration = 'x'
    UNION ALL SELECT ARRAY[avg(cpu_seconds), sum(censored::int)] FROM times_to_target
    WHERE configuration = 'x' AND reference = 'best-known'
"""


def standing(database):
    """All that the tables and views say of the configuration x, as figures of which less is better."""
    figures = {}

    def take(name, table, lower="", higher=""):
        for number, row in enumerate(row for row in table.rows if row.get("configuration", "x") == "x"):
            for key in lower.split():
                figures[name, number, key] = math.inf if row.get(key) is None else row[key]
            figures.update({(name, number, key): -(row[key] or 0) for key in higher.split()})

    with select(database.engine, ["c"]) as selection:
        known, every = reference(selection), groups(selection)
        for name in ("best-known", "campaign-best"):
            for common in (False, True):
                table = quality.quality_table(selection, reference(selection, name), every, common=common)
                figures["place", name, common] = [row["configuration"] for row in table.rows].index("x")
        take("quality", quality.quality_table(selection, known, every), "mre mbre mwre")
        take("instances", quality.instance_table(selection, known), "best mean worst mean_error")
        take("aprd", quality.aprd_table(selection, known, every), "aprd_best aprd_mean", "proved_always")
        table = optimality.optimality_table(selection, known, every)
        take("optimality", table, "seconds_to_proof remaining_gap worse", "found proved equal")
        take("counts", optimality.counts_table(selection, every), higher="best unique proven")
        take(
            "curve", curves.curve_table(selection, known, curves.curves(selection, known, [6, 10])), "mre q50"
        )
        rho = Decimal("1.1")
        reached = targets.arrivals(selection, known, rho)
        table = targets.target_table(selection, known, every, {rho: reached}, Decimal("0.3"))
        take("target", table, "cpu_seconds work censored")
        timed = targets.time_profile(selection, known, rho, reached)
        for profile in (timed, targets.proof_profile(selection), targets.objective_profile(selection)):
            table = targets.profile_table(selection, profile, [1, 2])
            take(profile.subject, table, higher="within_1 within_2 within_any")
        pairs = comparison_table(selection, known, chosen_pairs(selection, "x"), 0.2)
        take("compare", pairs, "losses difference", "wins")
        levels = tukey_table(selection, known, alpha=0.2)
        take("tukey", levels, "first_mre")
        for name, table in (("compare", pairs), ("tukey", levels)):
            figures[name, "verdict"] = VERDICTS.get(table.rows[0]["verdict"], 0)
        for number, (row,) in enumerate(selection.rows(VIEWS)):
            figures |= {("view", number, at): math.inf if one is None else one for at, one in enumerate(row)}
    return {key: float(figure) for key, figure in figures.items()}


@pytest.mark.parametrize("seed", range(2))
def test_failing_any_run_never_improves_a_configurations_standing(database, url, seed):
    draw = random.Random(seed)

    def run(worst):
        seconds = draw.uniform(1, 9)
        return proved(100, seconds) if draw.random() < 0.3 else Run(draw.randint(100, worst), 90, seconds)

    worsts = {"x": 160 if seed else 115, "y": 130}
    runs = {name: {at: [run(worst), run(worst)] for at in BOUNDS} for name, worst in worsts.items()}
    runs["y"]["i0"][0] = CRASH if seed else Run()
    fill(database, runs, bounds=BOUNDS)
    # The worst first would flatter most; chance mixes that with other orders.
    own = query(url, "SELECT id, objective FROM runs WHERE configuration_id = 1 ORDER BY id")
    own.sort(key=lambda row: -float(row[1]) * draw.uniform(1, 1.2))
    first = before = standing(database)
    for run_id, _ in own:
        query(url, "UPDATE runs SET state = 'failed' WHERE id = %s", run_id)
        after = standing(database)
        assert after.keys() == before.keys()
        assert {key: (before[key], after[key]) for key in after if after[key] < before[key] - 1e-9} == {}
        before = after
    assert sum(before[key] > first[key] for key in first) > len(first) / 2


def test_a_twin_that_crashes_on_its_worst_seed_loses_and_every_form_has_the_count(
    database, makespan, analyze
):
    seeds = {"flaky": [110, 120, CRASH], "never": [CRASH] * 3, "twin": [110, 120, 130]}
    fill(database, {name: dict.fromkeys(BOUNDS, runs) for name, runs in seeds.items()}, bounds=BOUNDS)
    assert [cells(row, "configuration failed mre mbre") for row in analyze("quality", "c")] == [
        ("twin", 0, 20, 10),
        ("flaky", 7, None, 10),
        ("never", 21, None, None),
    ]
    pairs = by(analyze("compare", "c"), "first", "second")
    assert cells(pairs["flaky", "twin"], "wins losses first_failed verdict") == (0, 7, 7, "second is better")
    assert cells(pairs["flaky", "never"], "wins losses second_failed") == (7, 0, 21)
    assert [row["within_1"] for row in analyze("profile", "c", "--measure", "objective")] == [0, 0, 1]
    for command in COMMANDS:
        rows = csv.DictReader(io.StringIO(makespan("analyze", command, "c", "--format", "csv")[1]))
        assert {"failed", "first_failed"} & set(rows.fieldnames), command
        for form in ("table", "latex"):
            assert "flaky (7), never (21)" in makespan("analyze", command, "c", "--format", form)[1], command
    lines = [line.split() for line in makespan("status", "c")[1].splitlines() if line.startswith("i0 ")]
    assert [line[1:8] for line in lines[:2]] == [
        ["flaky", "2/3", "(1", "failed)", "110", "-", "-"],
        ["never", "0/3", "(3", "failed)", "-", "-", "-"],
    ]
