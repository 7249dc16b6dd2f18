import dataclasses

import pytest

from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import submission
from solvers.errors import InputError
from tests.scheduler_jobs.harness import query, run_inline, scalar, submit


def test_submitting_again_adds_and_runs_only_what_is_new(database, url):
    assert submit(database) == 2
    run_inline(database)
    assert submit(database) == 0
    assert submit(database, runs=3, instances=["ta02", "ta01"]) == 4
    assert run_inline(database).order == [(1, "ta02"), (2, "ta02"), (3, "ta02"), (3, "ta01")]
    assert submit(database, solvers=["tabu"]) == 2
    assert query(url, "SELECT state, attempts, count(*) FROM run_results GROUP BY 1, 2 ORDER BY 1") == [
        ("done", 1, 6),
        ("queued", 0, 2),
    ]


def test_a_default_that_grows_into_a_grid_is_not_run_again(database):
    submit(database)
    assert submit(database, "pool_size=4,8") == 2


def test_nor_is_one_that_was_stored_before_its_solver_gained_a_parameter(database, url):
    submit(database)
    query(url, "UPDATE configurations SET parameters = parameters - 'switch' - 'growth' - 'base_share'")
    assert submit(database, "switch=one,many") == 2


@pytest.mark.parametrize("change", [{"work_limit": 5}, {"time_limit": "5s"}, {"target": 1300}])
def test_other_limits_are_refused_and_nothing_changes(database, url, change):
    submit(database)
    with pytest.raises(
        InputError, match="already exists with another " + next(iter(change)).replace("_", " ")
    ):
        submit(database, runs=5, **change)
    assert scalar(url, "SELECT count(*) FROM runs") == 2


def test_a_configurations_name_cannot_take_other_settings(database, tmp_path):
    file = tmp_path / "c.toml"
    text = 'instances = "ta01"\nwork_limit = 5\n[[solvers]]\nsolver = "ists"\nname = "x"\n'
    file.write_text(text + "parameters.pool_size = 4")
    submit(database, file=file)
    file.write_text(text + "parameters.pool_size = 5")
    with pytest.raises(InputError, match="other settings for the configuration 'x': ists pool_size=4"):
        submit(database, file=file)


def test_auto_keeps_its_first_meaning_when_a_later_release_changes_it(database, url):
    campaign = specify(None, {"name": "c", "instances": ["ta01"], "work_limit": 5, "runs": 1})
    [auto] = campaign.configurations
    submission.submit(database.engine, campaign)
    later = dataclasses.replace(auto, solver="newer", parameters={})
    assert (
        submission.submit(database.engine, dataclasses.replace(campaign, configurations=[later], runs=2)) == 1
    )
    stored = query(url, "SELECT configuration, solver, parameters FROM run_results")
    assert stored == 2 * [("auto", auto.solver, auto.parameters)]


def test_two_instances_of_one_name_are_never_confused(database, url, tmp_path):
    own = tmp_path / "ta01.txt"
    own.write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    submit(database, runs=1)
    with pytest.raises(InputError, match="other data for the instance 'ta01'"):
        submit(database, instances=[str(own)])
    submit(database, name="d", instances=[str(own)], runs=1)
    run_inline(database, "d")
    rows = query(
        url, "SELECT instance, instance_id, best_known, objective FROM run_results ORDER BY campaign"
    )
    assert rows == [("ta01", 1, 1231, None), ("ta01", 2, None, 6)]


def test_an_instance_is_not_run_again_when_a_namesake_joins_it(database, url, tmp_path):
    files = [tmp_path / folder / "shop.txt" for folder in "ab"]
    for duration, file in enumerate(files, 1):
        file.parent.mkdir()
        file.write_text(f"1 1\n0 {duration}\n")
    assert submit(database, instances=[str(files[0])]) == 2
    assert submit(database, instances=[str(file) for file in files]) == 2
    assert submit(database, instances=[str(files[1])]) == 0
    assert query(url, "SELECT name FROM instances ORDER BY id") == [("shop",), (str(files[1]),)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ((1231, 1231, "mine"), (1231, 1231, "mine")),
        ((1232, 1230, "mine"), (1232, 1230, "mine")),
        ((1200, 1300, "mine"), (1231, 1231, "{}")),
        ((None, None, None), (1231, 1231, "{}")),
        ((1200, 1230, "mine"), (1231, 1230, "mine; {}")),
    ],
)
def test_a_submission_only_tightens_stored_bounds(database, url, stored, expected):
    bounds = "SELECT DISTINCT best_known_lower, best_known, bounds_source FROM run_results"
    submit(database)
    source = query(url, bounds)[0][2]
    query(
        url, "UPDATE instances SET best_known_lower = %s, best_known_upper = %s, bounds_source = %s", *stored
    )
    submit(database, name="later")
    assert query(url, bounds) == [(*expected[:2], expected[2].format(source))]
