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
from solvers.engines.learning.propagation import propagate
from solvers.engines.learning.resources import Resources, filter_resources

PAUSED, FOUND, EXHAUSTED, CROWDED = range(4)
# The rules and the arcs can tighten each other by a unit at a time. Stopping early only weakens them.
_MOST_ROUNDS = 20


@kernel
def descend(
    engine: Engine,
    resources: Resources,
    costs: Costs | None,
    choices: Choices | None,
    branching: Branching,
    scratch: Scratch,
    most_ticks: int,
    most_fails: int,
) -> int:
    """Searches on, until `branching.times` are a schedule, nothing is left, or a register reaches its most.

    After FOUND the caller must lower the bound, and after CROWDED make room. The code for `costs` and for
    `choices` is compiled only where they are given.
    """
    registers, rounds = engine.registers, 0
    while rounds or (registers[TICKS] < most_ticks and registers[FAILS] < most_fails):
        propagate(engine)
        if _at_rest(registers) and rounds < _MOST_ROUNDS:
            rounds += 1
            if costs is not None:
                limit_costs(engine, costs.objective)
            if _at_rest(registers) and registers[SURVEYED] < registers[TOP]:
                if choices is not None:
                    filter_choices(engine, choices)
                if _at_rest(registers):
                    filter_resources(engine, resources, choices)
            if not _at_rest(registers):
                continue
        if costs is not None:  # noqa: SIM102, since numba prunes only a test that stands alone
            if _at_rest(registers):
                time_by_flow(engine, costs.relaxation)
        rounds = 0
        if registers[FULL]:
            return CROWDED
        if registers[FAILED]:
            registers[FAILS] += 1
            point, size = resolve(engine, scratch, branching) if registers[LEVEL] else (NONE, 0)
            if point == NONE:
                return EXHAUSTED
            level, glue = write_clause(engine, scratch, branching, point, size)
            return_to(engine, level)
            start = registers[CLAUSE_END]
            store(engine, glue)
            enforce(engine, start)
            decay(branching)
        elif registers[FAILS] >= registers[RESTART_AT]:
            return_to(engine, 0)
            _plan_restart(registers, branching.restart_scale)
        else:
            if registers[LEVEL] == 0:
                forget_root(engine)
            for node in range(len(branching.times) if costs is None else 0):
                branching.times[at(node)] = engine.cells[at(engine.base + 2 * node)]
            if choices is None:
                literal = choose(engine, branching)
            else:
                literal = choose_with_machines(engine, branching, choices)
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
