import logging

import pytest

from scheduler_jobs.specification.campaign import specify
from solvers.contract.limits import Limits
from solvers.errors import InputError

FILE = """
instances = ["ta11-ta13", "own.txt"]
runs = 3
time_limit = "1m30s"

[[solvers]]
solver = "ists"
parameters = { pool_size = [4, 8], intensification = [0.25, 0.5], iterations = 100 }

[[solvers]]
solver = "tabu"
name = "plain"
parameters.neighbourhood = "n5"
"""


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "own.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
        (tmp_path / "study.toml").write_text(text, encoding=encoding)
        return tmp_path / "study.toml"

    return write


def names(campaign):
    return [configuration.name for configuration in campaign.configurations]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_expands_its_grids_and_finds_instances_beside_itself(write, encoding):
    campaign = specify(write(FILE, encoding), {})
    assert (campaign.name, campaign.limits, campaign.run_count) == ("study", Limits(90), 4 * 5 * 3)
    assert [instance.name for instance in campaign.instances] == ["ta11", "ta12", "ta13", "own"]
    assert names(campaign)[0] == "ists intensification=0.25 iterations=100 pool_size=4"
    assert names(campaign)[-1] == "plain"


def test_a_code_page_is_read_with_a_warning_where_it_could_change_a_value(write, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("makespan"), "propagate", True)  # the CLI turns it off
    assert specify(write("# étude" + FILE, "cp1252"), {}).name == "study"
    assert specify(write('name = "étude"' + FILE, "utf-16"), {}).name == "étude"
    assert "Windows-1252" not in caplog.text
    assert specify(write('name = "étude"' + FILE, "cp1252"), {}).name == "étude"
    assert "study.toml: the file is not Unicode, and is read as Windows-1252. If 'étude' is" in caplog.text


def test_flags_override_the_file(write):
    campaign = specify(write(FILE), {"runs": 1, "solvers": ["tabu"], "name": "other", "target": None})
    assert (campaign.name, campaign.runs, names(campaign)) == ("other", 1, ["tabu"])


def test_the_default_is_ten_runs_of_auto_with_its_solver_and_parameters_spelled_out():
    campaign = specify(None, {"instances": ["ta01"], "work_limit": 5})
    [auto] = campaign.configurations
    assert (campaign.runs, auto.name, auto.requested_solver) == (10, "auto", "auto")
    assert auto.solver != "auto"
    assert auto.parameters and not auto.requested_parameters


def test_a_campaign_without_a_name_is_named_by_its_content():
    flags = {"instances": ["ta01"], "work_limit": 5}
    assert specify(None, flags).name == specify(None, flags | {"runs": 20}).name
    assert specify(None, flags).name != specify(None, flags | {"work_limit": 6}).name


def test_a_param_goes_to_the_solvers_that_have_it_and_commas_make_a_grid():
    flags = {"instances": ["ta01"], "work_limit": 5, "solvers": ["tabu", "ists", "tabu"]}
    campaign = specify(None, flags, ["pool_size=4,6", "pool_size=04"])
    assert names(campaign) == ["tabu", "ists pool_size=4", "ists pool_size=6"]
    with pytest.raises(InputError, match="Did you mean 'pool_size'"):
        specify(None, flags, ["poolsize=4"])
    with pytest.raises(InputError, match="KEY=VALUE"):
        specify(None, flags, ["pool_size"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time_limit", "time-limit", "study.toml: unknown key 'time-limit'. Did you mean 'time_limit'"),
        ('time_limit = "1m30s"', "", "needs a time limit or a work limit"),
        ('"1m30s"', "90s", "need quotes"),
        ('"1m30s"', "“90s”", "curly quotes"),
        ('"1m30s"', '"soon"', "time limit: 'soon' is not a positive length of time"),
        ("runs = 3", "runs = 0", "number of runs must be a whole number"),
        ("runs = 3", "runs = true", "number of runs must be a whole number"),
        ("runs = 3", "runs = 1_000_000", "20,000,000 runs; the limit"),
        ("runs = 3", 'name = ""', "cannot name a campaign"),
        ("runs = 3", 'format = "taillar"', "Did you mean 'taillard'"),
        ('"own.txt"', "7", "an instance must be text"),
        ('["ta11-ta13", "own.txt"]', "[]", "list of instances is empty"),
        ('"ists"', '"its"', "Did you mean 'ists'"),
        ('solver = "ists"', "", "needs a solver"),
        ("parameters =", "params =", "Did you mean 'parameters'"),
        ("[4, 8]", "[4, 0]", "pool_size=0"),
        ("[4, 8]", "[]", "empty list"),
        ('name = "plain"', "work_limit = 5", "move it above"),
        ('"n5"', '"n5"\n[[solvers]]\nsolver = "ists"\nname = "plain"', "two different configurations"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(write, old, new, message):
    with pytest.raises(InputError, match=message):
        specify(write(FILE.replace(old, new)), {})


def test_auto_keeps_its_bin_whichever_solver_it_is(monkeypatch):
    monkeypatch.setattr("solvers.running.registry._AUTO_CHOICES", ("memetic", "lw"))
    flags = {"instances": ["ta01", "workflow-3x3-lf1-1"], "work_limit": 5, "start_from": ["a"]}
    campaign = specify(None, flags)
    shop, costs = (campaign.configurations[0].on(instance.problem) for instance in campaign.instances)
    assert shop.solver != costs.solver
    assert shop.parameters["start_bin"] == costs.parameters["start_bin"] == "0515"
    assert specify(None, flags | {"start_from": ["b"]}).name != campaign.name
    assert specify(None, flags | {"scale": "0.5"}).start.campaigns == ("a",)
