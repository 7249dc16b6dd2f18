"""Propagation on a `Grid`, a wave of events at a time.

Whether an event leads to another cannot be predicted, and a wrong guess costs more than the work. So a wave
is a few loops without branches: each item is written to the end of a list, which grows only if it counts.
Cycles are not looked for. Within so short a bound, a window soon runs empty.
"""

from solvers.engines.booleans.engine import NONE
from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.learning.clauses import wake_clauses
from solvers.engines.learning.engine import (
    ARC,
    EVENTS_FULL,
    FAILED,
    FULL,
    HEAD,
    LEVEL,
    SURVEYED,
    TICKS,
    TOP,
    Engine,
    count_as_assigned,
    fail,
)
from solvers.engines.learning.grid import Grid
from solvers.engines.learning.resources import examine
from solvers.engines.windows.lanes import WIDTH, first_lane, load, save

_EVENT_TICKS, _WAVE_TICKS = 12, 20


@inline
def propagate_waves(engine: Engine, grid: Grid) -> None:
    """Until every event has been followed up, or one has failed."""
    registers = engine.registers
    while (registers[HEAD] < registers[TOP]) & (registers[FAILED] == 0) & (registers[FULL] == 0):
        risen, decided, watched = _take_wave(engine, grid)
        arcs = _list_decided(engine, grid, decided)
        for place in range(watched):
            event = engine.events[grid.watched[at(place)]]
            wake_clauses(engine, event["side"] + 0, event["value"] - event["rise"])
            if registers[FAILED]:
                return
        arcs, pushing, ordering = _compare(engine, grid, risen, arcs)
        _push_along(engine, grid, _list_pushed(grid, pushing, arcs))
        if not registers[FAILED]:
            _rule_out(engine, grid, ordering)


@inline
def _take_wave(engine: Engine, grid: Grid) -> tuple[int, int, int]:
    """Copies the new events to the lanes, and fills `risen`, `decided` and `watched`."""
    head, top = engine.registers[HEAD], engine.registers[TOP]
    risen = decided = watched = 0
    for index in range(head, top):
        event = engine.events[at(index)]
        side, is_first = at(event["side"]), event["previous"] < head
        seat = grid.seats[side]
        slot, other_slot = seat["slot"], seat["other_slot"]
        grid.lanes[slot] = grid.lanes[other_slot] = event["value"] - seat["into"]
        grid.risen[at(risen)] = slot
        risen += is_first & (slot < grid.spare)
        grid.risen[at(risen)] = other_slot
        risen += is_first & (other_slot < grid.spare)
        grid.decided[at(decided)] = side
        decided += slot > grid.spare
        grid.watched[at(watched)] = index
        watched += is_first & (engine.sides[side]["watches"] > 0)
    engine.registers[HEAD] = top
    engine.registers[TICKS] += _WAVE_TICKS + _EVENT_TICKS * (top - head)
    return risen, decided, watched


@inline
def _list_arc(grid: Grid, count: int, source: int, target: int, literal: int) -> None:
    arc = grid.arcs[at(count)]
    arc["source"], arc["target"], arc["literal"] = source, target, literal


@inline
def _list_decided(engine: Engine, grid: Grid, decided: int) -> int:
    """Lists the arcs of the new literals that push, in either direction."""
    count, cells = 0, engine.cells
    for place in range(decided):
        literal = grid.decided[at(place)] + 0
        count_as_assigned(engine, literal)
        source = engine.base + 2 * engine.tail[at(literal)]
        target = engine.base + 2 * engine.tail[at(literal ^ 1)]
        length = grid.seats[at(source)]["out"] + 0
        _list_arc(grid, count, source, target, literal)
        count += cells[at(source)] + length > cells[at(target)]
        _list_arc(grid, count, target + 1, source + 1, literal)
        count += cells[at(target + 1)] + length > cells[at(source + 1)]
    return count


