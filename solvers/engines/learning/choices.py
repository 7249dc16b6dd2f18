"""The rules on chosen machines: one machine an operation, and loads that fit within the makespan."""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.choice_network import ChoiceNetwork
from solvers.engines.booleans.engine import FALSE, NONE, OPEN, TRUE
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.engine import (
    BOUND,
    FAILED,
    LISTED,
    REASONS,
    SURVEYED,
    TICKS,
    Engine,
    add_reason,
    begin_reason,
    enforce,
    fail,
)
from solvers.problems.bounds.loads import load_weights, margins

_MOST_ROWS = 4
_MOST_REASONS = 2**20  # atoms, beyond which no option is ruled out by a load
_NO_PRICE = 2**62


class Choices(NamedTuple):
    first: Array  # by operation, its first option
    literal: Array  # by option
    machine: Array
    duration: Array
    by_machine: Array  # the options, from `machine_first[machine]` on
    machine_first: Array
    margin: Array  # by machine; empty where the objective is not the makespan
    weights: Array  # a row for each weighted sum of loads
    prices: Array  # the same rows, by option
    least: Array  # scratch, by operation
    present: Array  # by task of `Resources`, its literal
    # For branching.
    task_first: Array  # by resource
    task_literal: Array
    meeting_first: Array  # by resource, where its square of `meeting` begins
    meeting: Array  # for two tasks, the first of their Booleans, or NONE
    members: Array  # scratch


def new_choices(network: ChoiceNetwork, present: Array) -> Choices:
    problem, options, tasks = network.problem, network.problem.options, network.tasks
    weights = load_weights(problem)[: 0 if problem.costs else _MOST_ROWS]
    sizes = np.bincount(tasks.resource)
    task_first, meeting_first = np.cumsum([0, *sizes]), np.cumsum([0, *sizes**2])
    one, other, boolean = network.meetings.T
    resource, meeting = tasks.resource[one], np.full(meeting_first[-1], NONE, np.int32)
    low = task_first[resource]
    meeting[meeting_first[resource] + (one - low) * sizes[resource] + other - low] = boolean
    return Choices(
        first=options.first,
        literal=network.chosen,
        machine=options.machine,
        duration=options.duration,
        by_machine=np.argsort(options.machine, kind="stable"),
        machine_first=np.cumsum([0, *np.bincount(options.machine)]),
        margin=margins(problem)[: 0 if problem.costs else None],
        weights=np.ascontiguousarray(weights),
        prices=np.ascontiguousarray(weights[:, options.machine] * options.duration),
        least=np.zeros(problem.size, np.int64),
        present=present,
        task_first=task_first,
        task_literal=tasks.literal,
        meeting_first=meeting_first,
        meeting=meeting,
        members=np.zeros(sizes.max(), np.int64),
    )


@inline
def filter_choices(engine: Engine, choices: Choices) -> None:
    """One pass, if an option has been chosen or ruled out since the last survey, or at the root."""
    registers, latest = engine.registers, NONE
    for literal in choices.literal:
        latest = max(latest, engine.sides[at(literal)]["latest"], engine.sides[at(literal ^ 1)]["latest"])
    registers[TICKS] += len(choices.literal)
    if latest < registers[SURVEYED] and registers[SURVEYED] > 0:
        return
    registers[TICKS] += len(choices.literal) * (3 + 2 * len(choices.weights))
    for op in range(len(choices.least)):
        _keep_one(engine, choices, op)
        if registers[FAILED]:
            return
    for machine in range(len(choices.margin)):
        _limit_load(engine, choices, machine)
        if registers[FAILED]:
            return
    for row in range(len(choices.weights)):
        _limit_sum(engine, choices, row)
        if registers[FAILED]:
            return


@inline
def _add_literal(engine: Engine, start: int, literal: int) -> None:
    add_reason(engine, start, literal, 1 - (literal & 1))


@inline
def _has_room(engine: Engine) -> bool:
    return engine.registers[REASONS] < len(engine.atoms) // 2 + _MOST_REASONS


