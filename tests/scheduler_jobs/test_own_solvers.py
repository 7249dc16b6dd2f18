"""Users' solvers through the commands, and the Python API."""

import json
import re
import shutil

import pytest

import scheduler_jobs
from cluster.messages import Cause, Failed
from scheduler_jobs.specification.configurations import Grid
from solvers import InputError, Instance, Problem, check, load_instance
from solvers.running.registry import find_solver
from tests.scheduler_jobs.harness import HOST, InlinePool, query, run_inline, scalar, submit, wait_for
from tests.support import ROOT

EXAMPLES = ROOT / "docs/examples"
MISFITS = ROOT / "tests/solvers/running/plugins/misfits.py"
OTHERS = """
[[solvers]]
solver = "packaged"
[[solvers]]
solver = "uninstalled"
[[solvers]]
solver = "misfits.py:Chatty"
[[solvers]]
solver = "misfits.py:Lies"
[[solvers]]
solver = "misfits.py:Raises"
"""


def install(site, name):
    """A package as pip leaves it, with one entry point."""
    record = site / f"{name}_package-1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Name: {name}-package\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[makespan.solvers]\n{name} = {name}_module:sampling\n")
    shutil.copy(EXAMPLES / "sampling.py", site / f"{name}_module.py")
    return site


@pytest.mark.slow
def test_every_kind_runs_in_one_campaign_after_its_file_has_gone(
    commands, database, url, tmp_path, monkeypatch, makespan
):
    own = shutil.copytree(EXAMPLES, tmp_path / "own")
    loads = tmp_path / "loads"
    (own / "misfits.py").write_text(f"{MISFITS.read_text()}\nopen({str(loads)!r}, 'w').close()\n")
    (own / "own.toml").write_text((own / "own.toml").read_text() + OTHERS)
    for name in ("packaged", "uninstalled"):
        monkeypatch.syspath_prepend(install(tmp_path / name, name))
    assert "\npackaged: Dispatches again" in makespan("solvers")[1]
    assert submit(database, file=own / "own.toml", runs=1) == 9
    assert submit(database, file=own / "own.toml", runs=1) == 0
    for name in ("climber.py", "sampling.py", "misfits.py"):
        (own / name).unlink()

    monkeypatch.setenv("MAKESPAN_CACHE", str(tmp_path / "cache"))  # as on another node
    under = ["env", f"PYTHONPATH={tmp_path / 'packaged'}"]
    commands.run("resume", "own", code=1, under=under)
    frame = scheduler_jobs.results("own").set_index("configuration")
    errors = frame[frame.state == "failed"].error
    assert sorted(errors.index) == ["Lies", "Raises", "uninstalled"]
    assert "the objective is given as 1" in errors["Lies"] and "KeyError: 'oops'" in errors["Raises"]
    assert "Install the package uninstalled-package" in errors["uninstalled"]
    done = frame[frame.state == "done"]
    assert sorted(done.solver) == ["Chatty", "climber", "climber", "packaged", "sampling", "shuffle"]
    schedules = scheduler_jobs.results("own", "run_schedules").groupby("configuration").start_time
    progress = scheduler_jobs.results("own", "run_progress").groupby("configuration").objective
    for name, run in done.iterrows():
        assert (
            check(load_instance("ta01").problem, schedules.get_group(name))
            == run.objective
            == progress.min()[name]
        )
    assert done.work["shuffle"] > 1 and done.cpu_seconds["sampling"] >= 0.5
    assert query(url, "SELECT value FROM run_measurements") == [(2,)]

    loads.unlink()
    assert "Lies" in commands.run("status", "own").output()
    assert "climber swaps=2" in commands.run("analyze", "quality", "own").output()
    assert not loads.exists()


