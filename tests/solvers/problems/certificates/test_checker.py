"""No text makes the checker accept a bound above the optimum."""

import gzip
import random
import re

import pytest

from solvers import InputError, Problem, load_instance
from solvers.problems.certificates import checker
from solvers.problems.certificates.checker import InvalidCertificate
from tests.solvers.certificates import bound_of, certified, packed_open_shop
from tests.solvers.provers import proved, spec_of
from tests.variants import random_variant

TWO_JOBS = Problem([[(0, 3), (1, 2)], [(0, 2), (1, 4)]])  # its optimum is 8


def written(problem, bound, *steps):
    head = ["makespan certificate 1", f"instance {problem.digest}", f"bound {bound}"]
    return "\n".join([*head, *steps, "end", ""]).encode()


def accepted(problem, text):
    try:
        return bound_of(problem, text)
    except InvalidCertificate:
        return None


def proofs(count):
    """Shops whose proofs have several steps, each with its optimum and those steps."""
    for seed in range(count):
        shop = random_variant(seed, (), 8, 7, longest=40, zeros=seed % 2 / 9)
        problem = shop if seed % 3 else packed_open_shop(seed)
        piece, text = certified(spec_of("lcg", problem, seed))
        if len(steps := text.decode().splitlines()[3:-1]) > 4:
            yield problem, piece.best.objective, steps


def changed(steps, rng, size):
    steps = list(steps)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(steps))
        words = steps[place].split()
        numbers = [index for index, word in enumerate(words) if word.isdigit()]
        kind = rng.randrange(5)
        if kind == 0 and len(steps) > 1:
            del steps[place]
        elif kind == 1:
            steps.insert(rng.randrange(len(steps)), steps[place])
        elif kind == 2:
            steps[place] = re.sub(r" [glb] \d+ \d+", "", steps[place], count=1)
        elif kind == 3:
            opening = rng.randrange(300)
            steps[place] += f" w {rng.randrange(10)} {opening} {max(0, opening + rng.randint(-9, 90))}"
        elif numbers:
            index = rng.choice(numbers)
            words[index] = str(
                max(0, rng.choice([int(words[index]) + rng.randint(-9, 9), rng.randrange(size)]))
            )
            steps[place] = " ".join(words)
    return steps


@pytest.mark.slow
def test_changed_and_dropped_steps_never_prove_more_than_the_optimum():
    rng, refused, tried = random.Random(0), 0, 0
    for problem, optimum, steps in proofs(24):
        assert bound_of(problem, written(problem, optimum, *steps)) == optimum
        assert accepted(problem, written(problem, optimum + 1, *steps)) is None
        for _ in range(25):
            wrong, tried = changed(steps, rng, problem.size), tried + 1
            assert accepted(problem, written(problem, optimum + 1, *wrong)) is None
            refused += accepted(problem, written(problem, optimum, *wrong)) is None
    assert refused > tried / 3 > 50


@pytest.mark.slow
def test_a_proof_never_holds_for_a_weakened_shop_with_a_lower_optimum():
    rng, lower = random.Random(0), 0
    for problem, optimum, steps in proofs(24):
        for _ in range(5):
            jobs = [[(m, max(0, d - (rng.random() < 0.1))) for m, d in job] for job in problem.jobs]
            weaker = Problem(jobs, open_jobs=problem.open_jobs)
            if (its_own := proved("lcg", weaker)) < optimum:
                lower += 1
                assert accepted(weaker, written(weaker, its_own + 1, *steps)) is None
    assert lower > 10


def test_no_window_ever_excludes_a_schedule():
    """Every window of every resource, twice over, at a bound that a schedule meets."""
    for seed in range(30):
        problem = random_variant(
            seed, ("some open",), 4, 3, longest=5, zeros=seed % 3 / 5, repeats=seed % 2 == 0
        )
        optimum, resources = proved("lcg", problem), range(problem.machine_count + len(problem.jobs))
        windows = [
            f"w {r} {a} {b}" for r in resources for a in range(optimum + 2) for b in range(optimum + 2)
        ]
        assert accepted(problem, written(problem, optimum + 1, *["f " + " ".join(windows)] * 2)) is None


