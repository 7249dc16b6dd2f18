"""Keeps the order of the graph topological, with the arcs from the jobs that others wait for."""

from solvers.engines.compiling.jit import Array, at, inline, kernel
from solvers.engines.graph.graph import NONE, Graph
from solvers.engines.planned.plan import Plan


@kernel
def take_order(graph: Graph, plan: Plan, nodes: Array) -> None:
    """Follows `nodes`, but brings forward whatever must go before a node and has not yet come."""
    placed, stack, count = graph.carried, graph.scratch, 0
    for node in range(len(placed)):
        placed[at(node)] = 1
    for node in nodes:
        placed[node] = 0
    for node in nodes:
        stack[0], depth = node, 1 - placed[node]
        while depth:
            op = stack[at(depth - 1)] + 0
            missing = NONE if placed[at(op - 1)] else op - 1
            for place in range(plan.first_awaited[at(op)], plan.first_awaited[at(op + 1)]):
                if not placed[plan.awaited[at(place)]]:
                    missing = plan.awaited[at(place)] + 0
            if missing == NONE:
                placed[at(op)], graph.order[at(count)] = 1, op
                count, depth = count + 1, depth - 1
            else:
                stack[at(depth)], depth = missing, depth + 1
    for node in range(len(placed)):
        placed[at(node)] = 0


@inline
def relocate(graph: Graph, plan: Plan, op: int, before: int, after: int) -> bool:
    """Puts the node between two neighbours on a machine, unless that would close a cycle."""
    pred, succ, rank = graph.machine_pred, graph.machine_succ, graph.rank
    old_before, old_after = pred[at(op)] + 0, succ[at(op)] + 0
    succ[at(old_before)], pred[at(old_after)] = old_after, old_before
    done = True
    if before != NONE and rank[at(before)] > rank[at(op)]:
        done = _carry_past(graph, plan.first_awaited, plan.awaited, pred, op, before, 1)
    elif after != NONE and rank[at(after)] < rank[at(op)]:
        done = _carry_past(graph, plan.first_waiting, plan.waiting, succ, op, after, -1)
    if not done:
        before, after = old_before, old_after
    pred[at(op)], succ[at(op)] = before, after
    succ[at(before)], pred[at(after)] = op, op
    return done


@inline
def _carry_past(
    graph: Graph, first: Array, others: Array, behind: Array, moved: int, anchor: int, step: int
) -> bool:
    """Takes `moved` and all that depends on it past `anchor` in the order. False if the anchor is among them.

    `first` and `others` list the arcs from other jobs, and `behind` those on machines, in direction `step`.
    """
    order, rank, carried, scratch = graph.order, graph.rank, graph.carried, graph.scratch
    write, stop = rank[at(moved)] + 0, rank[at(anchor)] + step
    carried[at(moved)], scratch[0], count = 1, moved, 1
    for read in range(write + step, stop, step):
        op = order[at(read)]
        follows = carried[at(op - step)] | carried[behind[op]]
        for place in range(first[op], first[at(op + 1)]):
            follows |= carried[others[at(place)]]
        carried[op], scratch[at(count)] = follows, op
        count += follows
    possible = not carried[at(anchor)]
    for read in range(write, stop if possible else write, step):
        op = order[at(read)]
        if not carried[op]:
            order[at(write)], rank[op], write = op, write, write + step
    for index in range(count):
        op = scratch[at(index)]
        carried[op] = 0
        if possible:
            order[at(write)], rank[op], write = op, write, write + step
    return possible
