"""What the solvers for earliness/tardiness costs have in common."""

import numpy as np

from solvers.contract.solver import P, Solver
from solvers.engines.booleans.insertion import Insertion
from solvers.engines.booleans.network import new_network, size_refusal
from solvers.engines.booleans.search import ConflictSearch
from solvers.engines.booleans.settings import PURE_CONSTRAINTS
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import CLASSIC_FEATURES
from solvers.problems.model import Problem, Solution


def just_in_time(problem: Problem) -> Array:
    """When each job must start to meet its due date without a wait, unless it is released later."""
    assert problem.costs is not None
    firsts = problem.job_offset[:-1]
    return np.maximum(problem.release[firsts], problem.costs.due - np.add.reduceat(problem.duration, firsts))


class CostSolver(Solver[P]):
    """Has the problem's network, and an exact search on it. A subclass saves it, and the generator."""

    handles = CLASSIC_FEATURES

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return size_refusal(problem) if problem.costs else "it has no due dates"

    def set_up(self) -> None:
        self.generator = new_generator(self.seed)
        self.network = new_network(self.problem)
        self.search = ConflictSearch(self.network, PURE_CONSTRAINTS, self.generator, self.ledger)
        self.insertion = Insertion(self.network, self.search.engine, self.generator, self.ledger)

    def first_schedule(self) -> Solution | None:
        """The best times for the orders of the best schedule so far, or else of the jobs inserted in turn."""
        ledger = self.ledger
        with ledger.crediting("insertion"):
            ledger.raise_bound(simple_bound(self.problem))
            rough = ledger.best or self.insertion.in_order(just_in_time(self.problem)[self.problem.job])
            return rough and self.search.timed(self.network.literals_at(self.network.times_of(rough)))