def test_the_example_of_the_manual():
    problem = Problem([[(0, 4)], [(0, 4)], [(0, 4)]])
    assert bound_of(problem, written(problem, 12, "f w 0 0 11")) == 12
    steps = ["n 0 b 0 1 b 1 2", "n 1 b 0 1 u 0", "f u 1"]
    assert bound_of(problem, written(problem, 12, *steps)) == 12 and not accepted(
        problem, written(problem, 12)
    )


def test_a_cycle_is_a_contradiction_however_far_the_bound():
    problem = Problem([[(0, 1), (1, 1)], [(1, 1), (0, 1)]])
    with pytest.raises(InvalidCertificate, match="without a contradiction"):
        bound_of(problem, written(problem, 10**17, "n 0 b 1 2 b 3 0"))


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        (["f", "n 0 b 2 0"], "line 5 does not follow"),
        (["n 0"], "line 4 does not follow"),
        (["f u 0"], "slot that is empty"),
        (["n 0 g 0 99 u 99999999999"], "slot that is empty"),
        (["n 99999999999 g 0 99"], "does not exist"),
        (["n 0 g 4 1"], "does not exist"),
        (["n 0 b 0 3"], "does not exist"),
        (["f w 4 0 0"], "does not exist"),
        (["f g 0 99"], "is not a step"),
        (["n 0 g 0 -1"], "is not a step"),
        (["n 0 g 0 " + "9" * 19], "is not a step"),
        (["mirror 0 2"], "needs an open shop"),
        (["f", "mirror 0 2"], "is not a step"),
        (["end", "f"], "is not a step"),
        ([], "without a contradiction"),
    ],
)
def test_each_fault_is_named(steps, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        bound_of(TWO_JOBS, written(TWO_JOBS, 9, *steps))


def test_a_file_that_is_cut_off_or_of_another_instance_is_refused(monkeypatch):
    monkeypatch.setattr(checker, "_PIECE_BYTES", 300)
    problem, optimum, steps = next(proofs(24))
    text = written(problem, optimum, *steps)
    for whole in text.replace(b"\n", b"\r\n"), gzip.compress(text), text[:-1]:
        assert bound_of(problem, whole) == optimum
        assert not any(
            accepted(problem, whole[:size]) for size in [*range(0, len(whole) - 3, 37), len(whole) - 3]
        )
    with pytest.raises(InvalidCertificate, match="another instance"):
        bound_of(TWO_JOBS, text)


def test_memory_follows_the_slots_and_not_the_length(monkeypatch):
    monkeypatch.setattr(checker, "_PIECE_BYTES", 2000)
    monkeypatch.setattr(checker, "_MOST_WORDS_HELD", 100)
    steps = [f"n {number % 3} g 0 99" for number in range(20_000)]
    assert bound_of(TWO_JOBS, written(TWO_JOBS, 8, *steps, "f w 1 2 7")) == 8
    with pytest.raises(InvalidCertificate, match="more nogoods at once"):
        bound_of(TWO_JOBS, written(TWO_JOBS, 9, *(f"n {number} g 0 99" for number in range(20_000))))


def test_other_problems_are_refused_by_their_features():
    with pytest.raises(InputError, match="job shops and open shops, and this problem has time lags"):
        bound_of(load_instance("ta01", max_lag=1).problem, b"")


@pytest.mark.parametrize("step", ["f w ", "f w 0 ", "f w 0 0", "f u", "n 0 g 1", "n 0 g 1 2 b"])
def test_a_step_that_ends_half_way_is_no_step(step):
    problem = Problem([[(0, 4)]] * 3)
    with pytest.raises(InvalidCertificate, match="is not a step"):
        bound_of(problem, written(problem, 12, "f w 0 0 11", step))


def test_a_line_that_is_too_long_is_said_to_be(monkeypatch):
    monkeypatch.setattr(checker, "_PIECE_BYTES", 8)
    monkeypatch.setattr(checker, "_LONGEST_LINE", 64)
    with pytest.raises(InvalidCertificate, match="has a line of over"):
        bound_of(TWO_JOBS, written(TWO_JOBS, 8, "f" + " w 0 0 7" * 20))


def test_an_open_shop_with_a_job_of_one_operation_has_its_mirror():
    problem = Problem([[(0, 4), (1, 1)], [(0, 4)]], open_jobs=[0, 1])
    assert bound_of(problem, written(problem, 8, "mirror 0 2", "f")) == 8
