import bisect
import dataclasses
import random
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from solvers.algorithms.sweep.probe import Probe
from solvers.algorithms.sweep.windows import Windows
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.annealing.kernel import adopt_order, new_sweeper, sweep, weigh
from solvers.engines.annealing.timeline import new_timeline, put_order, retime, solution_in
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.orders import random_order
from solvers.files.catalogue import random_shop
from solvers.problems.checker import verify
from solvers.problems.model import Problem
from solvers.running.run import Run
from solvers.running.suite import checks
from tests.solvers.provers import spec_of
from tests.solvers.running.suite.cases import TANGLED, run_to_end, trace

LARGE = random_shop(50, 50, 1)
OPTIMUM = 600_000


def packed_shop(machines, each, seed, long_jobs=True):
    """Cuts a schedule without idle time into operations, and chains them, as Da Col and Teppan (2022) do."""
    draw = random.Random(seed)
    cuts = ([0, *sorted(draw.sample(range(1, OPTIMUM), each - 1)), OPTIMUM] for _ in range(machines))
    ops = [(start, end, machine) for machine, times in enumerate(cuts) for start, end in pairwise(times)]
    firsts, following = sorted(ops), {}
    for op in ops:
        if (place := bisect.bisect_left(firsts, (op[1],))) < len(firsts) and not long_jobs:
            place = draw.randrange(place, len(firsts))
        place = next((at for at in range(place, len(firsts)) if firsts[at][2] != op[2]), None)
        following[op] = None if place is None else firsts.pop(place)

    def route(op):
        while op:
            yield op[2], op[1] - op[0]
            op = following[op]

    return Problem(map(route, firsts))


def shuffled(problem):
    timeline = new_timeline(problem)
    put_order(timeline, problem, random_order(problem, new_generator(1)))
    return timeline


def soft_makespan(timeline, softness):
    """The logarithm of the weight of all paths, worked out plainly."""
    by_job, by_machine = {}, {}
    for duration, _, job, machine in timeline.entries.tolist():
        reach = np.logaddexp(by_job.get(job, 0), by_machine.get(machine, -np.inf)) + duration / softness
        by_job[job] = by_machine[machine] = reach
    return np.logaddexp.reduce(list(by_job.values()))


@pytest.mark.parametrize(("problem", "softness"), [(TANGLED, 5.0), (random_shop(20, 20, 1), 4.0)])
def test_without_heat_every_round_lightens_the_paths(problem, softness):
    timeline = shuffled(problem)
    sweeper, values = new_sweeper(timeline), [soft_makespan(timeline, softness)]
    for _ in range(6):
        sweep(sweeper, weigh(sweeper, timeline, softness), 0.0, 3)
        adopt_order(sweeper, timeline)
        verify(problem, solution_in(timeline))
        values.append(soft_makespan(timeline, softness))
    assert all(after <= before + 1e-3 for before, after in pairwise(values)) and values[-1] < values[0] - 1


@pytest.mark.parametrize("problem", [TANGLED, random_shop(15, 15, 1)])
def test_no_window_lengthens_the_schedule(problem):
    timeline, ledger = shuffled(problem), Ledger(Limits(work_limit=10**12), "test")
    windows, makespans = Windows(problem, timeline, problem.size // 3, new_generator(1), ledger), []
    windows.start(0)
    while len(makespans) < 25:
        if windows.advance():
            copy = new_timeline(problem)
            put_order(copy, problem, timeline.entries["op"])
            verify(problem, solution_in(copy))
            makespans.append(retime(copy))
    assert makespans == sorted(makespans, reverse=True) and makespans[-1] < retime(shuffled(problem))


@pytest.mark.parametrize("backwards", [False, True])
def test_the_probe_finds_a_schedule_without_idle_time(backwards):
    problem, ledger = packed_shop(30, 100, 1), Ledger(Limits(work_limit=10**8), "test", lower_bound=OPTIMUM)
    probe = Probe(problem, backwards, new_generator(1), ledger)
    while ledger.best is None and ledger.work_left:
        probe.advance()
    verify(problem, ledger.best)
    assert ledger.best.objective == OPTIMUM


@pytest.mark.parametrize(("each", "long_jobs", "component"), [(200, True, "probe"), (20, False, "opening")])
def test_auto_proves_packed_shops(each, long_jobs, component):
    problem = packed_shop(10_000 // each // (1 if long_jobs else 2), each, 2, long_jobs)
    outcome = run_to_end(spec_of("auto", problem, work=10**9, proof_share=0))
    assert (outcome.status, outcome.best.objective) == ("optimal", OPTIMUM)
    assert outcome.events[-1].component == component


def test_auto_beats_memetic_on_a_large_shop_and_offers_few_schedules():
    ours = run_to_end(spec_of("auto", LARGE, work=15 * 10**7))
    theirs = run_to_end(spec_of("memetic", LARGE, work=15 * 10**7 // (LARGE.size + 100)))
    assert ours.best.objective < theirs.best.objective
    assert {"annealing", "windows"} <= {event.component for event in ours.events} and len(ours.events) < 60


@pytest.mark.slow
def test_a_large_shop_repeats_however_it_is_cut():
    checks.repeats_however_it_is_cut(spec_of("auto", LARGE, work=25_000_000))


def test_a_round_that_is_cut_short_goes_on_from_its_checkpoint(monkeypatch):
    monkeypatch.setattr("solvers.algorithms.sweep.annealing._STEP_VISITS", 4 * LARGE.size)
    spec = spec_of("sweep", LARGE, work=10**7, probe=False)
    with closing(Run(spec)) as run:
        while not run._solver._annealing.save()["round"]:
            run.advance(0)
        with closing(Run(spec, run.checkpoint())) as restored:
            assert trace(restored.advance(3600)) == trace(run.advance(3600))


def test_a_target_ends_the_run_early():
    spec = spec_of("auto", LARGE, work=10**10)
    outcome = run_to_end(dataclasses.replace(spec, limits=Limits(work_limit=10**10, target=4500)))
    assert outcome.best.objective <= 4500 and outcome.work < 10**9
