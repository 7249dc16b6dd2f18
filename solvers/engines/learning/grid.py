"""A plain job shop or open shop laid out so that one vector holds all the tasks of a resource.

A resource has two *blocks* of `WIDTH` slots: the earliest starts of its tasks, and those with time running
backwards. So `slot ^ WIDTH` is the same task in the other direction. After the blocks, each slot has a *row*
that says which tasks follow its own in its direction: 1 if one does, 0 if not or not yet, and -1 if the two
have no Boolean. All of it is a copy of the engine's cells, in 16 bits.
"""

from typing import NamedTuple

import numpy as np

from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array
from solvers.engines.learning.engine import Engine
from solvers.engines.learning.resources import TASK, Resources, resources_of
from solvers.engines.windows.lanes import WIDTH, aligned
from solvers.problems.features import Feature
from solvers.problems.model import Problem

LONGEST = 2**14 - 1  # the highest bound: a time plus the load of a machine must fit 16 bits
_LONGEST_ROUGH = 12_000  # so that any fair schedule is within that
_NO_ARC = -(2**30)

# The arc from one side to another is as long as the `out` of the first and the `into` of the second.
_SEAT = np.dtype([("slot", "u4"), ("other_slot", "u4"), ("out", "i4"), ("into", "i4")], align=True)
_SLOT = np.dtype([("side", "u4"), ("next_in_job", "u4"), ("to_next", "i8")], align=True)
_ARC = np.dtype([("source", "u4"), ("target", "u4"), ("literal", "u4")], align=True)
_LANES = np.dtype([("mask", "i8"), ("slot", "i8")], align=True)


class Grid(NamedTuple):
    spare: int  # the first slot of two blocks that nothing reads
    rows: int  # where the row of slot 0 begins in `lanes`
    grain: int  # a short duration
    sizes: Array  # by resource
    lanes: Array  # the blocks, and then the rows
    seats: Array  # by side: the two places in `lanes` of its cell less `into`
    slots: Array
    duration: Array  # by slot
    literal: Array  # by entry of the rows, the one that it stands for
    touched: Array  # by resource, whether a window has changed since its last survey
    resources: Resources
    # Scratch for one wave.
    risen: Array  # slots
    decided: Array  # literals
    watched: Array  # events
    pushing: Array  # the lanes that a slot pushes
    ordering: Array  # those that it cannot precede
    arcs: Array
    of_times: Array  # scratch for branching: the activities of one resource


def fits_grid(network: Network) -> bool:
    problem = network.problem
    return (
        {Feature.OPEN_JOBS, Feature.RELEASE_DATES}.issuperset(problem.features)
        and np.bincount(network.tasks.resource).max() <= WIDTH
        and _rough_makespan(problem) <= _LONGEST_ROUGH
    )


def _rough_makespan(problem: Problem) -> int:
    """Of the schedule that takes the first operation of each job, then the second, and so on."""
    order = np.argsort(np.arange(problem.size) - problem.job_offset[problem.job], kind="stable")
    jobs, machines = [0] * len(problem.jobs), [0] * problem.machine_count
    columns = problem.job, problem.machine, problem.release, problem.duration
    for job, machine, release, duration in np.stack(columns, axis=1)[order].tolist():
        jobs[job] = machines[machine] = max(jobs[job], machines[machine], release) + duration
    return max(jobs)


def new_grid(network: Network, engine: Engine, edge_finding: bool) -> Grid:
    """`mirror_cells` must follow each change to the root."""
    problem, tasks = network.problem, network.tasks
    numbers, first, resource, sizes = np.unique(
        tasks.resource, return_index=True, return_inverse=True, return_counts=True
    )
    slot = 2 * WIDTH * resource + np.arange(len(resource)) - first[resource]
    spare, op, side = 2 * WIDTH * len(sizes), tasks.operation, engine.base + 2 * tasks.node
    rows, on_machine = spare + 2 * WIDTH, tasks.resource < problem.machine_count

    seats, slots = np.zeros(len(engine.cells), _SEAT), np.zeros(spare, _SLOT)
    table = np.zeros(spare, TASK)
    seats["slot"] = seats["other_slot"] = spare
    seats["out"][side] = seats["into"][side + 1] = tasks.duration
    seats["into"][1 : engine.base : 2] = -1
    follows = np.append(problem.follows, False)
    for backwards, has_next, length in (0, follows[op + 1], op), (1, follows[op], op - 1):
        own, own_side = slot + backwards * WIDTH, side + backwards
        seats["slot"][own_side[on_machine]] = own[on_machine]
        seats["other_slot"][own_side[~on_machine]] = own[~on_machine]
        slots["side"][own], slots["next_in_job"][own] = own_side, own_side + 2 - 4 * backwards
        slots["to_next"][own] = np.where(has_next, problem.duration[length], _NO_ARC)
        table["side"][own], table["duration"][own] = own_side, tasks.duration
        table["shift"][own] = -backwards * tasks.duration

    literals = np.arange(len(network.tail))
    early, late = network.tail, network.tail[literals ^ 1]
    shared = problem.machine[early - 1] == problem.machine[late - 1]
    early, late = (
        np.where(shared, seat["slot"], seat["other_slot"]).astype(np.int64)
        for seat in (seats[engine.base + 2 * early], seats[engine.base + 2 * late])
    )
    entries = np.stack([early * WIDTH + late % WIDTH, (late + WIDTH) * WIDTH + early % WIDTH])
    seats["slot"][literals], seats["other_slot"][literals] = rows + entries
    literal = np.zeros(spare * WIDTH, np.uint32)
    literal[entries] = literals

    most_slots = 2 * len(slot) + 2
    return Grid(
        spare=spare,
        rows=rows,
        grain=1 + int(0.3 * problem.duration.mean()),
        sizes=sizes,
        lanes=aligned(np.full(rows + len(literal), -1, np.int16)),
        seats=seats,
        slots=slots,
        duration=aligned(table["duration"].astype(np.int16)),
        literal=literal,
        touched=np.zeros(len(sizes), np.bool_),
        resources=resources_of(
            table,
            2 * WIDTH * np.arange(len(sizes) + 1),
            sizes * (sizes > 2) * edge_finding,
            numbers,
            np.int16,
        ),
        risen=np.zeros(most_slots, np.uint32),
        decided=np.zeros(network.booleans + 1, np.uint32),
        watched=np.zeros(len(engine.cells) + 1, np.uint32),
        pushing=np.zeros(most_slots, _LANES),
        ordering=np.zeros(most_slots, _LANES),
        arcs=np.zeros(4 * network.booleans + most_slots, _ARC),
        of_times=np.zeros(WIDTH, np.float32),
    )


def end_within(grid: Grid, cells: Array, bound: int) -> None:
    """The grid has no arcs to the end of the schedule, so each operation is told the bound."""
    sides = grid.slots["side"][grid.slots["side"] & 1 == 1]
    cells[sides] = np.maximum(cells[sides], grid.seats["into"][sides].astype(np.int64) - bound)


def mirror_cells(grid: Grid, cells: Array) -> None:
    seats = grid.seats
    grid.lanes[seats["slot"]] = grid.lanes[seats["other_slot"]] = cells - seats["into"]