@inline
def _keep_one(engine: Engine, choices: Choices, op: int) -> None:
    own, taken = choices.literal[choices.first[at(op)] : choices.first[at(op + 1)]], NONE
    for literal in own:
        taken = literal if engine.status[at(literal)] == TRUE else taken
    if taken == NONE:
        return
    for literal in own:
        if literal != taken and engine.status[at(literal)] != FALSE and not engine.registers[FAILED]:
            start = begin_reason(engine, 2)
            if start != NONE:
                _add_literal(engine, start, literal)
                _add_literal(engine, start, taken)
                enforce(engine, start)


@inline
def _limit_load(engine: Engine, choices: Choices, machine: int) -> None:
    """Fails if the chosen operations overload the machine, and rules out each that would."""
    own = choices.by_machine[choices.machine_first[at(machine)] : choices.machine_first[at(machine + 1)]]
    spare = engine.registers[BOUND] - choices.margin[at(machine)]
    for option in own:
        spare -= choices.duration[at(option)] * (engine.status[at(choices.literal[at(option)])] == TRUE)
    for option in own:
        literal, excess = choices.literal[at(option)], choices.duration[at(option)] - spare - 1
        if spare >= 0 and (excess < 0 or engine.status[at(literal)] != OPEN or not _has_room(engine)):
            continue
        start = begin_reason(engine, len(own) + 1)
        if start == NONE:
            return
        if spare >= 0:
            _add_literal(engine, start, literal)
        else:
            excess = -spare - 1
        engine.registers[TICKS] += 2 * len(own)
        for other in own:
            if (
                engine.status[at(choices.literal[at(other)])] == TRUE
                and choices.literal[at(other)] < engine.base - 2
            ):
                if choices.duration[at(other)] <= excess:
                    excess -= choices.duration[at(other)]
                else:
                    _add_literal(engine, start, choices.literal[at(other)])
        if spare < 0:
            fail(engine, LISTED, start)
            return
        enforce(engine, start)


@inline
def _limit_sum(engine: Engine, choices: Choices, row: int) -> None:
    """The same for a weighted sum of loads, to which each operation adds at least its least price."""
    prices, spare = choices.prices[at(row)], 0
    for machine in range(len(choices.margin)):
        spare += choices.weights[at(row), at(machine)] * (
            engine.registers[BOUND] - choices.margin[at(machine)]
        )
    for op in range(len(choices.least)):
        least = _NO_PRICE
        for option in range(choices.first[at(op)], choices.first[at(op + 1)]):
            if engine.status[at(choices.literal[at(option)])] != FALSE:
                least = min(least, prices[at(option)])
        if least == _NO_PRICE:  # its clause is about to fail
            return
        choices.least[at(op)] = least
        spare -= least
    if spare < 0:
        start = _explain_sum(engine, choices, prices, NONE, NONE, -spare - 1)
        if start != NONE:
            fail(engine, LISTED, start)
        return
    for op in range(len(choices.least)):
        for option in range(choices.first[at(op)], choices.first[at(op + 1)]):
            literal, excess = (
                choices.literal[at(option)],
                prices[at(option)] - choices.least[at(op)] - spare - 1,
            )
            if excess >= 0 and engine.status[at(literal)] == OPEN and _has_room(engine):
                start = _explain_sum(engine, choices, prices, op, literal, excess)
                if start != NONE:
                    enforce(engine, start)


@inline
def _explain_sum(engine: Engine, choices: Choices, prices: Array, own: int, literal: int, excess: int) -> int:
    """Lists `literal`, and the cheaper options that the other operations have lost, but for `excess`."""
    start = begin_reason(engine, len(prices) + 1)
    if start == NONE:
        return NONE
    if literal != NONE:
        _add_literal(engine, start, literal)
    engine.registers[TICKS] += 2 * len(prices)
    for op in range(len(choices.least)):
        needed = counted = choices.least[at(op)]
        for option in range(choices.first[at(op)], choices.first[at(op + 1)] if op != own else 0):
            price = prices[at(option)]
            if price < needed - excess:
                _add_literal(engine, start, choices.literal[at(option)] ^ 1)
            else:
                counted = min(counted, price)
        excess -= needed - counted
    return start
