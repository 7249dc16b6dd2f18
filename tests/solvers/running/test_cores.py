"""One run on several cores."""

import dataclasses
import threading
from contextlib import closing

import pytest

from solvers import InputError, check, load_instance, solve
from solvers.contract.checkpoint import CheckpointError
from solvers.contract.events import PoolChange
from solvers.engines.cores.crew import Crew
from solvers.engines.learning.engine import CLAUSES, NUMBER_BITS, STEP
from solvers.files.catalogue import random_shop
from solvers.running.run import Run
from tests.solvers.algorithms.memetic.test_flexible import flexible
from tests.solvers.provers import proved, spec_of
from tests.solvers.running.suite.cases import run_to_end, trace
from tests.variants import TYPES, random_variant

TA22 = load_instance("ta22").problem
CASES = {
    "memetic": spec_of("memetic", TA22, work=40_000, pool_size=4, patience=300, annealing=0.2),
    "hea": spec_of("hea", TA22, work=20_000, pool_size=4, iterations=300),
    "auto": spec_of("auto", TA22, work=30_000_000, proof_share=0.6),
    "flexible": spec_of("auto", flexible(1, 18, 12, share=0.2, longest=99), work=15_000_000),
    "due dates": spec_of(
        "auto", random_variant(1, TYPES["earliness/tardiness"], 14, 7, longest=60), work=10**7
    ),
    "time lags": spec_of("auto", random_variant(1, TYPES["time lags"], 24, 8, longest=60), work=10**7),
    "large": spec_of("sweep", random_shop(50, 50, 1), work=30_000_000, window=300, window_share=0.6),
}


def wide(spec, cores=3):
    return dataclasses.replace(spec, cores=cores)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_one_result_however_it_is_run_and_cut(case, monkeypatch):
    spec = wide(CASES[case])
    whole = run_to_end(spec)
    assert whole.work == 3 * spec.limits.work_limit and trace(whole) != trace(run_to_end(CASES[case]))
    assert trace(run_to_end(spec, seconds=0, restore_after=range(1000))) == trace(whole)
    monkeypatch.setattr(Crew, "run", lambda _, tasks: [task() for task in reversed(tasks)])  # one real core
    assert trace(run_to_end(spec)) == trace(whole)


def test_each_core_has_the_whole_limit_and_no_thread_is_left():
    before = threading.active_count()
    result = solve(TA22, time_limit=0.2, cores=3)
    assert (result.cores, result.status) == (3, "feasible") and result.cpu_seconds >= 0.6
    assert check(TA22, result.starts) == result.objective and threading.active_count() == before


def test_the_cores_breed_one_population():
    with closing(Run(wide(CASES["memetic"]))) as run:
        slots = {e.change.slot for e in run.advance(3600).events if isinstance(e.change, PoolChange)}
        breeders = run._solver._population.breeders
    assert slots == {0, 1, 2, 3} and len(breeders) == 3


def test_provers_hold_each_others_short_clauses():
    with closing(Run(wide(spec_of("auto", load_instance("ta06").problem, work=10**8, proof_share=1)))) as run:
        run.advance(3600)
        engine = run._solver._provers.proof.search.engine
    steps = engine.atoms[engine.clauses["start"][: engine.registers[CLAUSES]] + STEP]
    assert len(set(steps[steps > 0] % 2**NUMBER_BITS)) > 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_several_cores_prove_what_one_does(kind):
    for seed in range(4):
        problem = random_variant(seed, TYPES[kind], 6 if kind == "open shop" else 8, 6, longest=60)
        outcome = run_to_end(wide(spec_of("auto", problem, seed), 4))
        assert (outcome.status, outcome.best.objective) == ("optimal", proved("lcg", problem))


def test_a_proof_or_a_target_ends_all_cores():
    assert solve("ta01", time_limit="1h", cores=2).status == "optimal"
    assert solve(TA22, time_limit="1h", target=1700, cores=2).objective <= 1700


def test_a_checkpoint_is_not_taken_up_at_another_width():
    with closing(Run(wide(CASES["hea"]))) as run, pytest.raises(CheckpointError, match="another"):
        Run(CASES["hea"], run.checkpoint())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cores": 0}, "number of cores must be a whole number"),
        ({"cores": "2"}, "number of cores must be a whole number"),
        ({"cores": 10**6}, "from 1 to 256, not 1000000"),
        ({"cores": 2, "solver": "tabu"}, "tabu has one core. .*: auto, hea, memetic, sweep, portfolio"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(TA22, **arguments)
