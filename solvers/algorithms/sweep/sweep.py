"""The solver `sweep`, for large job shops: annealing on a soft makespan, tabu search in time windows, and a
probe at the lower bound.

As in `memetic`, a run is a series of waves, each many times longer than the last. A wave anneals for most of
its time, and then hands its schedule to the windows, which shorten the longest path itself.
"""

from pydantic import Field

from solvers.algorithms.sweep.annealing import SWEEP_WORK, Annealing
from solvers.algorithms.sweep.cores import DistantWindows, WideAnnealing
from solvers.algorithms.sweep.opening import Opening
from solvers.algorithms.sweep.probe import Probe
from solvers.algorithms.sweep.windows import Windows, suitable_width
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Solver, State
from solvers.engines.annealing.timeline import PASS_WORK, new_timeline, put_order, solution_in, turns_in
from solvers.engines.booleans.settings import work_in_share
from solvers.engines.compiling.random import new_generator
from solvers.engines.cores.crew import Crew
from solvers.engines.graph.dispatching import dispatched_order
from solvers.engines.graph.orders import order_of, order_of_turns
from solvers.problems.bounds.one_machine import one_machine_bound
from solvers.problems.model import Solution

_MOST_FOR_ONE_STEP = 200_000  # operations, above which the first schedule does not wait for the bound
_GROWTH = 16
_FEWEST_SWEEPS = 100  # of a wave
_HOT_SWEEPS = 3000  # a wave of fewer could not undo the full heat
_LAST_HEAT = 0.4  # as a share of the first
_POLISH = 0.003  # about what the windows gain, as a share of the makespan
_OFFER_GAP = 0.05  # between schedules, as a share of the work so far
_LEAST_OFFER_GAP = 200  # and in work for each operation


class SweepParameters(Parameters):
    first_softness: float = Field(
        0.35, gt=0, le=100, description="the softness that a wave begins with, in mean durations"
    )
    last_softness: float = Field(0.045, gt=0, le=100, description="the softness that a wave ends with")
    heat: float = Field(100, ge=0, le=1e9, description="the scale of the noise that lets a worse swap pass")
    window_share: float = Field(0.1, ge=0, le=1, description="the share of a wave that goes to the windows")
    window: int | None = Field(
        None, ge=4, le=100_000, description="the operations in a window; by default it suits the problem"
    )
    probe: bool = Field(True, description="whether to try for a schedule at the lower bound")


