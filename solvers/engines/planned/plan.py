"""What a planner has settled, as arrays beside the graph of a schedule.

A fixed operation keeps its place in its job, but runs on a machine of its own. Its time on the real machine
is a break, like downtime, which the other operations step over.
"""

from bisect import bisect_left, insort
from collections import Counter
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from solvers.engines.compiling.jit import Array
from solvers.engines.graph.graph import Graph
from solvers.problems.model import Problem
from solvers.problems.plans import Fixed
from solvers.problems.routes import Operation

NEVER = 2**60
_MOST_ROUNDS = 20
Breaks = list[list[tuple[int, int]]]  # by machine, sorted starts and ends


class Plan(NamedTuple):
    # The problem.
    horizon: int
    release: Array  # [nodes]
    due: Array  # [nodes] the latest end
    first_awaited: Array  # [nodes + 1] into the next
    awaited: Array  # the nodes of other jobs that must end before a node starts
    first_waiting: Array  # [nodes + 1] into the next
    waiting: Array  # the reverse of `awaited`
    first_break: Array  # [machines] into the next two, where each machine's lie between two sentinels
    last_break: Array  # [machines] the sentinel after them
    break_start: Array
    break_end: Array
    # The schedule.
    ready: Array  # [nodes] the earliest start but for its machine
    rest: Array  # [nodes] the tail that follows it but for its machine
    next_break: Array  # [nodes] the first after it, when it starts as early as it can
    late_break: Array  # [nodes] and when it starts as late as it can


class Settled(NamedTuple):
    shop: Problem  # with no feature but alternatives, and a machine of its own for each fixed operation
    operations: Array  # those that are fixed
    machines: Array  # the real ones that they take
    breaks: Breaks
    clashes: bool  # whether one of them found no machine free


def settle(problem: Problem) -> Settled:
    """Fixed operations choose in the order of their starts, those with no choice first.

    If some find no machine free, all choose again, and those come earlier.
    """
    jobs = [list(job) for job in problem.alternatives or [[(step,) for step in job] for job in problem.jobs]]
    options = {one: sorted(jobs[one.job][one.operation], key=itemgetter(1)) for one in problem.fixed}
    failures: Counter[Fixed] = Counter()
    for _ in range(_MOST_ROUNDS):
        turns = sorted(options, key=lambda one: (len(options[one]) > 1, -failures[one], one.start))
        breaks, chosen = _choose(problem, {one: options[one] for one in turns})
        failures.update(left := options.keys() - chosen.keys())
        if not left or any(len(options[one]) == 1 for one in left):
            break
    operations, machines = np.zeros((2, len(turns)), np.int64)
    for number, one in enumerate(turns):
        machines[number], length = chosen.get(one, options[one][0])
        operations[number] = problem.job_offset[one.job] + one.operation
        jobs[one.job][one.operation] = (Operation(problem.machine_count + number, length),)
    return Settled(Problem(jobs), operations, machines, breaks, bool(left))


def _choose(problem: Problem, options: dict[Fixed, list[Operation]]) -> tuple[Breaks, dict[Fixed, Operation]]:
    """Each in turn takes the first of its options that is free, if one is."""
    breaks: Breaks = [[] for _ in range(problem.machine_count)]
    for machine, start, end in problem.downtime:
        breaks[machine].append((start, end))
    chosen = {}
    for one, own in options.items():
        for option in own:
            if _is_free(breaks[option.machine], one.start, one.start + option.duration):
                insort(breaks[option.machine], (one.start, one.start + option.duration))
                chosen[one] = option
                break
    return breaks, chosen


def _is_free(breaks: list[tuple[int, int]], start: int, end: int) -> bool:
    place = bisect_left(breaks, (start, end))
    return not any(start < last and first < end for first, last in breaks[max(0, place - 1) : place + 1])


def new_plan(problem: Problem, settled: Settled, graph: Graph) -> Plan:
    nodes = len(graph.rank)
    release, due = np.zeros(nodes, np.int64), np.full(nodes, NEVER)
    release[graph.node] = problem.release
    for job, step, start in problem.fixed:
        node = graph.node[problem.job_offset[job] + step]
        release[node] = max(release[node], start)
        due[node] = -1 if settled.clashes else start + graph.duration[node]

    pairs = [(job, other) for job, others in enumerate(problem.after or ()) for other in others]
    later, earlier = np.array(pairs, np.int64).reshape(-1, 2).T
    heads, lasts = graph.job_first[later], graph.node[problem.job_offset[earlier + 1] - 1]

    rows = [[(-NEVER, -NEVER), *own, (NEVER, NEVER)] for own in (*settled.breaks, [])]
    lengths = np.array([len(row) for row in rows])
    row = np.minimum(np.arange(settled.shop.machine_count), problem.machine_count)
    last_break = lengths.cumsum()[row] - 1
    starts, ends = np.concatenate(rows).T.copy()
    return Plan(
        problem.horizon,
        release,
        due,
        *_lists(heads, lasts, nodes),
        *_lists(lasts, heads, nodes),
        last_break - lengths[row] + 2,
        last_break,
        starts,
        ends,
        *(np.zeros(nodes, np.int64) for _ in range(4)),
    )


def _lists(owners: Array, members: Array, nodes: int) -> tuple[Array, Array]:
    first = np.append(0, np.bincount(owners, minlength=nodes).cumsum())
    return first, members[np.argsort(owners, kind="stable")]
