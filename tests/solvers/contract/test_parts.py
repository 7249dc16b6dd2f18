"""Limits, parameters and checkpoints on their own."""

import numpy as np
import pytest
from pydantic import Field

from solvers.contract import checkpoint
from solvers.contract.limits import Limits, parse_seconds
from solvers.contract.parameters import Parameters
from solvers.errors import InputError
from solvers.problems.model import Solution


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("5", 5), ("1.5m", 90), ("1h30m", 5400), (" 2 D ", 172800), (3, 3)]
)
def test_lengths_of_time(text, seconds):
    assert parse_seconds(text) == seconds


@pytest.mark.parametrize("text", ["", "0s", "-1", "5x", "nan", "1,5s", float("inf"), True, None])
def test_bad_lengths_of_time(text):
    with pytest.raises(InputError):
        parse_seconds(text)


@pytest.mark.parametrize(
    "limits",
    [{}, {"work_limit": 0}, {"work_limit": 2**63}, {"work_limit": 1.5}, {"work_limit": 1, "target": -1}],
)
def test_bad_limits(limits):
    with pytest.raises(InputError):
        Limits(**limits)


def test_the_first_limit_met_ends_a_run_but_work_alone_measures_its_progress():
    limits = Limits(time_limit=10, work_limit=100, target=5)
    assert not limits.reached(99, 9.9, 6) and not limits.reached(0, 0, None)
    assert limits.reached(100, 0, 6) and limits.reached(0, 10, 6) and limits.reached(0, 0, 5)
    assert limits.fraction_used(25, 9) == 0.25


class Knobs(Parameters):
    size: int = Field(3, ge=1)
    share: float = 0.5


def test_parameters_are_read_from_text():
    assert Knobs.parse("x", {"size": "4"}) == Knobs(size=4, share=0.5)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"sise": 1}, "Did you mean 'size'"),
        ({"size": 0}, "size=0"),
        ({"size": True}, "size"),
        ({"share": "nan"}, "finite"),
    ],
)
def test_bad_parameters(values, cause):
    with pytest.raises(InputError, match=cause):
        Knobs.parse("x", values)


def test_a_checkpoint_keeps_values_and_types_and_stays_writable():
    generator = np.array([2**64 - 1], dtype=np.uint64)
    state = checkpoint.decode(
        checkpoint.encode({"g": generator, "in": [Solution(2**53, np.arange(3)), 0.1, None]})
    )
    assert state["g"].dtype == np.uint64 and state["g"][0] == 2**64 - 1 and state["g"].flags.writeable
    solution, *others = state["in"]
    assert (solution.objective, solution.starts.tolist(), others) == (2**53, [0, 1, 2], [0.1, None])


@pytest.mark.parametrize("value", [object(), np.array([object()])])
def test_a_checkpoint_pickles_nothing(value):
    with pytest.raises((TypeError, ValueError)):
        checkpoint.encode({"value": value})


def test_long_arrays_are_saved_narrower_and_come_back_as_they_were_from_either_format(monkeypatch):
    numbers = np.random.default_rng(1).integers(-1, 30_000, 4000)
    records = np.zeros(
        4000, np.dtype([("wide", np.int64), ("small", np.uint8), ("rising", "i4")], align=True)
    )
    records["wide"], records["small"], records["rising"] = numbers, numbers % 256, np.arange(4000)
    state = {"records": records, "rows": np.asfortranarray(numbers.reshape(40, 100)), "shares": numbers / 7}
    state |= {f"to {most}": np.append(numbers % 9, most) for most in (127, 128, -129, 2**15, 2**31, -(2**63))}
    state["unsigned"] = np.full(4000, 2**64 - 1, np.uint64)
    new = checkpoint.encode(state)
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 1)
    monkeypatch.setattr(checkpoint, "_columns", lambda _: [])
    old = checkpoint.encode(state)
    assert len(new) < 0.85 * len(old)
    for saved in (new, old):
        for name, array in checkpoint.decode(saved).items():
            assert (array.dtype, array.strides) == (state[name].dtype, state[name].strides)
            assert np.array_equal(array, state[name]) and array.flags.writeable


def test_a_checkpoint_of_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 3)
    saved = checkpoint.encode({})
    with pytest.raises(checkpoint.CheckpointError, match="format version"):
        checkpoint.decode(saved)
