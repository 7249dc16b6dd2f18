"""Restarted search for schedules within a bound: the function Solve of Grimes and Hebrard 2015."""

from enum import Enum, auto

import numpy as np

from solvers.contract.events import Measurement
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans import descent
from solvers.engines.booleans.branching import GUIDED, LEXICAL, PROMISE, new_branching, weights
from solvers.engines.booleans.engine import BOUND, DEPTH, FAILS, NODES, TICKS, new_engine
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.nogoods import new_clauses, nogoods_of
from solvers.engines.booleans.relaxation import new_relaxation
from solvers.engines.booleans.settings import STEP_WORK, SearchParameters, variable_order
from solvers.engines.compiling.jit import Array
from solvers.engines.luby import luby
from solvers.engines.timing.flow import restore_flow, save_flow
from solvers.engines.windows.trail import TOP
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Solution

_CALL_WORK = 10_000  # what a call from Python costs
_MOST_NOGOOD_LITERALS = 250_000
_NOTHING = np.zeros(0, np.int64)


class Outcome(Enum):
    PAUSED = auto()
    FOUND = auto()  # the ledger has been offered it, and the search goes on for a better one
    EXHAUSTED = auto()  # nothing is left within `bound`, the assumptions and the fixed times


def gini(values: Array) -> float:
    """0 for equal values, and nearly 1 where one has everything."""
    total, count = values.sum(), len(values)
    return (
        float((np.sort(values) * (2 * np.arange(count) - count + 1)).sum() / (count * total))
        if total
        else 0.0
    )