@inline
def _compare(engine: Engine, grid: Grid, risen: int, arcs: int) -> tuple[int, int, int]:
    """Holds each slot that has risen against the next of its job, and against all of its resource."""
    lanes, pushing, ordering = grid.lanes, 0, 0
    for place in range(risen):
        slot = grid.risen[at(place)] + 0
        entry, block = grid.slots[at(slot)], slot & -WIDTH
        grid.touched[at(slot) // at(2 * WIDTH)] = True
        _list_arc(grid, arcs, entry["side"] + 0, entry["next_in_job"] + 0, engine.base - 2)
        arcs += engine.cells[entry["side"]] + entry["to_next"] > engine.cells[entry["next_in_job"]]

        end = lanes[at(slot)] + grid.duration[at(slot)]
        mask = (load(lanes, grid.rows + slot * WIDTH) > 0) & (load(lanes, block) < end)
        grid.pushing[at(pushing)]["mask"], grid.pushing[at(pushing)]["slot"] = mask, slot
        pushing += mask != 0
        too_late = load(lanes, block ^ WIDTH) + load(grid.duration, block) > -end
        mask = (load(lanes, grid.rows + (slot ^ WIDTH) * WIDTH) == 0) & too_late
        grid.ordering[at(ordering)]["mask"], grid.ordering[at(ordering)]["slot"] = mask, slot
        ordering += mask != 0
    return arcs, pushing, ordering


@inline
def _next_pair(grid: Grid, listed: Array, place: int) -> tuple[int, int, int, int]:
    """Takes a lane off a list. Gives the place to go on at, the two sides, and the literal of their arc."""
    item = listed[at(place)]
    mask, slot = item["mask"], item["slot"]
    lane, rest = first_lane(mask), mask & (mask - 1)
    item["mask"] = rest
    source, target = grid.slots[at(slot)]["side"], grid.slots[at((slot & -WIDTH) + lane)]["side"]
    return place + (rest == 0), source + 0, target + 0, grid.literal[at(slot * WIDTH + lane)] + 0


@inline
def _list_pushed(grid: Grid, pushing: int, arcs: int) -> int:
    place = 0
    while place < pushing:
        place, source, target, literal = _next_pair(grid, grid.pushing, place)
        _list_arc(grid, arcs, source, target, literal)
        arcs += 1
    return arcs


@inline
def _offer_event(engine: Engine, top: int, side: int, value: int, source: int, wanted: bool) -> Array:
    """Writes an event of an arc at `top`. It takes effect only if `wanted`."""
    event, entry, old = engine.events[at(top)], engine.sides[at(side)], engine.cells[at(side)]
    previous = entry["latest"] + 0
    event["side"], event["value"], event["rise"], event["previous"] = side, value, value - old, previous
    event["level"], event["kind"], event["mark"] = engine.registers[LEVEL], ARC, 0
    event["first"] = engine.sides[at(source)]["latest"]
    engine.cells[at(side)] = value if wanted else old
    entry["latest"] = top if wanted else previous
    return event


@inline
def _push_along(engine: Engine, grid: Grid, arcs: int) -> None:
    registers, cells, sides, top = engine.registers, engine.cells, engine.sides, engine.registers[TOP]
    if top + arcs + 1 >= len(engine.events):
        registers[FULL] |= EVENTS_FULL
        return
    for place in range(arcs):
        arc = grid.arcs[at(place)]
        source, target, premise = arc["source"] + 0, arc["target"] + 0, sides[arc["literal"]]["latest"]
        value = cells[at(source)] + grid.seats[at(source)]["out"] + grid.seats[at(target)]["into"]
        excess, rises = value + cells[at(target ^ 1)], value > cells[at(target)]
        if excess > 0:
            registers[TOP] = top
            event = fail(engine, ARC, sides[at(source)]["latest"] + 0)
            event["second"], event["slack"] = sides[at(target ^ 1)]["latest"], excess - 1
            event["literal"] = premise
            return
        event = _offer_event(engine, top, target, value, source, rises)
        event["second"], event["slack"], event["literal"] = NONE, 0, premise
        top += rises
    registers[TOP] = top


@inline
def _rule_out(engine: Engine, grid: Grid, ordering: int) -> None:
    """Makes false the open arcs that no longer fit."""
    cells, top, place = engine.cells, engine.registers[TOP], 0
    while place < ordering:
        if top + 1 == len(engine.events):
            engine.registers[FULL] |= EVENTS_FULL
            break
        place, source, target, literal = _next_pair(grid, grid.ordering, place)
        is_open = cells[at(literal)] + cells[at(literal ^ 1)] < 0
        event = _offer_event(engine, top, literal ^ 1, literal & 1, source, is_open)
        value = cells[at(source)] + grid.seats[at(source)]["out"] + grid.seats[at(target)]["into"]
        event["second"], event["literal"] = engine.sides[at(target ^ 1)]["latest"], NONE
        event["slack"] = value + cells[at(target ^ 1)] - 1
        top += is_open
    engine.registers[TOP] = top


@inline
def survey(engine: Engine, grid: Grid) -> None:
    """One pass of edge finding over the resources whose windows have changed since the last."""
    registers, resources = engine.registers, grid.resources
    registers[SURVEYED] = registers[TOP]
    for resource in range(len(grid.touched)):
        if grid.touched[at(resource)] & (registers[FAILED] == 0):
            grid.touched[at(resource)] = False
            for block in 2 * WIDTH * resource, 2 * WIDTH * resource + WIDTH:
                save(resources.head, block, load(grid.lanes, block))
            examine(engine, resources, None, resource)


@inline
def undo_lanes(engine: Engine, grid: Grid, level: int) -> None:
    """Call it before `return_to`."""
    if level == engine.registers[LEVEL]:
        return
    for index in range(engine.registers[HEAD] - 1, engine.marks[at(level)]["top"] - 1, -1):
        event = engine.events[at(index)]
        seat = grid.seats[at(event["side"])]
        grid.lanes[seat["slot"]] = grid.lanes[seat["other_slot"]] = (
            event["value"] - event["rise"] - seat["into"]
        )
    for resource in range(len(grid.touched)):
        grid.touched[at(resource)] = False
