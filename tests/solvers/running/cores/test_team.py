"""Several cores, with real processes."""

import json
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from solvers.running.cores.team import Team, member_spec

from solvers import Failure, InputError, check, load_instance, solve
from tests.scheduler_jobs.harness import is_gone, wait_for
from tests.solvers.provers import spec_of
from tests.support import ROOT

TA22 = load_instance("ta22").problem


def members(process=None):
    children = psutil.Process(process).children()
    return [
        child
        for child in children
        if not is_gone(child) and "solvers.running.cores.member" in child.cmdline()
    ]


@pytest.mark.slow
def test_each_core_has_the_whole_limit_and_the_result_counts_them_all():
    result = solve(TA22, work_limit=10**8, cores=3)
    assert (result.cores, result.work, result.status) == (3, 3 * 10**8, "feasible")
    assert check(TA22, result.starts) == result.objective and not members()


def test_members_differ_in_seed_and_in_role():
    spec = spec_of("auto", TA22, seed=2**63 - 1)
    specs = [member_spec(spec, number) for number in (1, 2, 3)]
    assert [each.parameters["proof_share"] for each in specs] == [1, 0, 0]
    assert len({spec.seed, *(each.seed for each in specs)}) == 4
    assert member_spec(spec_of("auto", TA22, proof_share=0.3), 1).parameters == {"proof_share": 0.3}


@pytest.mark.slow
def test_schedules_and_bounds_pass_both_ways(monkeypatch):
    """The lead cannot prove, and the member is given a schedule that it has no time to find."""
    monkeypatch.setattr(
        "solvers.running.cores.team.member_spec", lambda *_: spec_of("auto", TA22, work=10**13, proof_share=1)
    )
    with closing(Team(spec_of("auto", TA22, work=10**13, proof_share=0), 2)) as team:
        first = team.advance(0, bool)
        [member] = team._members
        wait_for(lambda: team.advance(0.05, bool).lower_bound > first.lower_bound + 50)
        team._lead.accept(
            None, best := team.advance(0, bool).best.objective
        )  # a claim that only the lead makes
        team.advance(0, bool)
        wait_for(lambda: team._hear(member) or member.finished)
    assert member.report.lower_bound == best


def test_a_proof_or_a_target_ends_all_cores():
    assert solve("ta01", time_limit="1h", cores=2).status == "optimal"
    assert solve(TA22, time_limit="1h", target=1700, cores=2).objective <= 1700
    assert not members()


def test_the_death_of_a_member_is_reported():
    with pytest.raises(Failure, match="one core was killed by signal 9"):
        solve(TA22, time_limit="1h", cores=2, callback=lambda _: [member.kill() for member in members()])


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_no_member_outlives_the_command(ending):
    solve(TA22, work_limit=10**7)  # compiles
    command = [
        sys.executable,
        "-m",
        "scheduler_jobs",
        "solve",
        "ta22",
        "--cores=2",
        "--time-limit=1h",
        "--json",
    ]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            [member] = wait_for(lambda: members(process.pid))
            wait_for(lambda: member.cpu_times().user > 2)
            getattr(process, ending)()
            out = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    wait_for(lambda: is_gone(member))
    assert ending == "kill" or json.loads(out)["cores"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cores": 0}, "number of cores must be a whole number"),
        ({"cores": "2"}, "number of cores must be a whole number"),
        ({"cores": 10**6}, "from 1 to 256, not 1000000"),
        ({"cores": 2, "solver": "tabu"}, "only portfolio searches on several cores: tabu has one"),
        ({"cores": 2, "seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_start_no_process(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(TA22, **arguments)
    assert not members()
