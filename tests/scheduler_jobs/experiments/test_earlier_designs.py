"""Campaigns that the first release stored from its experiments."""

import dataclasses

import pytest

from scheduler_jobs.cli.campaigns import commands
from scheduler_jobs.experiments import FOLDER, experiment_file
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.store import submission
from scheduler_jobs.store.designs import with_stored_design
from tests.scheduler_jobs.harness import query, run_inline

# The number of configurations, and the name of one.
EARLIER = {
    "beck2011-exp1": (18, "sgs pool_size=2"),
    "beck2011-exp2": (9, "hybrid switch=many tree=chron"),
    "beck2011-exp3": (40, "hybrid alpha=0.1 growth=luby order=sgs-ists switch=many"),
    "grimes2015-comparison": (2, "lw"),
    "grimes2015-components": (14, "lw dichotomy_share=0.25"),
}
NEW_PARAMETERS = {
    "ists": {"switch", "base_share", "growth"},
    "sgs": {"switch", "base_share", "growth", "initial_iterations"},
    "hybrid": {"keep_tree"},
    "lw": {"last_weights"},
}
FLAGS = {"instances": ["random-6x6-1..2"], "runs": 1, "work_limit": 2000}


def store_earlier(database, name):
    campaign = specify(experiment_file(name), FLAGS)
    configurations = [
        dataclasses.replace(
            one,
            parameters={
                key: value
                for key, value in one.parameters.items()
                if key not in NEW_PARAMETERS.get(one.solver, ())
            },
        )
        for one in campaign.earlier
    ]
    submission.submit(database.engine, dataclasses.replace(campaign, configurations=configurations))
    return campaign


def test_the_same_submission_adds_nothing_to_an_earlier_design(database):
    assert sorted(path.stem for path in (FOLDER / "earlier").glob("*.toml")) == list(EARLIER)
    for name, (count, example) in EARLIER.items():
        kept = with_stored_design(database.engine, store_earlier(database, name))
        assert len(kept.configurations) == count and example in [one.name for one in kept.configurations]
        assert submission.submit(database.engine, kept) == 0
        fresh = specify(experiment_file(name), FLAGS | {"name": f"new-{name}"})
        for _ in ("before it is stored", "and after"):
            assert with_stored_design(database.engine, fresh) is fresh
            submission.submit(database.engine, fresh)


@pytest.mark.slow
def test_an_earlier_design_carries_on_and_is_analysed(database, url, makespan, analyze, monkeypatch):
    name = "beck2011-exp2"
    store_earlier(database, name)
    monkeypatch.setattr(commands, "_run", lambda database, name, *_, **__: run_inline(database, name))
    code, _, message = makespan(
        "submit", name, "--instances=random-6x6-1..2", "--runs=1", "--work-limit=2000"
    )
    assert code == 0 and "earlier design" in message and "9 configurations" in message
    assert query(url, "SELECT state, count(*) FROM runs GROUP BY 1") == [("done", 18)]
    assert len(analyze("quality", name)) == 9
    assert len(analyze("compare", name, "--vary", "switch")) == 3
