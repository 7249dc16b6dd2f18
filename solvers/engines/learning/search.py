"""A search for schedules within a bound, which learns a clause from each failure."""

import math

import numpy as np

from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.choice_network import ChoiceNetwork
from solvers.engines.booleans.engine import TRUE, objective_of
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.relaxation import new_relaxation
from solvers.engines.booleans.search import Outcome
from solvers.engines.booleans.settings import STEP_WORK
from solvers.engines.certificates.journal import Notebook
from solvers.engines.compiling.jit import Array
from solvers.engines.learning import descent
from solvers.engines.learning.analysis import new_scratch
from solvers.engines.learning.branching import Branching, first_activity
from solvers.engines.learning.choices import new_choices
from solvers.engines.learning.costs import Costs
from solvers.engines.learning.engine import (
    BOUND,
    CLAUSES,
    FAILS,
    NOTES,
    RESTART_AT,
    RESTART_SPAN,
    RESTARTS,
    TICKS,
    cells_of,
    new_engine,
)
from solvers.engines.learning.grid import LONGEST, end_within, fits_grid, mirror_cells, new_grid
from solvers.engines.learning.grid_branching import activity_places
from solvers.engines.learning.lessons import Lessons, all_clauses, short_clauses, with_lessons
from solvers.engines.learning.notes import LOST, with_notes
from solvers.engines.learning.propagation import MOST_ARCS
from solvers.engines.learning.resources import new_resources
from solvers.engines.learning.root import (
    better_half,
    packed_clauses,
    restore_root,
    root_cells,
    short_ones,
    with_room,
)
from solvers.engines.learning.saving import restored_engine, save_engine
from solvers.engines.learning.settings import LearningParameters
from solvers.engines.timing.flow import restore_flow, save_flow
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Solution

_CALL_WORK = 20_000  # what a call from Python costs
_MOST_GROWTH = 8  # of the failures between two thinnings, which bounds the store
_NOTHING = np.zeros(0, np.int64)


