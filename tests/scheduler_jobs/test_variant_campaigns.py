"""Campaigns over the problem types beyond the job shop."""

import dataclasses
import json
from decimal import Decimal

import pytest

from cluster.messages import Cause, Failed, Progress
from scheduler_jobs.specification.campaign import specify
from solvers import check, load_instance, save_instance
from solvers.errors import InputError
from solvers.problems.summary import problem_type
from solvers.running import registry
from tests.scheduler_jobs.harness import PATIENCE, InlinePool, query, results, run_inline, scalar, submit
from tests.solvers.files.formats.samples import INFEASIBLE, VARIANTS
from tests.variants import optimum

FILE = """
name = "types"
runs = 1
time_limit = "1m"

[[instances]]
spec = "random-3x3-1"
max_lag = [inf, 0, 0.5]

[[instances]]
spec = ["openshop", "setup", "timelag", "makespan", "none.json"]

[[instances]]
spec = "beck-refalo"
format = "beck-refalo"

[[instances]]
spec = ["morton-pentico", "exact"]
format = "morton-pentico"
"""
WEIGHT = "123456.123456789012"
WORK = 200_000


@pytest.fixture
def file(tmp_path):
    for format, (text, _) in VARIANTS.items():
        (tmp_path / format).write_text(text)
    (tmp_path / "exact").write_text(f"1 1\n0 3 2 0 {WEIGHT}\n")
    save_instance(INFEASIBLE, tmp_path / "none.json")
    (tmp_path / "c.toml").write_text(FILE)
    return tmp_path / "c.toml"


@pytest.mark.slow
def test_one_campaign_solves_every_type_on_ray(commands, url, file):
    process = commands.start("submit", file)
    process.wait(5 * PATIENCE)  # it may compile every solver that `auto` stands for
    table = commands.finish(process).output()
    assert WEIGHT in table and "infeasible" in table

    select = """
        SELECT instance, problem_type, status, r.objective, configuration, solver, parameters, starts,
            normalised_cost
        FROM run_results r LEFT JOIN solutions s ON s.id = solution_id ORDER BY run_id
    """
    rows = query(url, select)
    for instance, row in zip(specify(file, {}).instances, rows, strict=True):
        problem, kind = instance.problem, registry.solver_class("auto", instance.problem)
        best = optimum(problem)
        outcome = ("infeasible", None) if best is None else ("optimal", problem.value(best))
        defaults = kind.parameters_type().model_dump(mode="json")
        assert row[:7] == (instance.name, problem_type(problem), *outcome, "auto", kind.name, defaults)
        assert best is None or check(problem, row[7]) == row[3]
    assert len({row[1] for row in rows}) == 7
    assert rows[-1][8] == pytest.approx(1 / 3)
    agreeing = """
        SELECT count(*) FROM run_results r JOIN solutions s ON s.id = r.solution_id
        WHERE (s.objective, s.objective, s.objective) = (r.objective, r.lower_bound,
            (SELECT min(objective) FROM run_progress p WHERE p.run_id = r.run_id))
    """
    assert scalar(url, agreeing) == len(rows) - 1

    status = json.loads(commands.run("status", "types", "--json").output(), parse_float=Decimal)
    assert status["results"][-1]["best"] == Decimal(WEIGHT)
    select = "SELECT objective FROM run_results WHERE instance = 'exact'"
    assert commands.run("sql", select, "--format=json").output() == f'[{{"objective": {WEIGHT}}}]\n'