@pytest.mark.parametrize("file", ["climber.py", "shuffle.py"])
def test_a_changed_source_is_never_the_same_configuration(database, tmp_path, file):
    own = shutil.copytree(EXAMPLES, tmp_path / "own")
    submit(database, file=own / "own.toml")
    (own / file).write_text((own / file).read_text() + "# better\n")
    with pytest.raises(InputError, match="another source, command or package"):
        submit(database, file=own / "own.toml")
    renamed = 'name = "second"\nsolver = "climber.py:Climber"'
    if file == "climber.py":
        (own / "own.toml").write_text(
            (own / "own.toml").read_text().replace('solver = "climber.py:Climber"', renamed)
        )
        assert submit(database, file=own / "own.toml") == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("climber.py:Climber", ["--time-limit", "50ms"]),
        ("sampling.py:sampling", ["--time-limit", "100ms"]),
        ("own.toml:shuffle", ["--param", "tries=3"]),
    ],
)
def test_the_examples_pass_the_contract_suite(makespan, solver, options):
    code, output, said = makespan("solvers", "test", EXAMPLES / solver, *options)
    assert code == 0 and re.search(r"passed 1[89] checks", output), output + said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("Boasts", r"FAILED: it claims a lower bound of \d+, but the optimum"),
        ("Forgets", "FAILED: a restored run went"),
    ],
)
def test_the_contract_suite_names_a_breach(makespan, name, fault):
    code, output, _ = makespan("solvers", "test", f"{MISFITS}:{name}", "--time-limit", "20ms")
    assert code == 1 and re.search(fault, output), output


@pytest.mark.slow
def test_the_contract_suite_gives_up_on_a_hang(commands):
    options = ["--time-limit", "10ms", "--hang-timeout", "1s"]
    assert "HUNG" in commands.run("solvers", "test", f"{MISFITS}:Sleeps", *options, code=1).output()


def test_what_a_solver_prints_stays_out_of_the_result(commands):
    process = commands.run("solve", "ta01", "--solver", f"{MISFITS}:Chatty", "--json")
    assert json.loads(process.output())["solver"] == "Chatty"
    assert process.errors().split("\n")[:3] == ["loading", "from Python", "from C"]


@pytest.mark.slow
def test_the_examples_of_the_python_page(url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["result"].cpu_seconds < 30 and "<svg" in (tmp_path / "ta11.svg").read_text()
    frame = names["frame"]
    assert list(frame.state) == ["done"] * 8 and frame.objective.dtype == "int64"
    assert set(frame[frame.instance == "mine"].objective) == {6}
    with pytest.raises(InputError, match="Did you mean 'neighbourhoods'"):
        scheduler_jobs.results("neighborhoods")


def misfit(name):
    return [Grid(find_solver(f"{MISFITS}:{name}"))]


def test_a_refuted_bound_fails_the_run_for_good_and_is_withdrawn(database, url):
    def once_stored(report):
        if isinstance(report, Failed):
            wait_for(lambda: scalar(url, "SELECT count(*) FROM checkpoints WHERE lower_bound > 0"))
        return [report]

    shop = Instance("mine", Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]]))
    submit(database, instances=[shop], solvers=misfit("Recants"), runs=1)
    pool = InlinePool(once_stored, checkpoint_every=1)
    run_inline(database, pool=pool)
    (run,) = scheduler_jobs.results("c").itertuples()
    assert (run.state, run.status, run.attempts, run.lower_bound) == ("failed", "feasible", 1, 0)
    assert run.error == "false bound: Recants claims a lower bound of 7, but there is a schedule of 6"
    assert run.objective == 10
    for table in ("checkpoints", "improvements"):
        assert scalar(url, f"SELECT count(*) FROM {table}") == 0


def test_any_other_error_is_reported_with_its_traceback():
    with pytest.raises(KeyError) as raised:
        {}["oops"]
    report = Failed.from_error(1, raised.value, HOST)
    assert report.cause == Cause.RAISED and report.message.startswith("KeyError: 'oops'\nTraceback")


@pytest.mark.parametrize("durations", [(10, 20), (1, 2)])
def test_a_frame_of_decimal_times_passes_the_checker(database, durations):
    problem = Problem([list(enumerate(durations))], time_places=1)
    submit(database, instances=[Instance("mine", problem)], solvers=misfit("Chatty"), runs=1)
    run_inline(database)
    starts = scheduler_jobs.results("c", "run_schedules").start_time
    objective = scheduler_jobs.results("c").objective[0]
    assert check(problem, starts, objective) == problem.value(sum(durations))
