"""The shipped experiments, as campaign files. test_designs.py holds them against the papers."""

import csv
import json
import statistics
import subprocess
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from scheduler_jobs.experiments import FOLDER, campaign_file, experiment_files
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.specification.configurations import expand_grids
from scheduler_jobs.specification.file import read_campaign_file
from solvers.errors import InputError
from solvers.files.catalogue.benchmarks import benchmarks
from solvers.problems.summary import problem_type
from tests.scheduler_jobs.harness import query, run_inline, submit
from tests.support import ROOT, shared

# Instances, configurations, seeds and seconds.
SIZES = {
    "beck2002-exp1": (90, 4, 1, 1200),
    "beck2002-exp2": (12, 4, 1, 1200),
    "beck2011-exp1": (40, 36, 10, 3600),
    "beck2011-exp2": (40, 12, 10, 3600),
    "beck2011-exp3": (40, 40, 10, 3600),
    "beck2011-exp4": (10, 10, 100, 100),
    "beck2011-exp4-pools": (10, 4, 10, 3600),
    "cheng2013-table3": (43, 1, 10, 3600),
    "cheng2013-table4": (17, 1, 10, 3600),
    "grimes2015-comparison": (833, 3, 10, 3600),
    "grimes2015-components": (60, 14, 10, 1200),
    "grimes2015-weights": (106, 2, 1, 30),
    "streeter2006-random": (7150, 7, 1, 600),
    "streeter2006-table2": (47, 4, 50, 60),
}
# What ../shared lacks: Carlier's four flow shops at seven lags, and all setup instances but one.
ABSENT = {"grimes2015-comparison": 4 * 7 + 24, "grimes2015-components": 9, "grimes2015-weights": 19}
NEED_NO_FILES = ("beck2011", "streeter2006-random")


def test_the_manual_has_every_experiment():
    page = (ROOT / "docs/experiments.md").read_text(encoding="utf-8")
    assert list(experiment_files()) == [*SIZES]
    for name, (instances, configurations, seeds, _) in SIZES.items():
        [row] = [line for line in page.splitlines() if line.startswith(f"| `{name}` |")]
        assert f"| {instances:,} × {configurations} × {seeds} |" in row


@pytest.mark.slow
@pytest.mark.parametrize("name", SIZES)
def test_an_experiment_is_a_valid_campaign_of_the_size_in_the_manual(name):
    file, flags = campaign_file(Path(name)), {}
    assert expand_grids(read_campaign_file(file)["solvers"])
    if not name.startswith(NEED_NO_FILES):
        with pytest.raises(InputError, match=r"cannot be found in the catalogue: .* --instance-folder DIR"):
            specify(file, {})
        flags = {"instance_folders": [shared("instances")], "skip_missing": name in ABSENT}
    unread = ABSENT.get(name, 0)
    if name == "streeter2006-random":  # generating them all takes seconds, so only the first of each size
        firsts, lasts = zip(
            *(spec.split("..") for spec in read_campaign_file(file)["instances"]), strict=True
        )
        flags, unread = {"instances": firsts}, sum(int(last) - 1 for last in lasts)
    campaign = specify(file, flags)
    count = len(campaign.instances) + unread
    assert (count, len(campaign.configurations), campaign.runs, campaign.limits.time_limit) == SIZES[name]
    assert campaign.name == name
    if name == "grimes2015-comparison":
        assert Counter(problem_type(instance.problem) for instance in campaign.instances) == {
            "open shop": 192,
            "job shop": 152,
            "earliness/tardiness": 102,
            "setup times": 1,
            "time lags": 42 * 6,
            "no-wait": 82,
        }


def test_instances_go_by_the_names_of_their_public_sources():
    with shared("reference/sources.csv").open(newline="") as file:
        public = {row["instance"] for row in csv.DictReader(file)} | set(benchmarks())
    groups = read_campaign_file(FOLDER / "grimes2015-comparison.toml")["instances"]
    assert all(set(group.specs) <= public for group in groups if group.format not in (None, "setup"))


def test_the_wheel_takes_the_files():
    """Hatch packs all of a package's folder that git does not ignore."""
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert FOLDER.parent.name in wheel["only-include"] and "exclude" not in wheel
    ignored = ["git", "check-ignore", "--no-index", *FOLDER.rglob("*.toml")]
    assert not subprocess.run(ignored, cwd=ROOT, capture_output=True).stdout


def test_a_file_comes_before_an_experiment_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beck2011-exp1").write_text("")
    (tmp_path / "beck2011-exp2").mkdir()  # of a report, say
    assert campaign_file(Path("beck2011-exp1")) == Path("beck2011-exp1")
    assert campaign_file(Path("beck2011-exp2")) == FOLDER / "beck2011-exp2.toml"
    with pytest.raises(InputError, match=r"nor an experiment\. Did you mean 'cheng2013-table4'"):
        campaign_file(Path("cheng-table4"))


def test_experiments_are_listed_and_shown(makespan):
    assert [row["experiment"] for row in json.loads(makespan("experiments", "list", "--json")[1])] == [*SIZES]
    assert "Cheng, Peng and Lü 2013, Table 4" in makespan("experiments")[1]
    assert "start" in tomllib.loads(makespan("experiments", "show", "beck2011-exp4")[1])
    code, _, message = makespan("experiments", "show", "exp4")
    assert code == 2 and "unknown experiment" in message


@pytest.mark.slow
def test_experiment_4_runs_from_two_files_to_its_figure(commands, database, url, makespan, analyze, tmp_path):
    """The first stage runs in this process, which saves a start of Ray."""
    scale = "time=1/5000,runs=0.02,instances=0.1"
    first, second = (f"beck2011-exp4{stage}@t0.0002,r0.02,i0.1" for stage in ("-pools", ""))
    code, _, message = makespan("submit", "beck2011-exp4", "--scale", scale)
    assert code == 2 and first in message
    submit(database, file=FOLDER / "beck2011-exp4-pools.toml", scale=scale)
    run_inline(database, first)
    commands.run("submit", "beck2011-exp4", "--scale", scale)

    rows = analyze("starts", second, "--plot", "figure5.pdf")
    assert (tmp_path / "figure5.pdf").read_bytes().startswith(b"%PDF")
    errors = defaultdict(list)
    runs = """
        SELECT s.bin, r.solver, r.best_known, min(s.objective), r.objective
        FROM run_results r JOIN run_starts s USING (run_id) GROUP BY run_id, 1, 2, 3, 5 ORDER BY 1, 2
    """
    ranges = {row["bin"]: (row["best"], row["worst"]) for row in analyze("bins", first)}
    for bin, solver, known, start, end in query(url, runs):
        assert ranges[bin][0] <= start <= ranges[bin][1]
        errors[bin, solver].append([float(100 * (objective - known) / known) for objective in (start, end)])
    assert [(row["bin"], row["configuration"]) for row in rows] == list(errors) and len(rows) == 10
    for row, own in zip(rows, errors.values(), strict=True):
        expected = [statistics.mean(column) for column in zip(*own, strict=True)]
        assert [row["mre_at_0"], row["mre_at_0.02"]] == pytest.approx(expected)
    assert "no starting pools" in makespan("analyze", "starts", first)[2]
