"""The loop of conflict-driven search: propagate, then learn from the failure or decide a Boolean."""

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.learning.analysis import Scratch, resolve, write_clause
from solvers.engines.learning.branching import Branching, choose, decay
from solvers.engines.learning.choice_branching import choose_with_machines
from solvers.engines.learning.choices import Choices, filter_choices
from solvers.engines.learning.clauses import store
from solvers.engines.learning.costs import Costs, limit_costs, time_by_flow
from solvers.engines.learning.engine import (
    CLAUSE_END,
    FAILED,
    FAILS,
    FULL,
    GIVEN,
    HEAD,
    LEVEL,
    RESTART_AT,
    RESTART_SPAN,
    RESTARTS,
    SURVEYED,
    TICKS,
    TOP,
    Engine,
    enforce,
    forget_root,
    open_level,
    push,
    return_to,
)
from solvers.engines.learning.grid import Grid
from solvers.engines.learning.grid_branching import choose_on_grid
from solvers.engines.learning.notes import hint_root, write_note
from solvers.engines.learning.propagation import propagate
from solvers.engines.learning.resources import Resources, filter_resources
from solvers.engines.learning.waves import propagate_waves, survey, undo_lanes

PAUSED, FOUND, EXHAUSTED, CROWDED = range(4)
# The rules and the arcs can tighten each other by a unit at a time. Stopping early only weakens them.
_MOST_ROUNDS = 20


@kernel
def descend(
    engine: Engine,
    grid: Grid | None,
    resources: Resources | None,
    costs: Costs | None,
    choices: Choices | None,
    branching: Branching,
    scratch: Scratch,
    most_ticks: int,
    most_fails: int,
) -> int:
    """Searches on, until `branching.times` are a schedule, nothing is left, or a register reaches its most.

    After FOUND the caller must lower the bound, and after CROWDED make room. There is either a `grid`, or
    `resources` for propagation along edges. The code for an argument is compiled only where it is given.
    """
    registers, rounds = engine.registers, 0
    while rounds or (registers[TICKS] < most_ticks and registers[FAILS] < most_fails):
        if grid is not None:
            propagate_waves(engine, grid)
        if resources is not None:
            propagate(engine)
        if _at_rest(registers) and rounds < _MOST_ROUNDS:
            rounds += 1
            if costs is not None:
                limit_costs(engine, costs.objective)
            if _at_rest(registers) and registers[SURVEYED] < registers[TOP]:
                if choices is not None:
                    filter_choices(engine, choices)
                if grid is not None:
                    survey(engine, grid)
                if resources is not None:  # noqa: SIM102, since numba prunes only a test that stands alone
                    if _at_rest(registers):
                        filter_resources(engine, resources, choices)
            if not _at_rest(registers):
                continue
        if costs is not None:  # noqa: SIM102
            if _at_rest(registers):
                time_by_flow(engine, costs.relaxation)
        rounds = 0
        # Each large helper is called from one place only, since each call is compiled anew.
        point, size, level, glue, clause = NONE, 0, 0, 0, NONE
        failed = registers[FAILED] and not registers[FULL]
        if registers[LEVEL] == 0:
            hint_root(engine)
        registers[FAILS] += failed
        if failed and registers[LEVEL]:
            point, size = resolve(engine, scratch, branching)
        if point != NONE:
            level, glue = write_clause(engine, scratch, branching, point, size)
            clause = registers[CLAUSE_END]
        if failed or registers[LEVEL] == 0:
            write_note(engine, clause)
        if registers[FULL]:
            return CROWDED
        if failed and point == NONE:
            return EXHAUSTED
        if failed or registers[FAILS] >= registers[RESTART_AT]:
            if grid is not None:
                undo_lanes(engine, grid, level)
            return_to(engine, level)
            if failed:
                store(engine, glue)
                enforce(engine, clause)
                decay(branching)
                rounds = int(level == 0)  # the root's new facts are noted before any pause
            else:
                _plan_restart(registers, branching.restart_scale)
        else:
            if registers[LEVEL] == 0:
                forget_root(engine)
            literal = NONE
            if grid is not None:
                literal = choose_on_grid(engine, grid, branching)
            for node in range(len(branching.times) if costs is None and literal == NONE else 0):
                branching.times[at(node)] = engine.cells[at(engine.base + 2 * node)]
            if choices is not None:
                literal = choose_with_machines(engine, branching, choices)
            elif resources is not None:
                literal = choose(engine, branching)
            if literal == NONE:
                return FOUND
            open_level(engine)
            push(engine, literal, 1 - (literal & 1), GIVEN, NONE)
    return PAUSED


@inline
def _at_rest(registers: Array) -> bool:
    return (registers[HEAD] == registers[TOP]) & (registers[FAILED] == 0) & (registers[FULL] == 0)


@inline
def _plan_restart(registers: Array, scale: int) -> None:
    """The Luby sequence, by Knuth's reluctant doubling."""
    count, span = registers[RESTARTS], registers[RESTART_SPAN]
    if count & -count == span:
        registers[RESTARTS], registers[RESTART_SPAN] = count + 1, 1
    else:
        registers[RESTART_SPAN] = 2 * span
    registers[RESTART_AT] = registers[FAILS] + scale * registers[RESTART_SPAN]
