import math

from cluster.actors.admission import Admission

MB = 2**20


def test_two_thousand_checkpoints_at_once_come_a_few_at_a_time_in_order():
    admission, heard = Admission(), []
    assert admission.allowance(0, 2000) * 2000 <= 128 * MB
    for actor in [*range(2000), 0]:
        admission.hear(actor, 2 * MB)
    while turn := admission.admit():
        assert len(turn) * 2 * MB <= 64 * MB and not admission.admit()
        for actor in turn:
            assert admission.allowance(actor, 2000) == math.inf
            admission.hear(actor, 0)
        heard += turn
    assert heard == list(range(2000))


def test_an_actor_that_never_sends_does_not_hold_up_the_others():
    admission = Admission()
    for actor in ("silent", "next"):
        admission.hear(actor, 100 * MB)
    assert admission.admit() == ["silent"]
    admission.pass_time(11)
    assert admission.admit() == ["next"]
