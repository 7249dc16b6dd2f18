"""The figures are held against those of scipy's and statsmodels' own routines on the raw runs."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from scheduler_jobs.analysis.statistics.paired import sign_flip_p
from scheduler_jobs.analysis.statistics.tukey import _tails
from tests.scheduler_jobs.analysis.filling import Run, by, cells, fill
from tests.scheduler_jobs.harness import query

GRID = {f"s a={a} b={b}": 12 * a + 5 * a * b for a in range(3) for b in range(2)}


def noisy(database, effects, instances, seeds):
    """Fills a campaign whose references are all 1,000, and returns its runs."""
    random, runs, rows = np.random.default_rng(5), {}, []
    for (name, effect), number in itertools.product(effects.items(), range(instances)):
        objectives = (1000 + 20 * number + effect + random.integers(0, 25, seeds)).tolist()
        runs.setdefault(name, {})[f"i{number}"] = objectives
        settings = dict(setting.split("=") for setting in f"solver={name}".split())
        rows += [
            settings | {"name": name, "instance": number, "error": (one - 1000) / 10} for one in objectives
        ]
    fill(database, runs, bounds={f"i{number}": (0, 1000) for number in range(instances)})
    return pd.DataFrame(rows)


def assert_same_anova(rows, expected):
    names = {"instance": "(instances)", "Residual": "(residual)"}
    ours = by(rows, "term")
    assert len(ours) == len(expected)
    for term, row in expected.iterrows():
        term = term.replace("C(", "").replace(")", "").replace(":", " : ")
        assert cells(ours[names.get(term, term)], "df sum_of_squares") == approx((row["df"], row["sum_sq"]))
        if term not in names:
            assert cells(ours[term], "f p") == approx((row["F"], row["PR(>F)"]))


def test_anova_has_instances_as_blocks_and_their_means_as_observations(database, analyze):
    means = noisy(database, GRID, 4, 2).groupby(["a", "b", "instance"], as_index=False).error.mean()
    assert_same_anova(
        analyze("anova", "c"), anova_lm(ols("error ~ C(instance) + C(a) * C(b)", means).fit(), typ=2)
    )
    assert "Little data: with 4 instances" in analyze.said
    rows = analyze("anova", "c", "--factor", "a", "--order", "1")
    assert [cells(row, "term df") for row in rows][:2] == [("a", 2), ("(other differences)", 2)]


def test_pooled_anova_of_an_unfinished_campaign_is_of_type_two(database, url, analyze):
    runs = noisy(database, GRID, 3, 2)
    query(url, "UPDATE runs SET state = 'queued' WHERE seed = 2 AND configuration_id IN (1, 4)")
    runs = runs[~(runs.name.isin(["s a=0 b=0", "s a=1 b=1"]) & (runs.index % 2 == 1))]
    assert_same_anova(
        analyze("anova", "c", "--pooled"), anova_lm(ols("error ~ C(a) * C(b)", runs).fit(), typ=2)
    )


@pytest.mark.slow
def test_a_parameter_that_only_one_solver_has_is_tested_within_that_solver(database, analyze):
    variants = {"ists": 30, "sgs": 60, "hybrid growth=double switch=one": 0}
    variants |= {"hybrid growth=double switch=many": 0, "hybrid growth=luby switch=many": 40}
    runs = noisy(
        database,
        {f"{name} size={size}": effect for name, effect in variants.items() for size in (2, 8)},
        3,
        1,
    )
    rows = by(analyze("anova", "c"), "term")
    assert {term: row["df"] for term, row in rows.items()} == {
        "solver": 2, "growth": 1, "size": 1, "switch": 1,
        "solver : size": 2, "growth : size": 1, "size : switch": 1, "(instances)": 2, "(residual)": 18,
    }  # fmt: skip
    assert [term for term in ("solver", "growth", "size", "switch") if rows[term]["p"] < 0.001] == [
        "solver",
        "growth",
    ]
    doubling = runs[runs.growth == "double"].groupby("switch").error.mean()
    assert rows["switch"]["sum_of_squares"] == approx(3 * (doubling["many"] - doubling["one"]) ** 2)
    assert "cannot tell these terms from the others: growth : switch" in analyze.said
    switch = by(analyze("tukey", "c"), "factor", "first", "second")["switch", "many", "one"]
    assert cells(switch, "first_mre second_mre p") == approx(
        (doubling["many"], doubling["one"], rows["switch"]["p"])
    )
    for command in ("anova", "tukey"):
        assert analyze(command, "c", "--factor", "growth")[0] in analyze(command, "c"), (
            "switch is allowed for"
        )
    pairs = [
        cells(row, "first second") for row in analyze("compare", "c", "--vary", "switch", "--where", "size=8")
    ]
    assert pairs == [("hybrid growth=double switch=one size=8", "hybrid growth=double switch=many size=8")]


def test_tukey_of_one_factor_is_that_of_scipy(database, analyze):
    runs = noisy(database, {"s a=2": 0, "s a=4": 3, "s a=16": 45}, 2, 4)
    expected = stats.tukey_hsd(*(runs[runs.a == level].error for level in ("2", "4", "16")))
    interval = expected.confidence_interval(0.995)
    rows = analyze("tukey", "c", "--pooled", "--alpha", "0.005")
    for row, pair in zip(rows, [(0, 1), (0, 2), (1, 2)], strict=True):
        figures = (expected.statistic[pair], interval.low[pair], interval.high[pair], expected.pvalue[pair])
        assert cells(row, "difference low high p") == approx(figures, rel=1e-5)
    assert [row["verdict"] for row in rows] == ["no difference shown", "first is better", "first is better"]


def test_the_interpolated_tails_of_many_comparisons_are_close_to_their_integrals():
    distribution, ranges = stats.studentized_range(12, 22), np.linspace(0.01, 11, 66)
    assert _tails(distribution, ranges)[::8] == approx(distribution.sf(ranges[::8]), rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("instances", [8, 20])
def test_paired_tests_are_those_of_scipy_with_holms_correction(database, url, analyze, instances):
    means = noisy(database, {"x": 0, "y": 3, "z": 30}, instances, 2).pivot_table("error", "instance", "name")
    rows = analyze("compare", "c")
    for row in rows:
        differences = (means[row["first"]] - means[row["second"]]).round(9).to_numpy()
        counts = (sum(differences < 0), sum(differences == 0), sum(differences > 0))
        assert cells(row, "wins ties losses") == counts
        view = "SELECT wins, ties, losses FROM pairwise_wins WHERE configuration = %s AND rival = %s"
        assert query(url, view, row["first"], row["second"]) == [counts]
        assert row["t"] == approx(stats.ttest_1samp(differences, 0).statistic)
        assert row["p_wilcoxon"] == approx(stats.wilcoxon(differences[differences != 0]).pvalue)
        randomised = stats.permutation_test(
            (differences,),
            lambda sample, axis: sample.mean(axis) / sample.std(axis),
            permutation_type="samples",
            random_state=1,
        )
        assert row["p_randomised"] == approx(randomised.pvalue, abs=0.03 if instances > 13 else 1e-12)
    least, middle, most = sorted(row["p_wilcoxon"] for row in rows)
    holm = np.minimum(1, np.maximum.accumulate([3 * least, 2 * middle, most]))
    assert sorted(row["p_holm"] for row in rows) == approx(holm)
    assert [row["verdict"] for row in rows] == ["no difference shown", "first is better", "first is better"]
    assert [row["verdict"] for row in analyze("compare", "c", "--baseline", "z")] == ["second is better"] * 2


def test_a_random_p_is_never_zero_and_ties_show_nothing():
    assert sign_flip_p(np.arange(1.0, 41)) == 1 / 10_000
    assert sign_flip_p(np.array([])) == 1


def test_a_schedule_beats_none_and_a_zero_reference_still_counts_as_a_win(database, url, analyze):
    fill(
        database,
        {"x": {"a": [9, 9], "b": [0], "c": [1, 2, 2]}, "y": {"a": [5, Run()], "b": [1], "c": [1, 2, 2] * 2}},
    )
    assert cells(analyze("compare", "c")[0], "wins ties losses instances") == (2, 1, 0, 1)
    assert query(url, "SELECT wins, ties, losses FROM pairwise_wins WHERE configuration = 'x'") == [(2, 1, 0)]


def test_four_instances_are_too_few_for_a_paired_test(database, analyze):
    noisy(database, {"x": 0, "y": 500}, 4, 1)
    assert cells(analyze("compare", "c")[0], "wins p_randomised verdict") == (4, 0.125, "too few instances")
    assert "needs 6 instances to reach 0.05" in analyze.said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runs", "options", "cause"),
    [
        ({"x": {"a": [5, 6]}, "y": {"a": [7, 9]}}, [], "two instances, or --pooled"),
        ({"x": {"a": [5]}, "y": {"a": [7]}}, ["--pooled"], "more than one run"),
        ({"x": {"a": [5], "b": [7]}, "y": {"a": [5], "b": [7]}}, [], "no noise"),
        ({"x": {"a": [5], "b": [7]}}, [], "two configurations"),
        ({"x": {"a": [5]}, "y": {"b": [7]}}, [], "on the same instance"),
    ],
)
def test_too_little_data_gives_no_figures_and_says_why(database, analyze, runs, options, cause):
    fill(database, runs)
    for command in ("anova", "tukey"):
        assert analyze(command, "c", *options) == []
        assert "Too little data" in analyze.said and cause in analyze.said


def test_the_lucky_runs_of_a_configuration_that_often_finds_nothing_do_not_make_it_better(database, analyze):
    names = [f"i{number}" for number in range(16)]
    lucky = {name: [100, Run() if number < 8 else 100] for number, name in enumerate(names)}
    fill(database, {"x": lucky, "y": {name: [101 + number] * 2 for number, name in enumerate(names)}})
    assert cells(analyze("compare", "c")[0], "wins losses instances verdict") == (8, 8, 8, "not comparable")
    assert [row["configuration"] for row in analyze("quality", "c")] == ["y", "x"]
    assert by(analyze("anova", "c"), "term")["(instances)"]["df"] == 7
