"""Executables as solvers."""

import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from solvers import Failure, InputError, Problem
from solvers.contract.limits import Limits
from solvers.running.plugins.outside.command import command_plugin
from solvers.running.run import Run, RunSpec
from solvers.running.suite.soundness import run_to_end

SHOP = Problem([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
SPIN = "while :; do :; done"


def script(text, *arguments, seconds=30, hang_seconds=120, problem=SHOP, **keys):
    plugin = command_plugin(
        "mine", {"command": ["sh", "-c", text, "{instance}", *arguments], **keys}, (), Path()
    )
    return RunSpec(problem, plugin, {}, 7, Limits(seconds), hang_seconds=hang_seconds)


def test_schedules_and_bounds_are_read_among_other_lines():
    outcome = run_to_end(script(r"printf 'hello\n\n\377\nschedule 0 3 5 9\r\nbound 5.5\nschedule 0 4 0 4'"))
    assert (outcome.status, outcome.best.objective, outcome.work) == ("optimal", 6, 2)


def test_placeholders_are_filled_and_no_shell_reads_them(tmp_path):
    text = f'{{ cat "$0"; printf "%s|" "$@"; }} > {tmp_path}/seen; echo bound 0'
    run_to_end(script(text, "{seed}", "t={time_limit}", "{{seed}}", "$HOME; *", '{"a": 1}'))
    assert (tmp_path / "seen").read_text() == '2 2\n0 3  1 2\n1 4  0 1\n7|t=30|{seed}|$HOME; *|{"a": 1}|'


def test_decimal_times_are_whole_for_a_program():
    text = """grep -q '"duration": 3}' "$0" && echo bound 6 && echo schedule 0 4 0 4"""
    spec = script(
        text, problem=SHOP.replaced(time_places=1, job_names=["a", "b"]), instance_format="makespan"
    )
    outcome = run_to_end(spec)
    assert outcome.status == "optimal" and str(spec.problem.value(outcome.best.objective)) == "0.6"


@pytest.mark.parametrize(("bound", "units"), [("5.00000000001", 5), ("5.00001", 6), ("-1e999", 0)])
def test_a_rounding_error_does_not_raise_a_bound(bound, units):
    assert run_to_end(script(f"echo bound {bound}")).lower_bound == units


@pytest.mark.parametrize(("places", "shown"), [(0, "0.55"), (1, "0.055")])
@pytest.mark.parametrize("bound", ["0.541", "0.55000000001"])
def test_a_bound_on_decimal_costs_is_rounded_up_to_their_last_place(bound, places, shown):
    problem = SHOP.replaced(due_dates=[(5, "0.25", "0.25"), (4, "0.3", "0.3")], time_places=places)
    text = f"echo bound {bound}; echo schedule 0 4 0 4"
    outcome = run_to_end(script(text, problem=problem, handles=["earliness/tardiness costs"]))
    assert (outcome.status, str(problem.value(outcome.lower_bound))) == ("optimal", shown)


def test_a_problem_with_lags_and_setups_may_be_called_infeasible():
    problem = Problem([[(0, 1), (0, 1)]], lags=[[(0, 0)]], setups=([[0, 1]], [[0, 1], [1, 0]], [0, 0]))
    spec = script("echo bound 2147483647", problem=problem, handles=["time lags", "setup times"])
    assert run_to_end(spec).status == "infeasible"


def test_a_program_that_handles_more_gets_json():
    spec = script(
        'grep -q release "$0" && echo schedule 1 4 0 4',
        handles=["release dates"],
        problem=SHOP.replaced(releases=[1, 0]),
    )
    assert run_to_end(spec).best.objective == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("echo schedule 0 4 0 4; echo schedule 9 9 9 9", "mine gave an invalid schedule: job 0"),
        ("echo schedule 0 4", "expected 4 start times"),
        ("echo schedule 0 4 0 x", "not a whole number"),
        ("echo bound 7; echo schedule 0 4 0 4", "lower bound of 7, but there is a schedule of 6"),
        ("echo bound 2147483647", "lower bound of 2147483647, but there is a schedule of at most 10"),
        ("echo no licence >&2; exit 3", "exit code 3: no licence"),
        ("kill -SEGV $$", "Segmentation fault"),
        ("echo 0 4 0 4", "without a line like .* '0 4 0 4'"),
    ],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(Failure, match=cause):
        run_to_end(script(text))


def test_a_program_that_only_waits_has_hung():
    with pytest.raises(Failure, match="mine hung"):
        run_to_end(script("sleep 1000", hang_seconds=0.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        f"({SPIN}) & ({SPIN}) & wait",
        f"(setsid sh -c '{SPIN}' &); sleep 1000",
        "while :; do sh -c 'i=0; while [ $i -lt 3000 ]; do i=$((i+1)); done'; done",
    ],
    ids=["children", "an orphan", "children that have ended"],
)
def test_the_limit_holds_for_all_descendants_and_a_cut_line_does_not_count(text):
    before = psutil.Process().cpu_times()
    outcome = run_to_end(script(f"echo schedule 0 3 5 9; printf 'schedule 0 4 0 4'; {text}", seconds=0.6))
    used = sum(psutil.Process().cpu_times()[2:4]) - sum(before[2:4])
    assert outcome.best.objective == 10 and 0.6 <= outcome.cpu_seconds <= used + 0.05
    assert used < 1.0  # with one of two children counted, it would be 1.2


@pytest.mark.parametrize("outer_keeper_killed", [False, True])
def test_nothing_outlives_a_run(tmp_path, outer_keeper_killed):
    text = f"setsid sleep 1000 & echo $$ $! $PWD > {tmp_path}/left; echo schedule 0 3 5 9; sleep 1000"
    earlier = set(psutil.Process().children())
    with closing(Run(script(text))) as run:
        while run.advance(0).best is None:
            pass
        *pids, folder = (tmp_path / "left").read_text().split()
        assert all(psutil.pid_exists(int(pid)) for pid in pids)
        if outer_keeper_killed:  # as Ray does when it ends an actor
            (outer,) = set(psutil.Process().children()) - earlier
            outer.kill()
    deadline = time.monotonic() + 60 * outer_keeper_killed
    while Path(folder).exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not Path(folder).exists() and not any(psutil.pid_exists(int(pid)) for pid in pids)


@pytest.mark.parametrize("absolute", [False, True])
def test_a_changed_or_missing_program_is_not_run(tmp_path, absolute):
    program = tmp_path / "solve"
    program.write_text("#!/bin/sh\necho schedule 0 4 0 4\n")
    command = [str(program) if absolute else "./solve", "{instance}"]
    spec = RunSpec(SHOP, command_plugin("mine", {"command": command}, (), tmp_path), {}, 1, Limits(9))
    with pytest.raises(Failure, match=r"cannot start .*solve on .*: Permission denied"):
        run_to_end(spec)
    program.chmod(0o755)
    assert run_to_end(spec).best.objective == 6
    program.write_text("#!/bin/sh\n")
    with pytest.raises(Failure, match="has changed"):
        run_to_end(spec)
    program.unlink()
    with pytest.raises(Failure, match="is missing"):
        run_to_end(spec)


@pytest.mark.parametrize(
    ("table", "parameters", "cause"),
    [
        ({"command": "solve {instance}"}, (), "No shell reads it"),
        ({"command": ["solve"]}, (), "needs {instance}"),
        ({"command": ["solve", "{instanse}"]}, (), "Did you mean 'instance'"),
        ({"command": ["./absent", "{instance}"]}, (), "is not a file"),
        ({"command": ["solve", "{instance}"]}, ["heat"], "{heat} is not in its command"),
        ({"command": ["solve", "{instance}"], "handles": ["lags"]}, (), '"time lags"'),
        (
            {"command": ["a", "{instance}"], "handles": ["time lags"], "instance_format": "standard"},
            (),
            "hold",
        ),
    ],
)
def test_a_bad_template_is_bad_input(table, parameters, cause):
    with pytest.raises(InputError, match=cause):
        command_plugin("mine", table, parameters, Path())