class Sweep(Solver[SweepParameters]):
    """The project's own for large job shops: annealing in sweeps, then tabu search in time windows."""

    name = "sweep"
    parameters_type = SweepParameters
    state_version = 2
    parallel = True

    def set_up(self) -> None:
        problem, ledger = self.problem, self.ledger
        self._generator, self._timeline = new_generator(self.seed), new_timeline(problem)
        self._opening = Opening(problem, self._generator, ledger)
        width, self._crew = self.parameters.window or suitable_width(problem), Crew(ledger.cores)
        self._annealing: Annealing | WideAnnealing
        self._windows: Windows | DistantWindows
        if ledger.cores == 1:
            self._annealing = Annealing(problem, self._timeline, self._generator, ledger)
            self._windows = Windows(problem, self._timeline, width, self._generator, ledger)
        else:
            self._annealing = WideAnnealing(problem, self._timeline, self._generator, ledger, self._crew)
            self._windows = DistantWindows(
                problem, self._timeline, width, self._generator, ledger, self._crew
            )
        directions = (False, True) if self.parameters.probe else ()
        self._probes = [Probe(problem, backwards, self._generator, ledger) for backwards in directions]
        self._sweeps = work_in_share(ledger, 1) / (SWEEP_WORK * problem.size)
        self._ends = [1.0]  # of the waves, as fractions of the run's limit
        while self._sweeps * self._ends[0] / _GROWTH >= _FEWEST_SWEEPS:
            self._ends.insert(0, self._ends[0] / _GROWTH)
        self._phase: tuple[int, bool] | None = None  # the wave, and whether it has come to the windows
        self._dispatched = self._begun = False
        self._looked = (0, 0.0)  # the work and the fraction used when a schedule was last looked at

    def advance(self) -> None:
        ledger = self.ledger
        if not self._begun:
            self._begin()
        elif probe := next((probe for probe in self._probes if probe.is_due), None):
            with ledger.crediting("probe"):
                probe.advance()
        elif self._opening.running:
            found = self._opening.advance()
            if not self._opening.running or ledger.work_left <= 0 or self._offer_is_due(found.objective):
                self._offer("opening", found)
        else:
            self._follow_the_plan()
        if ledger.work_left <= 0:
            self._end_phase()

    def _begin(self) -> None:
        problem, ledger = self.problem, self.ledger
        if not self._dispatched:
            put_order(self._timeline, problem, dispatched_order(problem))
            self._offer("dispatching")
            self._dispatched = True
            if problem.size > _MOST_FOR_ONE_STEP:
                return
        ledger.raise_bound(one_machine_bound(problem))
        if ledger.best and not ledger.proved:
            self._opening.start(ledger.best)
        self._begun = True

    def _follow_the_plan(self) -> None:
        ledger, parameters, used = self.ledger, self.parameters, self.ledger.fraction_used
        wave = sum(used >= end for end in self._ends[:-1])
        start, end = [0.0, *self._ends][wave : wave + 2]
        cooled = end - (end - start) * parameters.window_share
        if (phase := (wave, used >= cooled)) != self._phase:
            self._end_phase()
            self._begin_phase(phase, work_in_share(ledger, end - used))
        if used >= cooled:
            if self._windows.advance() and self._offer_is_due():
                self._offer("windows")
            return
        progress = (used - start) / (cooled - start)
        softness = parameters.first_softness ** (1 - progress) * parameters.last_softness**progress
        heat = parameters.heat * min(1, self._sweeps * (end - start) / _HOT_SWEEPS) * _LAST_HEAT**progress
        makespan = self._annealing.advance(softness, heat)
        if makespan is not None and ledger.improves(makespan) and self._offer_is_due(makespan):
            self._offer("annealing")

    def _begin_phase(self, phase: tuple[int, bool], work: int) -> None:
        """Goes on from the run's best schedule, which may be a user's, unless its own could overtake that."""
        best, (_, in_windows) = self.ledger.best, phase
        assert best is not None
        if solution_in(self._timeline).objective > best.objective * (1 + _POLISH * in_windows):
            put_order(self._timeline, self.problem, order_of(self.problem, best))
        if in_windows:
            self._windows.start(work)
        self._phase = phase

    def _end_phase(self) -> None:
        if self._phase is not None:
            self._annealing.stop()
            self._windows.stop()
            self._offer("windows" if self._phase[1] else "annealing")

    def _offer_is_due(self, makespan: int | None = None) -> bool:
        """A schedule may take megabytes, so not every gain is offered. The gaps narrow toward the end."""
        ledger, (work, used) = self.ledger, self._looked
        if makespan is not None and (
            makespan <= ledger.lower_bound or ledger.limits.reached(0, 0, self.problem.value(makespan))
        ):
            return True
        gap = ledger.work - work
        return gap >= _LEAST_OFFER_GAP * self.problem.size and (
            gap >= _OFFER_GAP * ledger.work or 2 * ledger.fraction_used >= 1 + used
        )

    def _offer(self, component: str, solution: Solution | None = None) -> None:
        """By default the timeline's schedule."""
        ledger = self.ledger
        ledger.spend(2 * PASS_WORK * self.problem.size)
        with ledger.crediting(component):
            ledger.offer(solution or solution_in(self._timeline))
        self._looked = (ledger.work, ledger.fraction_used)

    def save(self) -> State:
        return {
            "generator": self._generator,
            "turns": turns_in(self._timeline),
            "counts": [self._dispatched, self._begun, self._phase, self._looked],
            "opening": self._opening.save(),
            "annealing": self._annealing.save(),
            "windows": self._windows.save(),
            "probes": [probe.save() for probe in self._probes],
        }

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._dispatched, self._begun, phase, looked = state["counts"]
        self._phase, self._looked = phase and tuple(phase), tuple(looked)
        if self._dispatched:
            put_order(self._timeline, self.problem, order_of_turns(state["turns"]))
        self._opening.restore(state["opening"])
        self._annealing.restore(state["annealing"])
        self._windows.restore(state["windows"])
        for probe, saved in zip(self._probes, state["probes"], strict=True):
            probe.restore(saved)

    def outside_cpu_seconds(self) -> float:
        return self._crew.cpu_seconds

    def close(self) -> None:
        self._crew.close()