class LearningSearch:
    """Call `begin`, then `advance` until it has done enough. Activities last from one search to the next.

    Clauses may rest on the bound and the assumptions, so they last until the next `begin`.
    """

    def __init__(
        self,
        network: Network,
        parameters: LearningParameters,
        generator: Array,
        ledger: Ledger,
        guided: bool,
        number: int = 0,
        notebook: Notebook | None = None,
    ) -> None:
        """Searches that learn from each other must differ in `number`, and make the same assumptions."""
        self.network = network
        self.engine = new_engine(network, number)
        self._notebook = notebook
        if notebook:
            self.engine = with_notes(self.engine)
        self.found: Solution | None = None  # the last schedule of this search
        self._parameters = parameters
        self._ledger = ledger
        self._grid = new_grid(network, self.engine, parameters.edge_finding) if fits_grid(network) else None
        self._resources, self._choices = None, None
        if self._grid is None:
            self._resources, present = new_resources(network, self.engine, parameters.edge_finding)
            self._choices = new_choices(network, present) if isinstance(network, ChoiceNetwork) else None
        self._own_atoms, self._own_clauses = packed_clauses(self.engine, network.clauses)
        self._costs = Costs(objective_of(network), new_relaxation(network)) if network.problem.costs else None
        place = (
            activity_places(self.engine, self._grid) if self._grid else np.arange(len(self.engine.cells) // 2)
        )
        self._branching = Branching(
            guided=guided,
            by_window=bool(network.problem.features),  # on job shops it costs more than it saves
            only_broken=self._costs is not None,
            first_in_clause=network.first_in_clause,
            decay=parameters.decay,
            restart_scale=parameters.restart_scale,
            reason_bump=0.4 if self._grid else 1.0,
            place=place.astype(np.uint32),
            activity=first_activity(place[-1] + 1, generator).astype(
                np.float32 if self._grid else np.float64
            ),
            guide=np.full(network.booleans, self._choices is not None, np.uint8),
            times=self._costs.relaxation.flow.time if self._costs else np.zeros_like(network.earliest),
        )
        self._scratch = new_scratch(
            self.engine, len(self.engine.cells) + 2 * network.problem.size + MOST_ARCS
        )
        self._alive = False  # whether there is anything left to search
        self._first_fail = self._thin_at = 0
        self._told = 0  # the count of failures when it last gave its news
        self._restart_due = False  # to take up the clauses of others

    @property
    def bound(self) -> int:
        return int(self.engine.registers[BOUND])

    @property
    def fails(self) -> int:
        """Since `begin`."""
        return int(self.engine.registers[FAILS]) - self._first_fail

    @property
    def on_grid(self) -> bool:
        return self._grid is not None

    def set_guided(self, guided: bool) -> None:
        """Not saved, so call it before each step."""
        if guided != self._branching.guided:
            self._branching = self._branching._replace(guided=guided)

    def follow(self, literals: Array) -> None:
        """Takes a literal of each Boolean as the one to try first."""
        self._branching.guide[:] = literals & 1

    def begin(self, bound: int, assumptions: Array = _NOTHING) -> None:
        """Looks for schedules within `bound` in which the literals `assumptions` are true."""
        network, registers = self.network, self.engine.registers
        registers[BOUND] = min(bound, LONGEST if self._grid else bound, network.problem.ceiling)
        self.found = None
        registers[[RESTARTS, RESTART_SPAN, RESTART_AT, NOTES]] = 0
        if self._notebook:
            self._notebook.clear()
        self._restart_due = False
        self._first_fail, self._thin_at = int(registers[FAILS]), self._parameters.clauses
        cells = cells_of(network, network.earliest, network.latest, assumptions)
        self.engine.atoms[: len(self._own_atoms)] = self._own_atoms
        self._alive = self._restore_root(cells, self._own_clauses)

    def tighten(self, bound: int) -> None:
        """Restarts under a lower bound, with all that has been learned."""
        if bound < self.bound:
            self.engine.registers[BOUND] = bound
            self._restart()

    def shed(self) -> None:
        """Restarts without its long clauses."""
        self._restart(short_ones(self.engine))
        self._write_down()

    def news(self) -> Lessons:
        """The short clauses that it has learned since it was last asked."""
        since, self._told = self._told, int(self.engine.registers[FAILS])
        return Lessons(self.bound, *short_clauses(self.engine, since), self._notebook)

    def knowledge(self) -> Lessons:
        """All its clauses, and the facts of its root."""
        self._write_down()  # a restart since its last step may have added facts
        return Lessons(self.bound if self._alive else -1, *all_clauses(self.engine), self._notebook)

    def learn(self, lessons: Lessons) -> None:
        """What was learned under one bound holds under every lower one. Others' lessons are passed over."""
        if self._alive and lessons.bound >= self.bound and len(lessons.glue):
            self.engine, self._restart_due = with_lessons(self.engine, lessons), True
            if self._notebook and lessons.notebook:
                self._notebook.build_on(lessons.notebook)

    def advance(self, most_fails: int = MAX_INTEGER // 2) -> Outcome:
        """Takes a step. It pauses early when `fails` reaches `most_fails`."""
        outcome = self._step(most_fails)
        self._write_down()
        if self._notebook and outcome is Outcome.EXHAUSTED:
            self._notebook.conclude(self.bound + 1)
        return outcome

    def _write_down(self) -> None:
        if self._notebook:
            registers = self.engine.registers
            noted, registers[NOTES] = registers[NOTES], 0
            self._notebook.add(self.engine.notes[:noted] if noted != LOST else None, int(registers[FAILS]))

    def _step(self, most_fails: int) -> Outcome:
        registers, ledger = self.engine.registers, self._ledger
        if self._restart_due:
            self._restart()
        outcome = self._descend(min(self._thin_at, most_fails)) if self._alive else descent.EXHAUSTED
        ledger.spend(int(registers[TICKS]) + _CALL_WORK)
        registers[TICKS] = 0
        if outcome == descent.EXHAUSTED:
            self._alive = False
            return Outcome.EXHAUSTED
        if outcome == descent.FOUND:
            self.found = self.network.solution_in(self._branching.times, self.engine.status == TRUE)
            ledger.offer(self.found)
            self.follow(self.network.literals_of(self.found))
            self.tighten(self.found.objective - 1)
            return Outcome.FOUND
        if outcome == descent.CROWDED:
            self.engine = with_room(self.engine)
            self._restart()
        elif self.fails >= self._thin_at:
            interval = self._parameters.clauses
            self._thin_at += int(interval * min(_MOST_GROWTH, math.sqrt(1 + self.fails / (32 * interval))))
            self._restart(better_half(self.engine))
        return Outcome.PAUSED

    def compile(self) -> None:
        """Has the kernel of the search compiled, and takes no step."""
        self._descend(0)

    def _descend(self, most_fails: int) -> int:
        ticks = int(self.engine.registers[TICKS]) + max(1, min(STEP_WORK, self._ledger.work_left))
        parts = self._grid, self._resources, self._costs, self._choices, self._branching, self._scratch
        return descent.descend(self.engine, *parts, ticks, self._first_fail + most_fails)

    def _restart(self, clauses: Array | None = None) -> None:
        engine, self._restart_due = self.engine, False
        clauses = engine.clauses[: engine.registers[CLAUSES]] if clauses is None else clauses
        self._alive = self._alive and self._restore_root(root_cells(engine), clauses)

    def _restore_root(self, cells: Array, clauses: Array) -> bool:
        if self._grid:
            end_within(self._grid, cells, self.bound)
            mirror_cells(self._grid, cells)
        return restore_root(self.engine, cells, clauses)

    def _arrays(self) -> dict[str, Array]:
        """Views of what the kernels change outside the engine."""
        resources = self._grid.resources if self._grid else self._resources
        assert resources is not None
        return {
            "by_head": resources.by_head,
            **({"touched": self._grid.touched} if self._grid else {}),
            "activity": self._branching.activity,
            "guide": self._branching.guide,
            **({"held": self._costs.relaxation.held} if self._costs else {}),
        }

    def save(self) -> State:
        return {
            "engine": save_engine(self.engine),
            "arrays": self._arrays(),
            "flow": self._costs and save_flow(self._costs.relaxation.flow),
            "found": self.found,
            "counts": [self._alive, self._first_fail, self._thin_at, self._told, self._restart_due],
        }

    def restore(self, state: State) -> None:
        self.engine = restored_engine(self.engine, state["engine"])
        for name, array in self._arrays().items():
            array[:] = state["arrays"][name]
        if self._grid:
            mirror_cells(self._grid, self.engine.cells)
        if self._costs:
            restore_flow(self._costs.relaxation.flow, state["flow"])
        self.found = state["found"]
        self._alive, self._first_fail, self._thin_at, self._told, self._restart_due = state["counts"]
