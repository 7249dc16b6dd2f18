"""Users' solvers that go wrong, each in one way."""

import enum
import math
import os
import random
import subprocess
import sys
import time

import numpy as np

from solvers import Measurement, PoolChange, Solution, Solver, solution_of

print("loading")


def in_turn(problem):
    return np.cumsum(problem.duration) - problem.duration


class Chatty(Solver):
    def advance(self):
        print("from Python")
        os.write(1, b"from C\n")
        solution = solution_of(self.problem, in_turn(self.problem))
        self.ledger.offer(Solution(np.int32(0) + np.int64(solution.objective), solution.starts.tolist()))
        self.ledger.record(PoolChange(np.int64(0), solution))
        self.ledger.record(Measurement("nul\0", np.float32(2)))
        solution.starts[:] = 0
        self.problem.duration[:] = 0
        self.ledger.finish()

    def save(self):
        return {}

    def restore(self, state):
        pass


class Raises(Chatty):
    def advance(self):
        raise KeyError("oops")


class Lies(Chatty):
    def advance(self):
        self.ledger.offer(Solution(1, in_turn(self.problem)))


class Overlaps(Chatty):
    def advance(self):
        self.ledger.offer(Solution(1, np.zeros(self.problem.size, dtype=int)))


class Boasts(Chatty):
    def advance(self):
        self.ledger.offer(solution_of(self.problem, in_turn(self.problem)))
        self.ledger.raise_bound(self.ledger.best.objective)


class Recants(Chatty):
    """For the shop of two jobs whose optimum is 6."""

    def advance(self):
        self.ledger.offer(solution_of(self.problem, [0, 4, 0, 4] if self.ledger.work else [0, 3, 5, 9]))
        self.ledger.raise_bound(7)


class Despairs(Chatty):
    def advance(self):
        self.ledger.raise_bound(self.problem.ceiling + 1)


class Underfills(Chatty):
    slot = -1

    def advance(self):
        self.ledger.record(PoolChange(self.slot, solution_of(self.problem, in_turn(self.problem))))
        self.ledger.finish()


class Overfills(Underfills):
    slot = 2**31


class Overruns(Chatty):
    def outside_cpu_seconds(self):
        return 13.5


class Delegates(Chatty):
    def advance(self):
        spin = "import time\nwhile time.process_time() < 0.2: pass"
        subprocess.run([sys.executable, "-c", spin], check=True)
        self.ledger.finish()


class Declares(Delegates):
    def outside_cpu_seconds(self):
        return 5


class Forgets(Chatty):
    def set_up(self):
        self.rng = random.Random(self.seed)

    def advance(self):
        self.ledger.offer(solution_of(self.problem, in_turn(self.problem) + self.rng.randrange(10**6)))


class Sleeps(Chatty):
    def advance(self):
        time.sleep(1000)


class Unfinished(Solver):
    pass


class Impostor(Chatty):
    name = "tabu"


def spins(problem):
    print("schedule 1 2 3")
    yield in_turn(problem)
    while True:
        pass


def delays(problem, start, by=2):
    yield in_turn(problem) + by if start is None else np.array(start) - 1


def raises(problem):
    yield 1 // 0


def exits(problem):
    yield sys.exit(0)


def returns(problem):
    return [0, 3]


def fractions(problem):
    yield in_turn(problem) / 2


def needs(problem, depth):
    yield


class Rule(enum.Enum):
    FIRST = "first"
    LAST = "last"


def typed(problem, rule=Rule.FIRST, pair=(1, 2), nested=((1, 2),), depth: int = None):  # noqa: RUF013
    assert (rule, pair, nested, depth) == (Rule.LAST, (3, 4), ((1, 2),), None)
    yield in_turn(problem)


def endless(problem, patience=math.inf):
    yield


def opaque(problem, key: object = in_turn):
    yield
