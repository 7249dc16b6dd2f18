"""Campaigns from Python, on the database that the tests of this folder share."""

import json
from contextlib import nullcontext

import pytest

import makespan as library
from scheduler_jobs import api, frames
from scheduler_jobs.cli.analysis import app
from scheduler_jobs.database.connection import open_database
from tests.scheduler_jobs.archive.support import NAMES
from tests.scheduler_jobs.harness import query, run_inline, scalar


def test_every_view_is_a_frame_of_one_campaign_or_of_all(switch, monkeypatch):
    url = switch("filled")
    with open_database() as database:
        monkeypatch.setattr(frames, "open_database", lambda: nullcontext(database))
        for (view,) in query(url, NAMES, "VIEW"):
            # The two campaigns share nothing.
            one, other, both = (library.results(name, view) for name in ("finished", "unfinished", None))
            assert len(one) + len(other) == len(both) == scalar(url, f"SELECT count(*) FROM {view}"), view
        members = library.results(
            "finished", "elite_snapshots", where={"instance": "random1", "seed": [2, 7]}
        )
        assert set(members.instance) == {"random1"} and set(members.seed) == {2}
        keys = list(zip(members.run_id, members.snapshot, members.slot, strict=True))
        assert keys == sorted(keys)
        with pytest.raises(library.InputError, match="Did you mean 'run_attempts'"):
            library.results("finished", "attempts")
        with pytest.raises(library.InputError, match="Did you mean 'seed'"):
            library.results("finished", where={"seeds": 1})
        with pytest.raises(library.InputError, match="bigint"):
            library.results("finished", where={"seed": "first"})


def test_a_table_of_analyze_is_a_frame_with_the_commands_figures_and_notes(switch, analyze):
    switch("filled")
    options = {
        "reference": "campaign-best",
        "rho": [1, 1.1],
        "by": "instance",
        "where": {"pool_size": [2, 3]},
    }
    frame = library.analyze("time_to_target", "finished", **options)
    flags = ["--reference=campaign-best", "--rho=1,1.1", "--by=instance", "--where=pool_size=2,3"]
    rows = analyze("time-to-target", "finished", *flags)
    assert list(frame.columns) == list(rows[0]) and len(frame) == len(rows) > 1
    assert frame.configuration.tolist() == [row["configuration"] for row in rows]
    assert frame.attrs["title"] in analyze.said and all(note in analyze.said for note in frame.attrs["notes"])
    best = library.analyze("best", ["finished", "unfinished"], new=False, instances="random*")
    assert best.objective.tolist() == [row["objective"] for row in analyze("best", "finished")]
    assert library.analyze("best", "finished", new=True).empty


def test_every_table_of_analyze_is_offered_and_bad_options_are_named(switch):
    switch("empty")
    for command in app.registered_commands:
        with pytest.raises(library.InputError, match="unknown option 'colour'"):
            library.analyze(command.name or command.callback.__name__, "c", colour=1)
    for table, options, cause in (
        ("qualty", {}, "Did you mean 'quality'"),
        ("curve", {"points": 0}, "--points"),
        ("compare", {"alpha": 2}, "--alpha"),
        ("quality", {}, "unknown campaign 'c'"),
    ):
        with pytest.raises(library.InputError, match=cause):
            library.analyze(table, "c", **options)


def test_status_resume_and_cancel(switch, makespan, monkeypatch):
    url = switch("filled")
    assert library.status() == json.loads(makespan("status", "--json")[1])
    assert (library.status("unfinished")["state"], len(library.status("finished")["results"])) == (
        "cancelled",
        4,
    )

    query(url, "UPDATE runs SET state = 'failed', error = 'raised: x' WHERE seed = 3")
    monkeypatch.setattr(api, "_coordinate", lambda name: None)
    with pytest.raises(library.Failure, match="2 queued, 1 failed"):
        library.resume("unfinished")
    assert library.cancel("unfinished") == 2

    query(url, "UPDATE campaigns SET target = 2000")
    with open_database() as database:
        monkeypatch.setattr(api, "_coordinate", lambda name: run_inline(database, name))
        library.resume("unfinished", retry_failed=True)
    assert library.status("unfinished")["done"] == 3
