import pytest

from solvers.algorithms.ists_sgs_hybrid.phases import PhaseParameters, Phases
from solvers.contract.events import Measurement, PoolChange
from solvers.contract.limits import Limits
from solvers.files.catalogue import load_instance
from tests.reference import brute_force, random_problem
from tests.solvers.algorithms.ists_sgs_hybrid.runs import history, of_kind, run_through

PROBLEM = load_instance("ta01").problem
LEARNING = {"switch": "many", "base_share": 0.1, "growth": "static", "alpha": 0.5}


def measured(events, name):
    return [event for event in of_kind(events, Measurement) if event.change.name == name]


def walk(gains=lambda phases: 0, **parameters):
    """The end and the weight of each phase of a run of 3,600 that begins at 15."""
    phases, now, makespan, rows = Phases(), 15, 10**6, []
    while now < 3600:
        phases.begin_next(PhaseParameters(**parameters), now, 3600, makespan)
        now, makespan = phases.end, makespan - gains(phases)
        rows.append((round(now, 6), phases.weights[phases.turn]))
    return rows


@pytest.mark.parametrize(
    ("parameters", "ends"),
    [
        ({}, [1800, 3600]),
        ({"switch": "many"}, [60, 120, 180, 240, 360, 480, 720, 960, 1440, 1920, 2760, 3600]),
        ({"switch": "many", "growth": "static"}, list(range(60, 3601, 60))),
        (
            {"switch": "many", "growth": "luby", "base_share": 0.1},
            [180, 360, 540, 720, 1080, 1440, 1620, 1800, 1980, 2160, 2520, 2880, 3240, 3600],
        ),
    ],
)
def test_phases_end_when_the_paper_says(parameters, ends):
    assert [end for end, _ in walk(**parameters)] == ends


def test_weights_learn_from_gain_a_second_after_the_second_iteration():
    gains = {1: 500, 3: 10, 4: 30, 7: 3, 8: 5}  # by phase; the third iteration gains nothing
    rows = walk(lambda phases: gains.get(phases.count, 0), **LEARNING)
    assert [weight for _, weight in rows[:10:2]] == pytest.approx([0.5, 0.5, 0.375, 0.375, 0.4375])
    assert rows[4:6] == [(720 + 135, 0.375), (1080, 0.625)]


@pytest.mark.parametrize(
    ("parameters", "components"),
    [({}, ["ists", "sgs"]), ({"order": "sgs-ists", "tree": "rr"}, ["rr", "ists"])],
)
def test_one_switch_falls_on_half_of_the_work(parameters, components):
    last, events = run_through(PROBLEM, "hybrid", 100_000, **parameters)
    phases = measured(events, "phase")
    assert [event.component for event in phases] == components
    first = [event.work for event in events if event.number < phases[1].number]
    assert max(first) <= 50_000 < phases[1].work < 60_000
    assert last.work == 100_000


@pytest.mark.slow
def test_a_time_limit_is_shared_by_the_clock():
    _, events = run_through(load_instance("ta21").problem, "hybrid", Limits(time_limit=1))
    tabu, tree = measured(events, "phase")
    assert tabu.cpu_seconds < tree.cpu_seconds
    assert tree.cpu_seconds >= 0.5


def test_both_algorithms_improve_one_pool_and_are_credited_in_their_own_phases():
    _, events = run_through(PROBLEM, "hybrid", 300_000, **LEARNING)
    running, members, improvers = "ists", {}, set()
    for event in events:
        if isinstance(event.change, Measurement):
            running = event.component
        elif isinstance(event.change, PoolChange):
            assert event.component == running
            if event.change.slot in members:
                assert event.change.solution.objective < members[event.change.slot]
                improvers.add(running)
            members[event.change.slot] = event.change.solution.objective
    assert (len(members), improvers) == (8, {"ists", "sgs"})
    weights = [event.change.value for event in measured(events, "weight")]
    assert [event.change.value for event in measured(events, "phase")] == sorted([*range(1, 11)] * 2)
    assert weights[:4] == [0.5] * 4 != weights[-4:]
    assert sum(weights) == pytest.approx(10)


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [LEARNING, {**LEARNING, "tree": "chron", "alpha": 1}])
def test_a_checkpoint_at_every_step_changes_nothing(parameters):
    plain, restored = (
        history(run_through(PROBLEM, "hybrid", 100_000, restoring=flag, **parameters)[1])
        for flag in (False, True)
    )
    assert plain == restored


@pytest.mark.slow
@pytest.mark.parametrize("tree", ["sgs", "rr", "chron"])
def test_proofs_hold_when_the_pool_changes_under_a_suspended_tree(tree):
    brief = {"switch": "many", "growth": "static", "base_share": 1e-6, "start_share": 0, "pool_size": 2}
    for seed in range(50):
        problem = random_problem(seed, 4, 4, repeats=seed % 2 == 1, zeros=seed % 3 / 5)
        last, _ = run_through(problem, "hybrid", 10**7, seed, tree=tree, **brief)
        assert (last.status, last.best.objective) == ("optimal", brute_force(problem)), seed
