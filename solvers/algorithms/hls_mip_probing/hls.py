"""The solver `hls`: Beck and Refalo 2002, section 3, with the two improvements of section 6 as options."""

from typing import Literal

import numpy as np
from pydantic import Field

from solvers.algorithms.hls_mip_probing.hls_kernel import IMPROVED, NOW, iterate, new_memory
from solvers.contract.solver import State
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.compiling.random import uniform
from solvers.engines.costs.base import CostSolver, just_in_time
from solvers.engines.tabu.tenure import Longest, Shortest, TenureParameters
from solvers.engines.timing.sequenced import Timing
from solvers.errors import MAX_INTEGER
from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import Feature
from solvers.problems.model import Problem, Solution

MAX_OPERATIONS = 5_000  # an iteration then takes about a second
_PRESSURES = (0, 0.25, 0.5, 1, 2, 4, 8, 16)  # how far a job goes back for each unit of work per unit of cost


class HlsParameters(TenureParameters):
    tenure_min: Shortest = 5
    tenure_max: Longest = Field(14, le=1000)
    first: Literal["naive", "dispatch"] = Field(
        "naive", description="the first solution: by earliest start, or the best of several priority rules"
    )
    large_steps: bool = Field(
        False, description="whether to leave a stagnant search by a random walk from the best"
    )
    patience: int = Field(
        500, ge=1, le=10**12, description="iterations without a new best before a large step"
    )
    step_length: int = Field(20, ge=1, le=1000, description="the random swaps of a large step")


class Hls(CostSolver[HlsParameters]):
    """HLS (Beck and Refalo): tabu search on machine orders, with the best start times for each neighbour."""

    name = "hls"
    parameters_type = HlsParameters
    handles = frozenset({Feature.EARLINESS_TARDINESS, Feature.RELEASE_DATES})

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if problem.size > MAX_OPERATIONS:
            return f"it has {problem.size:,} operations, and the limit is {MAX_OPERATIONS:,}"
        return super().refusal(problem)

    def set_up(self) -> None:
        super().set_up()
        self._timing = Timing(self.problem)
        parameters = self.parameters
        patience = parameters.patience if parameters.large_steps else MAX_INTEGER
        self._memory = new_memory(self.problem, parameters.tenure_min, parameters.tenure_spread, patience)

    def advance(self) -> None:
        ledger = self.ledger
        if ledger.work == 0:
            ledger.raise_bound(simple_bound(self.problem))
            self._start_from(ledger.best or self._first_solution())
        else:
            self._search()
        ledger.offer(self._timing.solution)
        ledger.spend(self._timing.take_work())

    def _search(self) -> None:
        ledger, parameters, counters = self.ledger, self.parameters, self._memory.counters
        assert ledger.best is not None
        wandering = 0
        if counters[NOW] - counters[IMPROVED] >= self._memory.patience:
            self._start_from(ledger.best)
            wandering = parameters.step_length
        work = min(STEP_WORK, ledger.work_left)
        if not iterate(self._timing.shop, self._memory, self.generator, ledger.to_beat, work, wandering):
            self._start_from(self._random_solution())  # every swap closes a cycle

    def _start_from(self, solution: Solution) -> None:
        self._timing.load(solution.starts)
        self._memory.tabu[:] = 0
        self._memory.counters[IMPROVED] = self._memory.counters[NOW]

    def _first_solution(self) -> Solution:
        problem, solutions = self.problem, []
        if self.parameters.first == "naive":
            ties = [uniform(self.generator) for _ in problem.jobs]
            heads = problem.release + job_heads_and_tails(problem)[0] + np.array(ties)[problem.job]
            naive = self.insertion.in_order(heads)
            assert naive is not None
            return naive
        assert problem.costs is not None
        rates = np.maximum(problem.costs.tardiness / max(1, problem.costs.tardiness.mean()), 0.01)
        burden = np.add.reduceat(problem.duration, problem.job_offset[:-1]) / rates
        for pressure in _PRESSURES:
            rough = self.insertion.in_order((just_in_time(problem) + pressure * burden)[problem.job])
            assert rough is not None
            solutions.append(self._timing.load(rough.starts))
        return min(solutions, key=lambda solution: solution.objective)

    def _random_solution(self) -> Solution:
        solution, _ = self.insertion.at_random(1, 0)
        assert solution is not None
        return solution

    def save(self) -> State:
        memory = self._memory
        return {
            "generator": self.generator,
            "timing": self._timing.save(),
            "counters": memory.counters,
            "tabu": memory.tabu,
        }

    def restore(self, state: State) -> None:
        self.generator[:] = state["generator"]
        self._timing.restore(state["timing"])
        self._memory.counters[:], self._memory.tabu[:] = state["counters"], state["tabu"]
