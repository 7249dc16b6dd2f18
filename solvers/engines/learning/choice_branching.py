"""Which Boolean to decide where operations choose among machines: a machine, or an order on one."""

from solvers.engines.booleans.engine import NONE, OPEN, TRUE
from solvers.engines.compiling.jit import at, inline
from solvers.engines.learning.branching import Branching, room, score_of
from solvers.engines.learning.choices import Choices
from solvers.engines.learning.engine import TICKS, Engine


@inline
def choose_with_machines(engine: Engine, branching: Branching, choices: Choices) -> int:
    """The literal to make true, or NONE if `branching.times` and the chosen options are a schedule."""
    status, chosen, best, owner = engine.status, NONE, 0.0, NONE
    engine.registers[TICKS] += len(branching.times) + 2 * len(choices.literal)
    for op in range(len(choices.least)):
        for option in range(choices.first[at(op)], choices.first[at(op + 1)]):
            literal = choices.literal[at(option)]
            if status[at(literal)] == OPEN and score_of(engine, branching, literal) > best:
                chosen, best, owner = literal, score_of(engine, branching, literal), op
    for boolean in range(branching.first_in_clause, len(branching.guide)):
        if status[at(2 * boolean)] == OPEN and score_of(engine, branching, 2 * boolean) > best:
            best = score_of(engine, branching, 2 * boolean)
            chosen, owner = 2 * boolean + branching.guide[at(boolean)], NONE
    unfinished = chosen != NONE
    for resource in range(len(choices.task_first) - 1):
        low, count = choices.task_first[at(resource)], 0
        size = choices.task_first[at(resource + 1)] - low
        for task in range(size):
            choices.members[at(count)] = task
            count += status[at(choices.task_literal[at(low + task)])] == TRUE
        engine.registers[TICKS] += count * count
        for one in range(count):
            row = choices.meeting_first[at(resource)] + choices.members[at(one)] * size
            for other in range(one + 1, count):
                literal = 2 * choices.meeting[at(row + choices.members[at(other)])]
                if literal < 0 or status[at(literal)] != OPEN or status[at(literal + 2)] != OPEN:
                    continue  # if either is false, their clause has made the other true
                broken = _is_broken(engine, branching, literal) & _is_broken(engine, branching, literal + 2)
                unfinished |= broken
                score = max(score_of(engine, branching, literal), score_of(engine, branching, literal + 2))
                if score > best and (broken or not branching.only_broken):
                    chosen, best, owner = _order_of(engine, branching, literal), score, NONE
    if not unfinished:
        return NONE
    return _option_of(engine, branching, choices, owner) if owner != NONE and branching.guided else chosen


@inline
def _is_broken(engine: Engine, branching: Branching, literal: int) -> bool:
    tail, head = engine.tail[at(literal)], engine.tail[at(literal + 1)]
    return branching.times[tail] + engine.length[at(literal)] > branching.times[head]


@inline
def _order_of(engine: Engine, branching: Branching, literal: int) -> int:
    """The guide's order, or else the one with more room. Unguided, the one with less."""
    forward, backward = branching.guide[at(literal >> 1)], branching.guide[at((literal >> 1) + 1)]
    if branching.guided and forward != backward:
        return literal + 2 * forward
    return literal + 2 * ((room(engine, literal + 2) > room(engine, literal)) == branching.guided)


@inline
def _option_of(engine: Engine, branching: Branching, choices: Choices, op: int) -> int:
    """The guide's machine, or else the quickest that is left."""
    chosen, least = NONE, 2**62
    for option in range(choices.first[at(op)], choices.first[at(op + 1)]):
        literal = choices.literal[at(option)]
        key = (1 + choices.duration[at(option)]) * branching.guide[at(literal >> 1)]
        if engine.status[at(literal)] == OPEN and key < least:
            chosen, least = literal, key
    return chosen
