"""Every solver of the registry can be sliced, saved and restored."""

import dataclasses
from contextlib import closing

import pytest

from solvers.contract.checkpoint import CheckpointError
from solvers.contract.limits import Limits
from solvers.running.run import Run
from solvers.running.suite import checks
from tests.reference import random_solution
from tests.solvers.running.suite.cases import (
    MEDIUM,
    REPEATABLE,
    SOLVERS,
    TANGLED,
    run_to_end,
    spec_for,
    trace,
)


@pytest.mark.slow
@pytest.mark.parametrize("solver", REPEATABLE)
@pytest.mark.parametrize("start", ["cold", "given", "tangled"])
def test_one_seed_and_work_limit_give_one_run_however_it_is_cut(solver, start):
    initial = (random_solution(MEDIUM, 0), random_solution(MEDIUM, 1)) if start == "given" else ()
    spec = spec_for(solver, TANGLED if start == "tangled" else MEDIUM, initial=initial)
    checks.repeats_however_it_is_cut(spec)


@pytest.mark.parametrize("solver", REPEATABLE)
def test_seeds_differ(solver):
    specs = [spec_for(solver, MEDIUM, seed=seed) for seed in (0, 2**32)]
    if solver in ("probe-plus", "crs-root"):  # chance first shows at the end of a dive
        specs = [dataclasses.replace(spec, limits=Limits(work_limit=60_000_000)) for spec in specs]
    first, second = (trace(run_to_end(spec)) for spec in specs)
    assert first != second


@pytest.mark.parametrize("solver", REPEATABLE)
def test_a_checkpoint_before_the_first_step_changes_nothing(solver):
    spec = spec_for(solver, MEDIUM)
    with closing(Run(spec)) as first, closing(Run(spec, first.checkpoint())) as second:
        assert trace(second.advance(3600)) == trace(first.advance(3600))


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_restored_run_keeps_its_accounts(solver):
    before, after = checks.goes_on_from_a_checkpoint(spec_for(solver, MEDIUM))
    assert after.cpu_seconds > before.cpu_seconds and after.work > before.work


@pytest.mark.parametrize("solver", SOLVERS)
def test_damaged_and_foreign_checkpoints_are_refused(solver):
    spec = spec_for(solver, MEDIUM)
    with closing(Run(spec)) as run:
        run.advance(0)
        saved = run.checkpoint()
    for damaged in [b"", saved[:-30], saved[:60] + bytes([saved[60] ^ 1]) + saved[61:]]:
        with pytest.raises(CheckpointError, match="damaged"):
            Run(spec, damaged)
    another = next(name for name in SOLVERS if name != solver)
    for foreign in [
        dataclasses.replace(spec, seed=1),
        spec_for(solver, TANGLED),
        dataclasses.replace(spec, limits=Limits(work_limit=7)),
        spec_for(another, MEDIUM),
    ]:
        with pytest.raises(CheckpointError, match="the checkpoint is of"):
            Run(foreign, saved)
