import threading
import time
from collections import Counter

import pytest

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.cores.crew import Crew
from solvers.engines.cores.teams import Copies
from solvers.engines.cores.turns import Turns


class Steps:
    def __init__(self, length, share):
        self.length, self.share, self.spent = length, share, 0

    def advance(self):
        self.share.spend(self.length)
        self.spent += self.length


def shares_after(cores, shares, most_cores=256):
    ledger = Ledger(Limits(work_limit=200_000), "test", cores=cores)
    lengths = {"long": 100, "short": 7, "idle": 5}
    teams = {
        name: Copies(name, lambda _, __, share, length=length: Steps(length, share), 0, 0, ledger)
        for name, length in lengths.items()
    }
    teams["short"].most_cores = most_cores
    turns = Turns(teams, ledger, work_a_second=20_000)
    while ledger.work_left:
        turns.advance(shares)
    turns.crew.close()
    return +Counter(
        {name: sum(c.search.spent for c in team.copies) / ledger.work for name, team in teams.items()}
    )


@pytest.mark.parametrize("cores", [1, 2, 5])
def test_turns_follow_the_shares_whatever_the_length_of_a_step(cores):
    shares = shares_after(cores, {"long": 1, "short": 3, "idle": 0})
    assert shares.keys() == {"long", "short"} and shares["short"] == pytest.approx(0.75, abs=0.02)


def test_a_team_gets_no_more_cores_than_it_can_use():
    shares = shares_after(4, {"long": 1, "short": 3, "idle": 0}, most_cores=1)
    assert shares["short"] == pytest.approx(0.25, abs=0.02)


def test_a_fault_of_one_thread_is_raised_once_all_are_at_rest():
    crew, raised, done = Crew(3), threading.Event(), []

    def fail():
        raised.set()
        raise ZeroDivisionError

    def linger():
        raised.wait()
        time.sleep(0.05)
        done.append(True)

    for tasks in [fail, linger], [bool, fail, linger]:
        with pytest.raises(ZeroDivisionError):
            crew.run(tasks)
    crew.close()
    assert len(done) == 2
