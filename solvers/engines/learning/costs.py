"""The bound on earliness and tardiness costs, with explanations: by the jobs' windows, and by the flow."""

from typing import NamedTuple

from solvers.engines.booleans.engine import NONE, Objective
from solvers.engines.booleans.relaxation import Relaxation, reflow
from solvers.engines.compiling.jit import at, inline
from solvers.engines.learning.engine import (
    ASSIGNED,
    BOUND,
    FAILED,
    LISTED,
    REASONS,
    TICKS,
    Engine,
    add_reason,
    begin_reason,
    enforce,
    fail,
)
from solvers.engines.timing.flow import COST, carries

# The atoms of reasons beyond which no window is narrowed. Each job's reason may name every other job.
_MOST_REASONS = 2**20


class Costs(NamedTuple):
    objective: Objective
    relaxation: Relaxation


@inline
def limit_costs(engine: Engine, objective: Objective) -> None:
    """Keeps each job's end where its cost, with the least that the others can have, is within the bound."""
    jobs, total = len(objective.end), 0
    engine.registers[TICKS] += 6 * jobs
    for job in range(jobs):
        total += _least_cost(engine, objective, job)[0]
    spare = engine.registers[BOUND] - total
    if spare < 0:
        start = begin_reason(engine, jobs)
        if start != NONE:
            _explain_others(engine, objective, start, NONE, -spare - 1)
            fail(engine, LISTED, start)
        return
    for job in range(jobs):
        if engine.registers[REASONS] > len(engine.atoms) // 2 + _MOST_REASONS:
            return
        allowed = spare + _least_cost(engine, objective, job)[0]
        side, due = engine.base + 2 * objective.end[at(job)], objective.due[at(job)]
        rate = objective.earliness[at(job)]
        for _ in range(2):
            if rate * (due - engine.cells[at(side)]) > allowed:
                start = begin_reason(engine, jobs)
                if start == NONE:
                    return
                add_reason(engine, start, side ^ 1, 1 - due + allowed // rate)
                _explain_others(engine, objective, start, job, rate - 1 - allowed % rate)
                enforce(engine, start)
                if engine.registers[FAILED]:
                    return
            side, due, rate = side + 1, -due, objective.tardiness[at(job)]


@inline
def _least_cost(engine: Engine, objective: Objective, job: int) -> tuple[int, int, int]:
    """Also the side whose cell causes it, and the cost of each unit of that cell."""
    side, due = engine.base + 2 * objective.end[at(job)], objective.due[at(job)]
    if engine.cells[at(side)] > due:
        rate = objective.tardiness[at(job)]
        return rate * (engine.cells[at(side)] - due), side, rate
    rate = objective.earliness[at(job)]
    return rate * max(0, due + engine.cells[at(side + 1)]), side + 1, rate


@inline
def _explain_others(engine: Engine, objective: Objective, start: int, own: int, excess: int) -> None:
    """Lists why the other jobs cost so much, but for `excess`, which is not needed."""
    engine.registers[TICKS] += 4 * len(objective.end)
    for job in range(len(objective.end)):
        cost, side, rate = _least_cost(engine, objective, job)
        if job == own:
            continue
        if cost <= excess:
            excess -= cost
        else:
            add_reason(engine, start, side, engine.cells[at(side)] - excess // rate)
            excess %= rate


@inline
def time_by_flow(engine: Engine, relaxation: Relaxation) -> None:
    """Finds the cheapest times under the true arcs. If they cost too much, those that carry flow are why."""
    registers, held = engine.registers, relaxation.held
    true = engine.order[: registers[ASSIGNED]]
    registers[TICKS] += reflow(relaxation, engine.status, engine.tail, engine.length, true, registers[BOUND])
    start = begin_reason(engine, held[-1]) if relaxation.flow.registers[COST] > registers[BOUND] else NONE
    if start != NONE:
        for place in range(held[-1]):
            literal = held[at(place)] + 0
            if carries(relaxation.flow, relaxation.first_slot + (literal >> 1)):
                add_reason(engine, start, literal, 1 - (literal & 1))
        fail(engine, LISTED, start)
