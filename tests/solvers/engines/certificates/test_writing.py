"""Whatever the provers conclude, the checker confirms."""

import dataclasses
import re

import pytest

from solvers import Problem, load_instance
from solvers.files.catalogue import random_shop
from solvers.problems.bounds.simple import simple_bound
from tests.reference import random_problem
from tests.solvers.algorithms.lcg.test_lcg import VARIATIONS
from tests.solvers.certificates import bound_of, certified, packed_open_shop
from tests.solvers.provers import spec_of
from tests.solvers.running.suite.cases import run_to_end, trace
from tests.variants import random_variant

TA01, TA22 = (load_instance(name).problem for name in ("ta01", "ta22"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("features", "jobs", "machines"), [((), 8, 7), (("open",), 5, 5), (("some open",), 6, 6)]
)
@pytest.mark.parametrize("longest", [40, 10**9])
def test_every_optimum_of_seeded_shops_is_confirmed(features, jobs, machines, longest):
    searched = 0
    for seed in range(40):
        shape = {
            "longest": longest,
            "zeros": seed % 3 / 10,
            "uneven": seed % 7 == 0,
            "repeats": seed % 4 == 0,
        }
        problem = random_variant(seed, features, jobs, machines, **shape)
        problem = packed_open_shop(seed, longest) if features == ("open",) and seed % 2 else problem
        piece, text = certified(spec_of("lcg", problem, seed, **VARIATIONS[seed % len(VARIATIONS)]))
        assert piece.status == "optimal" and bound_of(problem, text) == piece.best.objective, seed
        searched += b"\nn " in text
    assert searched > 3


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 3])
def test_a_certificate_survives_checkpoints_and_changes_no_search(cores):
    spec = dataclasses.replace(spec_of("auto", TA01, clauses=200), cores=cores)
    piece, text = certified(spec)
    assert bound_of(TA01, text) == 1231 and certified(spec, restore_after=range(0, 1000, 2))[1] == text
    assert piece.work == run_to_end(spec).work
    assert trace(run_to_end(dataclasses.replace(spec, certificate_bytes=2**30))) == trace(run_to_end(spec))


@pytest.mark.slow
def test_a_bound_short_of_a_proof_is_confirmed():
    piece, text = certified(spec_of("lcg", TA22, work=3 * 10**8, bound_share=0.7))
    assert simple_bound(TA22) + 50 < bound_of(TA22, text) == piece.lower_bound < piece.best.objective


def test_only_needed_nogoods_are_kept_and_slots_are_used_again():
    lines, unused = certified(spec_of("lcg", TA01, clauses=100))[1].split(b"\n"), set()
    for line in lines:
        unused -= set(re.findall(rb" u (\d+)", line))
        if line.startswith(b"n "):
            assert line.split()[1] not in unused
            unused.add(line.split()[1])
    slots = [line.split()[1] for line in lines if line.startswith(b"n ")]
    assert not unused and len(set(slots)) < len(slots) / 2


def test_a_proof_that_outgrows_its_room_leaves_the_bound_so_far(caplog):
    piece, text = certified(spec_of("lcg", TA01), restore_after=range(0, 1000, 5), room=20_000)
    assert piece.status == "optimal" and simple_bound(TA01) <= bound_of(TA01, text) < 1231
    assert "outgrown" in caplog.text


@pytest.mark.parametrize(
    "problem",
    [
        Problem([[(0, 0)]]),
        Problem([[(0, 5), (1, 9)], [(1, 1)]]),
        Problem([[(0, 5), (1, 9)], [(1, 1)]], open_jobs=[0, 1]),
        random_problem(0, 70, 2, longest=50),
        random_shop(1500, 2, 1),
    ],
)
def test_the_bound_that_needs_no_search_is_confirmed(problem):
    piece, text = certified(spec_of("auto", problem, work=1))
    assert bound_of(problem, text) == piece.lower_bound == simple_bound(problem)
