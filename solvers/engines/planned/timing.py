"""Heads, tails and a critical path, where operations step over their machines' breaks.

A tail is the time from an operation's latest start to the end of the schedule. While a fixed operation is
late, that end is put at the horizon, so that only lateness is critical.
"""

from solvers.engines.compiling.jit import Array, at, inline
from solvers.engines.compiling.random import draw
from solvers.engines.graph.graph import NONE, Graph
from solvers.engines.planned.plan import NEVER, Plan


@inline
def fitted(plan: Plan, start: int, duration: int, next_break: int) -> tuple[int, int]:
    """The earliest end from `start` on, and the break after that. None before `next_break` may matter."""
    while start + duration > plan.break_start[at(next_break)]:
        start, next_break = max(start, plan.break_end[at(next_break)]), next_break + 1
    return start + duration, next_break


@inline
def break_after(plan: Plan, node: int, machine: int) -> int:
    """`node` is on the machine, or NONE."""
    return plan.next_break[at(node)] if node != NONE else plan.first_break[at(machine)]


@inline
def update_heads(graph: Graph, plan: Plan) -> tuple[int, int]:
    """The makespan, and the most by which a fixed operation is late."""
    finish, makespan, lateness = graph.finish, 0, 0
    for op in graph.order:
        ready, before = max(plan.release[op], finish[at(op - 1)]), graph.machine_pred[op] + 0
        for place in range(plan.first_awaited[op], plan.first_awaited[at(op + 1)]):
            ready = max(ready, finish[plan.awaited[at(place)]])
        start, next_break = max(ready, finish[at(before)]), break_after(plan, before, graph.machine[op] + 0)
        end, plan.next_break[op] = fitted(plan, start, graph.duration[op], next_break)
        plan.ready[op], finish[op] = ready, end
        makespan, lateness = max(makespan, end), max(lateness, end - plan.due[op])
    return makespan, lateness


@inline
def update_tails(graph: Graph, plan: Plan, last_end: int) -> None:
    tail = graph.tail
    for place in range(len(graph.order) - 1, -1, -1):
        op = graph.order[at(place)]
        rest, after = max(last_end - plan.due[op], tail[at(op + 1)]), graph.machine_succ[op]
        for index in range(plan.first_waiting[op], plan.first_waiting[at(op + 1)]):
            rest = max(rest, tail[plan.waiting[at(index)]])
        end, duration = last_end - max(rest, tail[after]), graph.duration[op]
        late_break = plan.late_break[after] if after != NONE else plan.last_break[graph.machine[op]]
        while end - duration < plan.break_end[at(late_break - 1)]:
            end, late_break = min(end, plan.break_start[at(late_break - 1)]), late_break - 1
        plan.rest[op], plan.late_break[op], tail[op] = rest, late_break, last_end - end + duration


@inline
def walk_path(graph: Graph, plan: Plan, path: Array, makespan: int, lateness: int, generator: Array) -> int:
    """Writes a random critical path at the end of `path`, and gives the place of its first operation."""
    finish, count = graph.finish, 0
    for op in graph.order:
        graph.scratch[at(count)] = op
        count += finish[op] == (plan.due[op] + lateness if lateness else makespan)
    node, place = graph.scratch[at((draw(generator) * count) >> 32)] + 0, len(path)
    while node != NONE:
        place -= 1
        path[at(place)] = node
        ready, before = plan.ready[at(node)], graph.machine_pred[at(node)] + 0
        lead = finish[at(before)] - ready if before != NONE else -NEVER
        node = before if lead > 0 or (lead == 0 and draw(generator) >= 2**31) else _cause(graph, plan, node)
    return place


@inline
def _cause(graph: Graph, plan: Plan, node: int) -> int:
    """The node at whose end this one is ready, or NONE if it is ready at its release."""
    ready = plan.ready[at(node)]
    if ready == plan.release[at(node)]:
        return NONE
    for place in range(plan.first_awaited[at(node)], plan.first_awaited[at(node + 1)]):
        if graph.finish[plan.awaited[at(place)]] == ready:
            return plan.awaited[at(place)] + 0
    return node - 1
