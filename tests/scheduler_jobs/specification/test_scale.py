from collections import Counter
from fractions import Fraction

import pytest

from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.specification.configurations import Grid
from scheduler_jobs.specification.scale import Scale
from solvers.contract.limits import Limits
from solvers.errors import InputError
from solvers.running.registry import solver_class, solver_names

FLAGS = {"name": "c", "instances": ["ta11-ta50"], "solvers": ["ists", "hybrid"], "time_limit": "1h"}


def test_each_dimension_has_its_share():
    flags = FLAGS | {"work_limit": 6001, "target": 7, "hang_timeout": 90}
    campaign = specify(None, flags | {"scale": "time=1/600, runs=0.25,instances=20%"})
    assert campaign.name == "c@t0.001667,r0.25,i0.2"
    assert (campaign.limits, campaign.runs, campaign.hang_timeout) == (Limits(6, 11, 7), 3, 90)
    decades = Counter((int(instance.name[2:]) - 1) // 10 for instance in campaign.instances)
    assert decades == {1: 2, 2: 2, 3: 2, 4: 2}


@pytest.mark.parametrize(
    ("scale", "name", "runs"),
    [("0.1", "c@0.1", 8), ("1/10,runs=10%", "c@0.1", 8), ("0.1,runs=1", "c@t0.1,i0.1", 80), ("1", "c", 800)],
)
def test_a_bare_share_is_for_the_dimensions_that_are_not_named(scale, name, runs):
    campaign = specify(None, FLAGS | {"scale": scale})
    assert (campaign.name, campaign.run_count) == (name, runs)


def test_lengths_shrink_with_the_time_and_all_other_parameters_stay():
    full, small = (specify(None, FLAGS | {"scale": scale}) for scale in (None, "time=0.01"))
    for before, after in zip(full.configurations, small.configurations, strict=True):
        assert after.name == before.name
        assert after.parameters == before.parameters | {"initial_iterations": 1000}


def test_every_solver_takes_its_parameters_at_the_smallest_scale():
    for name in solver_names():
        kind = solver_class(name)
        [full] = Grid(name).expand()
        small = Scale(time=Fraction(1, 10**9)).configuration(full)
        assert kind.parameters_type.parse(name, small.parameters).model_dump(mode="json") == small.parameters


def test_a_sample_is_even_and_does_not_fall_in_step_with_a_period():
    for size in range(1, 50):
        for kept in range(1, size + 1):
            sample = Scale(instances=Fraction(kept, size)).sample(range(size))
            assert len(set(sample)) == kept
            assert all(abs(place - item * kept / size) < 1 for place, item in enumerate(sample))
    lags = Counter(Scale(instances=Fraction(1, 6)).sample([0.25, 0.5, 1, 2, 3, 10] * 48))
    assert len(lags) == 6 and max(lags.values()) <= 9


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        *(
            (bad, "shares above 0 and up to 1")
            for bad in ("", "0", "2", "-1", "1/0", "nan", "time=5s", "0.1,")
        ),
        ("tme=0.1", "Did you mean 'time'"),
        ("runs=0.1,runs=0.2", "runs twice"),
    ],
)
def test_a_bad_scale_is_refused(scale, message):
    with pytest.raises(InputError, match=message):
        specify(None, FLAGS | {"scale": scale})