class ConflictSearch:
    """Call `begin`, then `advance` until it has done enough. Weights last from one search to the next.

    The generator is its owner's to save.
    """

    def __init__(
        self, network: Network, parameters: SearchParameters, generator: Array, ledger: Ledger
    ) -> None:
        self.network = network
        self.engine = new_engine(network)
        self.recording = False  # whether restarts are reported to the ledger
        self.found: Solution | None = None  # the last schedule of this search
        self._parameters = parameters
        self._generator = generator
        self._ledger = ledger
        self._relaxation = new_relaxation(network)
        variables = variable_order(parameters, network.problem)
        only_broken = parameters.timing == "nodes" and network.problem.costs is not None
        self._branching = new_branching(network, variables, only_broken)
        self._path = descent.new_path(network.booleans)
        self._nogoods: list[tuple[int, Array]] = []  # each with the bound under which it holds
        self._assumptions = _NOTHING
        self._local = False  # whether the nogoods rest on assumptions or fixed times
        self._guided = False
        self._restarts = self._restart_at = self._first_fail = 0
        self._take_up_clauses()

    @property
    def bound(self) -> int:
        return int(self.engine.registers[BOUND])

    @property
    def fails(self) -> int:
        """Since `begin`."""
        return int(self.engine.registers[FAILS]) - self._first_fail

    @property
    def windows(self) -> tuple[Array, Array]:
        """The earliest and the latest time of each node, as last propagated."""
        cells = self.engine.trail.cells
        return cells[::2].copy(), -cells[1::2]

    def follow(self, solution: Solution) -> None:
        self._branching.guide[:] = self.network.times_of(solution)
        self._guided = True

    def tighten(self, bound: int) -> None:
        self.engine.registers[BOUND] = min(bound, self.bound)

    def begin(self, bound: int, assumptions: Array = _NOTHING, end_times: Array | None = None) -> None:
        """Looks for schedules within `bound`, with the `assumptions` true and end nodes at `end_times`."""
        network, engine = self.network, self.engine
        local = len(assumptions) > 0 or end_times is not None
        self._nogoods = [] if self._local else [nogood for nogood in self._nogoods if nogood[0] >= bound]
        self._local, self._assumptions, self.found = local, assumptions.astype(np.int64), None
        engine.registers[BOUND] = min(bound, network.problem.ceiling)
        engine.root[::2], engine.root[1::2] = network.earliest, -network.latest
        if end_times is not None:
            for side, times in enumerate((end_times, -end_times)):
                np.maximum.at(engine.root, 2 * network.end + side, times)
        self._restarts, self._first_fail = 0, int(engine.registers[FAILS])
        self._go_to_root()

    def propagate(self) -> bool:
        """Settles the `windows` without a decision. False if that alone exhausts the search."""
        return self._descend(0, MAX_INTEGER) != descent.EXHAUSTED

    def advance(self, most_work: int = MAX_INTEGER, most_fails: int = MAX_INTEGER // 2) -> Outcome:
        """Takes a step. It pauses early after `most_work`, or when `fails` reaches `most_fails`."""
        registers = self.engine.registers
        ticks = int(registers[TICKS]) + max(1, min(STEP_WORK, most_work, self._ledger.work_left))
        outcome = self._descend(ticks, min(self._restart_at, self._first_fail + most_fails))
        if outcome == descent.EXHAUSTED:
            return Outcome.EXHAUSTED
        if outcome == descent.FOUND:
            self._take_schedule()
            return Outcome.FOUND
        if registers[FAILS] >= self._restart_at:
            self._restart()
        return Outcome.PAUSED

    def timed(self, literals: Array) -> Solution | None:
        """The best schedule with a literal of every Boolean, which the ledger is offered too."""
        self.begin(MAX_INTEGER, literals)
        if self._descend(MAX_INTEGER, MAX_INTEGER) == descent.FOUND:
            self._take_schedule()
        return self.found

    def record(self) -> None:
        """Reports the Gini coefficients of the weights (5.2), and the nodes so far."""
        whole, added = weights(self.engine, self._branching)
        figures = {"nodes": self.engine.registers[NODES], "gini": gini(whole), "gini_added": gini(added)}
        for name, value in figures.items():
            self._ledger.record(Measurement(name, float(value)))

    def _descend(self, most_ticks: int, most_fails: int) -> int:
        engine, ledger = self.engine, self._ledger
        values = {"guided": GUIDED if self._guided else PROMISE, "promise": PROMISE, "lexical": LEXICAL}
        branching = self._branching._replace(values=values[self._parameters.values])
        outcome = descent.descend(
            engine,
            self._clauses,
            self._relaxation,
            branching,
            self._path,
            self._generator,
            most_ticks,
            most_fails,
        )
        ledger.spend(int(engine.registers[TICKS]) + _CALL_WORK)
        engine.registers[TICKS] = 0
        return outcome

    def _take_schedule(self) -> None:
        times = self._relaxation.flow.time if self.network.problem.costs else self.windows[0]
        self.found = self.network.solution_at(times)
        self._ledger.offer(self.found)
        self.follow(self.found)
        self.tighten(self.found.objective - 1)

    def _restart(self) -> None:
        if self._parameters.nogoods:
            depth = self.engine.registers[DEPTH]
            learned = nogoods_of(self._path.literal[:depth], self._path.refuted[:depth])
            self._nogoods += [(self.bound, nogood) for nogood in learned]
            if sum(len(nogood) for _, nogood in self._nogoods) > _MOST_NOGOOD_LITERALS:
                self._nogoods.sort(key=lambda nogood: len(nogood[1]))
                del self._nogoods[len(self._nogoods) // 2 :]
        if self.recording:
            self.record()
        self._restarts += 1
        self._go_to_root()

    def _go_to_root(self) -> None:
        parameters, fails = self._parameters, float(MAX_INTEGER // 4)
        if parameters.restarts == "geometric":
            fails = min(fails, parameters.restart_base * parameters.restart_factor**self._restarts)
        elif parameters.restarts == "luby":
            fails = parameters.luby_scale * luby(self._restarts)
        self._restart_at = int(self.engine.registers[FAILS]) + int(fails)
        self._take_up_clauses()
        descent.go_to_root(self.engine, self._clauses, self._assumptions)

    def _take_up_clauses(self) -> None:
        clauses = [*self.network.clauses, *(nogood for _, nogood in self._nogoods)]
        sizes = np.fromiter(map(len, clauses), np.int64)
        self._clauses = new_clauses(sizes, np.concatenate([_NOTHING, *clauses]), self.network.booleans)
        self._clauses.first_watch[:] = -1

    def _arrays(self) -> dict[str, Array]:
        """Views of all that the kernels change. The first two set the lengths of some others."""
        engine, trail = self.engine, self.engine.trail
        names = ("root", "status", "order", "place", "anchor", "failures", "task_failures")
        return {
            "registers": engine.registers,
            "counters": trail.counters,
            **{name: getattr(engine, name) for name in names},
            **{f"changed_{name}": array for name, array in engine.changed._asdict().items()},
            **{f"clause_{name}": array for name, array in self._clauses._asdict().items()},
            **{
                f"path_{name}": array[: engine.registers[DEPTH]]
                for name, array in self._path._asdict().items()
            },
            "cells": trail.cells,
            "stamps": trail.stamps,
            "log": trail.log[: trail.counters[TOP]],
            "guide": self._branching.guide,
            "held": self._relaxation.held,
        }

    def save(self) -> State:
        return {
            "arrays": self._arrays(),
            "flow": save_flow(self._relaxation.flow),
            "nogood_bounds": np.array([bound for bound, _ in self._nogoods], np.int64),
            "nogood_sizes": np.array([len(nogood) for _, nogood in self._nogoods], np.int64),
            "nogoods": np.concatenate([_NOTHING, *(nogood for _, nogood in self._nogoods)]),
            "assumptions": self._assumptions,
            "found": self.found,
            "counts": [self._local, self._guided, self._restarts, self._restart_at, self._first_fail],
        }

    def restore(self, state: State) -> None:
        nogoods = np.split(state["nogoods"], np.cumsum(state["nogood_sizes"]))[:-1]
        self._nogoods = list(zip(state["nogood_bounds"].tolist(), nogoods, strict=True))
        self._take_up_clauses()
        self.engine.registers[:] = state["arrays"]["registers"]
        self.engine.trail.counters[:] = state["arrays"]["counters"]
        for name, array in self._arrays().items():
            array[:] = state["arrays"][name]
        restore_flow(self._relaxation.flow, state["flow"])
        self._assumptions, self.found = state["assumptions"], state["found"]
        self._local, self._guided, self._restarts, self._restart_at, self._first_fail = state["counts"]
