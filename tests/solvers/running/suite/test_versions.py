"""A checkpoint must never be taken up by another algorithm than the one that wrote it."""

import hashlib

import pytest

from solvers.contract.checkpoint import CheckpointError, decode, encode
from solvers.running.registry import solver_class
from solvers.running.run import Run
from tests.solvers.running.suite.cases import MEDIUM, REPEATABLE, run_to_end, spec_for, trace

# For each solver: its `state_version`, and a fingerprint of a run's history and saved fields at that version.
FINGERPRINTS = {
    "tabu": (1, "db19936919b9"),
    "ists": (1, "3926ecb05125"),
    "sgs": (1, "9d10774fd9fd"),
    "hybrid": (1, "80c1cdd23cae"),
    "hea": (1, "4f2cfa1ea443"),
    "memetic": (3, "8464602cd8f3"),
    "sweep": (2, "6817d259f4ef"),
    "ijar": (1, "877936898157"),
    "brucker": (1, "f3912e86b562"),
    "lw": (1, "6c5c654af714"),
    "hls": (1, "27d224586074"),
    "probe-plus": (1, "5011136df996"),
    "crs-root": (1, "d973483878b6"),
    "punctual": (1, "9df7834d22aa"),
    "lcg": (3, "ef312ab29177"),
    "portfolio": (3, "9264d14a672b"),
}


def fields(state):
    return {name: fields(value) for name, value in state.items()} if isinstance(state, dict) else None


def fingerprint(solver):
    spec = spec_for(solver, MEDIUM)
    described = repr((trace(run_to_end(spec)), fields(decode(Run(spec).checkpoint()))))
    return solver_class(solver).state_version, hashlib.sha256(described.encode()).hexdigest()[:12]


@pytest.mark.slow
@pytest.mark.parametrize("solver", REPEATABLE)
def test_a_solver_that_changes_raises_its_version(solver):
    assert fingerprint(solver) == FINGERPRINTS[solver], "raise state_version, then record the new pair"


def test_a_state_of_another_shape_is_a_bad_checkpoint_and_not_a_fault_of_the_solver():
    spec = spec_for("hea", MEDIUM)
    saved = decode(Run(spec).checkpoint())
    del saved["state"]["algorithm"]["similarities"]
    with pytest.raises(CheckpointError, match="another version"):
        Run(spec, encode(saved))
