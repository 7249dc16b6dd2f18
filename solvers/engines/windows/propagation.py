"""Runs the rules on what has changed, the cheap ones first, until none has more to say."""

from solvers.engines.compiling.jit import at, inline, kernel
from solvers.engines.windows.agenda import clear, post, take, waiting
from solvers.engines.windows.precedences import push_successors, resolve_disjunctions
from solvers.engines.windows.store import (
    FAILED,
    HORIZON,
    MIRROR,
    STALE,
    TICKS,
    Store,
    block_count,
    earliest_end,
    first_task,
    machine_of,
    settled_cell,
    summary_cell,
)
from solvers.engines.windows.trail import assign
from solvers.engines.windows.unary import edge_finding, precedence_energy, survey

_TASK_TICKS = 30
_MACHINE_TICKS = 14  # for each task and block


@inline
def _take_up_horizon(store: Store) -> None:
    """Wakes every task if the horizon has fallen, or an undo has brought back a state from before it fell."""
    horizon = store.registers[HORIZON]
    if store.trail.cells[at(settled_cell(store))] == horizon:
        return
    assign(store.trail, settled_cell(store), horizon)
    store.registers[TICKS] += len(store.duration)
    for machine in range(len(store.size)):
        first = first_task(store.layout, machine)
        for place in range(first, first + 2 * store.size[at(machine)]):
            task = store.by_head[at(place)] + 0
            post(store.changed_tasks, task, 1)
            if earliest_end(store, task) + store.trail.cells[at(task ^ MIRROR)] > horizon:
                store.registers[FAILED] = 1
                return


@kernel
def propagate(store: Store) -> bool:
    """False if no schedule within the horizon fits the store, which must then be undone to a mark.

    The horizon may fall at any time. It may rise only after an undo to the point 0.
    """
    tasks, machines, registers = store.changed_tasks, store.changed_machines, store.registers
    _take_up_horizon(store)
    ticks = 0
    while not registers[FAILED]:
        if waiting(tasks):
            task, arcs = take(tasks)
            machine = machine_of(store.layout, task)
            post(machines, machine, machines.notes[at(machine)] | (2 if task & MIRROR else 1))
            push_successors(store, task, arcs)
            resolve_disjunctions(store, task)
            ticks += _TASK_TICKS
        elif waiting(machines):
            machine, sides = take(machines)
            assign(store.trail, summary_cell(store, machine), STALE)
            survey(store, machine)
            for side in range(2):
                if sides >> side & 1:
                    precedence_energy(store, machine, side * MIRROR)
                edge_finding(store, machine, side * MIRROR)
            ticks += _MACHINE_TICKS * store.size[at(machine)] * block_count(store.layout, machine)
        else:
            break
    registers[TICKS] += ticks
    consistent = not registers[FAILED]
    forget_changes(store)
    return consistent


@kernel
def forget_changes(store: Store) -> None:
    """Drops what was waiting to be propagated, as an undo requires unless `propagate` has just run."""
    clear(store.changed_tasks)
    clear(store.changed_machines)
    store.registers[FAILED] = 0
