"""A stored campaign supplies what a submission leaves out, and a dry run tells the truth about it."""

import pytest

import makespan as library
from scheduler_jobs.submitting import submitted
from solvers.errors import InputError
from tests.scheduler_jobs.harness import query, run_inline, scalar, submit

RUNS = "SELECT instance, configuration, seed FROM run_results WHERE campaign = 'c' ORDER BY run_id"


def grow(*assignments, file=None, **flags):
    with submitted(file, {"name": "c"} | flags, assignments) as (_, receipt):
        return receipt.added


@pytest.fixture
def uneven(database, url):
    """tabu has two seeds on ta01, and ijar one on ta02."""
    submit(database, solvers=["tabu"], time_limit="1h", work_limit=None, target=1300)
    submit(
        database, solvers=["ijar"], instances=["ta02"], runs=1, time_limit="1h", work_limit=None, target=1300
    )
    return lambda: query(url, RUNS)[3:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "new"),
    [
        ({}, []),
        ({"solvers": ["hea"]}, [("ta01", "hea", 1), ("ta02", "hea", 1), ("ta01", "hea", 2)]),
        ({"instances": ["ta03"]}, [("ta03", "tabu", 1), ("ta03", "ijar", 1), ("ta03", "tabu", 2)]),
        ({"runs": 2}, [("ta02", "ijar", 2)]),
        ({"solvers": ["tabu"], "runs": 1, "time_limit": "1h"}, [("ta02", "tabu", 1)]),
    ],
)
def test_what_is_left_out_comes_in_the_stored_combinations(uneven, flags, new):
    assert grow(**flags) == len(new)
    assert uneven() == new


def test_a_submission_that_stands_alone_keeps_its_defaults(uneven):
    assert grow(instances=["ta03"], time_limit="1h", target=1300) == 10
    assert {configuration for _, configuration, _ in uneven()} == {"auto"}


def test_a_file_grows_the_campaign_of_its_name(uneven, tmp_path):
    (tmp_path / "c.toml").write_text('solvers = ["hea"]')
    assert grow(file=tmp_path / "c.toml", name=None) == 3


def test_a_new_solver_starts_from_the_pools_that_the_others_had(database, url, tmp_path):
    submit(database, name="pools")
    run_inline(database, "pools")
    (tmp_path / "c.toml").write_text(
        'instances = "ta01"\nsolvers = "tabu"\nruns = 1\nwork_limit = 5\n'
        '[start]\ncampaigns = "pools"\nbins = ["0-50", "50-100"]\npool_size = 2'
    )
    submit(database, file=tmp_path / "c.toml")
    assert grow(solvers=["hea"]) == 2 and grow(runs=2) == 4
    assert scalar(url, "SELECT count(*) FROM run_starts") == 2 * 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (["--solver=hea", "--time-limit=5s"], "another time limit"),
        (["--solver=hls"], "ta01: "),
        (["--param=tenure_min=3"], "--param needs --solver"),
        (["--max-lag=1"], "--max-lag needs --instances"),
        (["--start-from=c"], "need --solver"),
        (["--solver=sgs", "--start-from=absent"], "not in the database"),
        (["--solver=hea", "--name=d"], "No campaign 'd' is stored"),
    ],
)
def test_a_dry_run_fails_as_the_real_command_does(uneven, makespan, flags, error):
    dry, real = (makespan("submit", "--name=c", *flags, *last) for last in (["--dry-run"], []))
    assert dry == real and dry[0] == 2 and error in dry[2]
    assert uneven() == []


def test_a_dry_run_tells_what_is_new_and_changes_nothing(uneven, url, makespan, capsys):
    everything = [f"SELECT * FROM {table} ORDER BY id" for table in ("campaigns", "configurations", "runs")]
    before = [query(url, statement) for statement in everything]
    flags = ["--name=c", "--solver=tabu", "--solver=hea", "--checkpoint-interval=1s", "--dry-run"]
    code, output, _ = makespan("submit", *flags)
    assert code == 0 and output.splitlines()[:4] == [
        "c: 6 runs (some of 2 instances x 2 configurations x 2 seeds), at most 6 CPU hours",
        "2 of them were submitted before; 4 are new, at most 4 CPU hours.",
        "  tabu: 1 new",
        "  hea: 3 new",
    ]
    assert library.submit(name="c", solvers=["tabu", "hea"], dry_run=True) == "c"
    assert "4 are new" in capsys.readouterr().out
    with pytest.raises(InputError, match="another target"):
        library.submit(name="c", target=5, dry_run=True)
    assert [query(url, statement) for statement in everything] == before
