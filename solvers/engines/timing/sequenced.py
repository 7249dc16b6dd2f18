"""A job shop with an order on every machine, and its cheapest start times.

Operation i is node i + 1 of a flow, so that the origin also stands for "no operation".
"""

from typing import NamedTuple

import numpy as np

from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.timing.flow import (
    COST,
    ORIGIN,
    TICKS,
    UNLIMITED,
    Flow,
    add,
    attach,
    detach,
    drain,
    due_arcs,
    enforce,
    hard_arcs,
    new_flow,
    rebase,
    remove,
    restore_flow,
    save_flow,
)
from solvers.problems.model import Problem, Solution

AFTER, BEFORE = range(2)


class Shop(NamedTuple):
    flow: Flow
    duration: Array  # by node
    on_machine: Array  # the node AFTER each on its machine, and the one BEFORE
    first_slot: int  # the arc from node v to its machine's next is in the slot `first_slot + v`
    # Scratch of `cost_of_swap`.
    time: Array
    room: Array


class Timing:
    """Holds one set of orders at a time."""

    def __init__(self, problem: Problem) -> None:
        assert problem.costs is not None
        due, earliness, tardiness = problem.costs
        nodes, duration = np.arange(1, problem.size + 1), np.append(0, problem.duration)
        firsts, lasts, later = nodes[~problem.follows], problem.job_offset[1:], nodes[problem.follows]
        arcs = np.concatenate(
            [
                hard_arcs(ORIGIN, firsts, problem.release[firsts - 1]),
                hard_arcs(later - 1, later, duration[later - 1]),
                due_arcs(
                    lasts, due - duration[lasts], earliness, tardiness, problem.horizon - duration[lasts]
                ),
            ]
        )
        flow = new_flow(np.zeros_like(duration), arcs, problem.size + 3)
        assert flow is not None
        flow.registers[TICKS] = 0
        self._problem = problem
        self._jobs_alone = {name: array.copy() for name, array in save_flow(flow).items()}
        self.shop = Shop(
            flow,
            duration,
            np.zeros((2, len(duration)), np.int64),
            len(arcs),
            flow.time.copy(),
            flow.room.copy(),
        )

    @property
    def solution(self) -> Solution:
        flow = self.shop.flow
        return Solution(int(flow.registers[COST]), flow.time[1:].copy())

    def load(self, starts: Array) -> Solution:
        """Takes the orders of a schedule, and returns the best schedule that has them."""
        problem, shop = self._problem, self.shop
        ticks = shop.flow.registers[TICKS]
        restore_flow(shop.flow, self._jobs_alone)
        shop.flow.registers[TICKS] = ticks + 100 * problem.size
        by_start = np.lexsort((problem.duration > 0, starts))
        order = by_start[np.argsort(problem.machine[by_start], kind="stable")]
        adjacent = np.flatnonzero(np.diff(problem.machine[order]) == 0)
        earlier, later = order[adjacent] + 1, order[adjacent + 1] + 1
        shop.on_machine[:] = ORIGIN
        shop.on_machine[AFTER, earlier], shop.on_machine[BEFORE, later] = later, earlier
        _link_all(shop, by_start + 1)
        return self.solution

    def take_work(self) -> int:
        """The work since the last call."""
        registers = self.shop.flow.registers
        work, registers[TICKS] = int(registers[TICKS]), 0
        return work

    def save(self) -> State:
        return {"flow": save_flow(self.shop.flow), "on_machine": self.shop.on_machine}

    def restore(self, state: State) -> None:
        restore_flow(self.shop.flow, state["flow"])
        self.shop.on_machine[:] = state["on_machine"]


@inline
def _link(shop: Shop, node: int) -> None:
    following = shop.on_machine[AFTER, at(node)]
    if node != ORIGIN and following != ORIGIN:
        add(shop.flow, shop.first_slot + node, node, following, shop.duration[at(node)], UNLIMITED)


@kernel
def _link_all(shop: Shop, nodes: Array) -> None:
    for node in nodes:
        _link(shop, node)
    rebase(shop.flow)


@kernel
def cost_of_swap(shop: Shop, node: int, most_cost: int) -> int:
    """The least cost if `node` changed places with its machine's next. -1 if none is within `most_cost`."""
    flow, duration = shop.flow, shop.duration
    other, previous = shop.on_machine[AFTER, at(node)], shop.on_machine[BEFORE, at(node)]
    following, cost = shop.on_machine[AFTER, at(other)], flow.registers[COST]
    _copy(flow.time, shop.time)
    _copy(flow.room, shop.room)
    # The old arcs into and out of the pair can stay, since the new ones imply them.
    spare = shop.first_slot + len(duration)
    if previous != ORIGIN:
        attach(flow, spare, previous, other, duration[at(previous)])
    if following != ORIGIN:
        attach(flow, spare + 1, node, following, duration[at(node)])
    drain(flow, shop.first_slot + node)
    possible = enforce(flow, other, node, duration[at(other)], UNLIMITED, most_cost) >= 0
    swapped_cost = flow.registers[COST] if possible else -1
    if following != ORIGIN:
        detach(flow, spare + 1)
    if previous != ORIGIN:
        detach(flow, spare)
    _copy(shop.time, flow.time)
    _copy(shop.room, flow.room)
    flow.registers[COST] = cost
    flow.registers[TICKS] += len(flow.room) // 4
    return swapped_cost


@kernel
def swap(shop: Shop, node: int) -> None:
    """Lets `node` change places with its machine's next, which must close no cycle."""
    after, before = shop.on_machine[AFTER], shop.on_machine[BEFORE]
    other, previous = after[at(node)], before[at(node)]
    following = after[at(other)]
    for tail in (previous, node, other):
        if tail != ORIGIN and after[at(tail)] != ORIGIN:
            remove(shop.flow, shop.first_slot + tail)
    after[at(previous)], after[at(other)], after[at(node)] = other, node, following
    before[at(other)], before[at(node)], before[at(following)] = previous, other, node
    for tail in (previous, other, node):
        _link(shop, tail)
    rebase(shop.flow)


@inline
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[at(index)] = source[at(index)]