def test_a_run_with_a_decimal_cost_goes_on_from_its_checkpoint(database, url, tmp_path):
    shop = load_instance("random-10x10-1").problem
    save_instance(shop.replaced(due_dates=[(500, "0.125", "0.001")] * 10), tmp_path / "costs.json")
    flags = {"instances": [str(tmp_path / "costs.json")], "solvers": ["lw"], "runs": 1, "work_limit": WORK}
    submit(database, name="twin", target="0.5", **flags)
    run_inline(database, "twin")
    submit(database, target="0.50", **flags)
    assert scalar(url, "SELECT DISTINCT target FROM campaigns") == Decimal("0.5")
    crashed = []

    def crash_once(report):
        if isinstance(report, Progress) and report.checkpoint and report.slice.best and not crashed:
            crashed.append(report.slice.best.objective)
            return [report, Failed(report.key, Cause.CRASHED, "on demand")]
        return [report]

    run_inline(database, pool=InlinePool(crash_once, checkpoint_every=1))
    attempts = query(url, "SELECT objective FROM run_attempts WHERE campaign = 'c' ORDER BY attempt")
    assert len(attempts) == 2 and attempts[0] == (Decimal(crashed[0]) / 1000,)
    assert results(url, "c") == results(url, "twin")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"status": "infeasible"}, "is called infeasible"),
        ({"status": "unknown"}, "is called unknown"),
        (
            {"status": "infeasible", "best": None, "lower_bound": 0, "events": (), "event_count": 0},
            "no schedule is called",
        ),
    ],
)
def test_a_false_status_is_never_stored(database, url, change, message):
    def meddle(report):
        if isinstance(report, Progress):
            report = dataclasses.replace(report, slice=dataclasses.replace(report.slice, **change))
        return [report]

    submit(database, runs=1, solvers=["tabu"])
    run_inline(database, pool=InlinePool(meddle))
    [(state, status, error)] = query(url, "SELECT state, status, error FROM runs")
    assert (state, status) == ("failed", "unknown") and message in error


def test_auto_keeps_its_solver_for_each_type_as_the_campaign_grows(database, url, monkeypatch):
    def grow(choices, **flags):
        monkeypatch.setattr(registry, "_AUTO_CHOICES", choices)
        return submit(database, solvers=["auto"], **flags)

    assert grow(("tabu", "lw"), instances=["ta01"], max_lag=[0]) == 2
    assert grow(("tabu", "lw"), instances=["ta01"], max_lag=["inf", 0]) == 2
    assert grow(("hea", "lw"), instances=["ta01-ta02"], max_lag=["inf", 0], runs=3) == 8
    assert query(
        url,
        "SELECT configuration, problem_type, solver, count(*) FROM run_results GROUP BY 1, 2, 3 ORDER BY 2",
    ) == [
        ("auto", "job shop", "tabu", 6),
        ("auto", "no-wait", "lw", 6),
    ]


def test_a_parameter_of_auto_must_suit_every_solver_that_it_stands_for(monkeypatch):
    monkeypatch.setattr(registry, "_AUTO_CHOICES", ("memetic", "lw"))
    flags = {"instances": ["ta01"], "work_limit": 5}
    assert specify(None, flags | {"max_lag": 0}, ["nogoods=false"]).configurations[0].solver == "lw"
    with pytest.raises(InputError, match=r"ta01-lag0: auto is lw .*unknown lw parameter 'pool_size'"):
        specify(None, flags | {"max_lag": ["inf", 0]}, ["pool_size=4"])


def test_a_files_decimals_are_exact(tmp_path):
    (tmp_path / "c.toml").write_text(f'instances = "ta01"\nmax_lag = 0.1\nwork_limit = 5\ntarget = {WEIGHT}')
    campaign = specify(tmp_path / "c.toml", {})
    assert (campaign.limits.target, campaign.instances[0].name) == (Decimal(WEIGHT), "ta01-lag0.1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('spec = "beck-refalo"', "", "needs a spec"),
        ('format = "beck-refalo"', "runs = 2", r"move it above the first \[\[instances\]\]"),
        ("max_lag", "maxlag", "Did you mean 'max_lag'"),
        ("[inf, 0, 0.5]", "[]", "list of maximum lags is empty"),
        ("[inf, 0, 0.5]", "[-0.5]", "maximum lag must be"),
        ("runs = 1", "max_lag = 1", "openshop: a maximum lag needs"),
        ("runs = 1", 'solvers = "tabu"', "random-3x3-1-lag0: tabu cannot solve"),
    ],
)
def test_a_bad_group_is_refused_with_the_cause(file, old, new, message):
    file.write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=message):
        specify(file, {})
