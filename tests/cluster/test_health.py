import pytest

from cluster.actors import health as module
from cluster.actors.health import Health


@pytest.fixture
def health():
    health = Health()
    health.usable, health.manned = {"good", "bad", "worse"}, {"good", "bad", "worse"}
    return health


def test_a_retry_waits_for_a_node_that_is_not_failing(health):
    health.failed("run", "bad")
    health.failed("other", "worse")
    assert [node for node in health.usable if health.suits("run", node)] == ["good"]
    assert health.suits("fresh", "bad")


def test_a_run_that_fails_everywhere_is_still_tried_and_bars_no_node(health):
    for node in health.usable:
        health.failed("run", node)
    assert health.suits("run", "bad")
    assert health.searched("fresh", "good") == []


def test_a_retry_does_not_wait_for_ever_for_nodes_that_give_no_actor(health, monkeypatch):
    health.manned = {"bad"}
    health.failed("run", "bad")
    assert not health.suits("run", "bad")
    monkeypatch.setattr(module, "_START_SECONDS", 0)
    assert health.suits("run", "bad")


def test_a_node_is_broken_once_three_of_its_failures_in_a_row_work_elsewhere(health):
    for run in range(5):
        health.failed(run, "bad")
    assert [health.searched(run, "good") for run in (0, 1)] == [[], []]
    health.searched("fresh", "bad")
    assert [health.searched(run, "good") for run in (2, 3, 4)] == [[], [], ["bad"]]
