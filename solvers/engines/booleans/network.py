"""Any problem as a disjunctive graph (Grimes and Hebrard 2015, sections 2 and 3).

A node is a start time. Operations with a fixed wait between them share one, which for the no-wait problem
is the paper's model of one variable a job. Boolean b has the literals 2b and 2b + 1, and each stands for
an arc, from `tail[literal]` to `tail[literal ^ 1]`. No times respect both.
"""

from dataclasses import dataclass

import numpy as np

from solvers.engines.booleans.parts import Tasks, job_ends, pairs_of, plan_arcs, tasks_of
from solvers.engines.compiling.jit import Array
from solvers.engines.timing.flow import ORIGIN
from solvers.problems.model import NO_LIMIT, Problem, Solution

MAX_DISJUNCTS = 1_000_000
MAX_OPERATIONS = 100_000
VOID = -(2**60)  # the length of an arc that all times respect


@dataclass(frozen=True)
class Network:
    problem: Problem
    node: Array  # by operation
    offset: Array  # from the node's time to the operation's start
    last: Array  # likewise for its end
    last_offset: Array
    tasks: Tasks
    earliest: Array  # by node; the operations' nodes follow the origin, and come before all others
    latest: Array
    arcs: Array  # rows of (tail, head, length)
    tail: Array  # by literal
    length: Array
    clauses: list[Array]  # of literals, one of which must hold; a matrix has a clause a row
    first_in_clause: int  # the Booleans of the clauses come last
    end: Array  # by job, the node that tells when it ends; for the makespan, one node for all jobs
    end_offset: Array

    @property
    def booleans(self) -> int:
        return len(self.tail) // 2

    def arcs_of(self, literals: Array) -> Array:
        return np.stack([self.tail[literals], self.tail[literals ^ 1], self.length[literals]], axis=1)

    def times_of(self, solution: Solution) -> Array:
        problem, times = self.problem, np.zeros_like(self.earliest)
        finish = solution.starts + problem.duration_on(solution.machines)
        ends = np.maximum.reduceat(finish, problem.job_offset[:-1])
        times[self.end] = (ends if problem.costs else ends.max()) - self.end_offset
        times[self.last] = finish - self.last_offset
        times[self.node] = solution.starts - self.offset
        return times

    def solution_at(self, times: Array) -> Solution:
        problem, starts = self.problem, times[self.node] + self.offset
        ends = np.maximum.reduceat(times[self.last] + self.last_offset, problem.job_offset[:-1])
        return Solution(problem.costs.total(ends) if problem.costs else int(ends.max()), starts)

    def solution_in(self, times: Array, true: Array) -> Solution:
        """The schedule at the end of a search. `true` says of each literal whether it is."""
        return self.solution_at(times)

    def literals_of(self, solution: Solution) -> Array:
        return self.literals_at(self.times_of(solution))

    def shortfalls(self, times: Array) -> Array:
        """By Boolean, how far `times` are from respecting each of its two arcs."""
        pairs = times[self.tail].reshape(-1, 2)
        return pairs + self.length.reshape(-1, 2) - pairs[:, ::-1]

    def literals_at(self, times: Array) -> Array:
        """For each Boolean, the literal that the times of a schedule respect."""
        return 2 * np.arange(self.booleans) + (self.shortfalls(times)[:, 0] > 0)


def pair_count(problem: Problem) -> int:
    """Of operations that may share a machine or an open job, and of an operation and a downtime."""
    counts = np.bincount(problem.options.machine)
    sizes = np.append(counts, np.diff(problem.job_offset)[list(problem.open_jobs)])
    return int((sizes * (sizes - 1) // 2).sum() + sum(counts[machine] for machine, *_ in problem.downtime))


def size_refusal(problem: Problem, most_pairs: int = MAX_DISJUNCTS) -> str | None:
    """Why the network would be too large, or None. Nothing large is built."""
    if problem.size > MAX_OPERATIONS:
        return f"it has {problem.size:,} operations, and the limit is {MAX_OPERATIONS:,}"
    if (pairs := pair_count(problem)) > most_pairs:
        return f"it has {pairs:,} pairs of operations to order, and the limit is {most_pairs:,}"
    return None


def new_network(problem: Problem, *, due_booleans: bool = False) -> Network:
    """With `due_booleans`, each job has a Boolean for being early and one for being late."""
    duration = problem.duration
    gap = np.roll(duration, 1) + problem.least_wait  # from the start of the operation before
    rigid = problem.follows & (problem.least_wait == problem.most_wait)
    node = np.cumsum(~rigid)
    elapsed = np.cumsum(gap * rigid)
    offset = elapsed - elapsed[~rigid][node - 1]

    def between(tails: Array, heads: Array, lengths: Array) -> Array:
        return np.stack([node[tails], node[heads], lengths + offset[tails] - offset[heads]], axis=1)

    loose = np.flatnonzero(problem.follows & ~rigid)
    tied = loose[problem.most_wait[loose] != NO_LIMIT]
    one, other, ahead, behind = _conflicts(problem)
    pairs = np.column_stack([between(one, other, ahead), between(other, one, behind)[:, 2]])
    tasks = tasks_of(problem, node, offset, node, offset + duration)
    if problem.downtime:
        pairs = np.concatenate([pairs, _around_downtime(tasks)])
    inner = pairs[:, 0] == pairs[:, 1]
    arcs = [between(loose - 1, loose, gap[loose]), plan_arcs(problem, node, offset, node, offset + duration)]
    arcs.append(between(tied, tied - 1, -duration[tied - 1] - problem.most_wait[tied]))
    arcs.append(pairs[inner & (pairs[:, 2:] > 0).all(axis=1), :3])  # a node that collides with itself
    position = np.append(0, (np.arange(problem.size) - problem.job_offset[problem.job])[~rigid])
    disjuncts = [_oriented(_merged(pairs[~inner]), position)]

    count = int(node[-1]) + 1
    end, end_offset, ending, closing, clauses = job_ends(problem, node, offset + duration, count)
    for due in (problem.costs.due - 1, problem.costs.due) if due_booleans and problem.costs else ():
        disjuncts.append(np.stack([end, 0 * end, end_offset - due, due + 1 - end_offset], axis=1))
    arcs.append(ending)
    first_in_clause = sum(map(len, disjuncts))
    clauses = [2 * first_in_clause + literals for literals in clauses]
    disjuncts.append(closing)

    earliest = np.zeros(max(count, int(end.max()) + 1), np.int64)
    latest = np.full_like(earliest, problem.horizon)
    latest[ORIGIN] = 0
    np.maximum.at(earliest, node, problem.release - offset)
    np.minimum.at(latest, node, problem.horizon - offset - duration)
    table = np.concatenate(disjuncts)
    tail, length = table[:, :2].ravel(), table[:, 2:].ravel()
    return Network(
        problem,
        node,
        offset,
        node,
        offset + duration,
        tasks,
        earliest,
        latest,
        np.concatenate(arcs),
        tail,
        length,
        clauses,
        first_in_clause,
        end,
        end_offset,
    )


def _around_downtime(tasks: Tasks) -> Array:
    """Rows as for `_merged`, of each operation and each downtime of its machine."""
    down = np.flatnonzero(tasks.operation < 0)
    members = np.flatnonzero(tasks.option >= 0)
    low, high = (
        np.searchsorted(tasks.resource[members], tasks.resource[down], side) for side in ("left", "right")
    )
    one = np.concatenate([members[first:stop] for first, stop in zip(low, high, strict=True)])
    other = np.repeat(down, high - low)
    ahead, behind = (tasks.last_offset[a] - tasks.offset[b] for a, b in ((one, other), (other, one)))
    return np.stack([tasks.node[one], tasks.node[other], ahead, behind], axis=1)


def _conflicts(problem: Problem) -> tuple[Array, Array, Array, Array]:
    """The pairs of operations that cannot overlap, and the time from start to start in either order."""
    duration, family, setup = problem.duration, problem.family, problem.setup_time
    in_open_job = np.isin(problem.job, problem.open_jobs)
    one, other = pairs_of(problem.machine, np.arange(problem.size))
    if problem.setups is None:  # a job's own order keeps its operations apart
        one, other = (side[problem.job[one] != problem.job[other]] for side in np.stack([one, other]))
    first, second = pairs_of(problem.job, np.flatnonzero(in_open_job))
    return (
        np.append(one, first),
        np.append(other, second),
        np.append(duration[one] + setup[family[one], family[other]], duration[first]),
        np.append(duration[other] + setup[family[other], family[one]], duration[second]),
    )


def _merged(pairs: Array) -> Array:
    """A row (one, other, ahead, behind) forbids `other - one` to lie between `-behind` and `ahead`.

    Overlapping intervals of the same two nodes become one, so that the paper's maximal ones are left.
    """
    pairs = pairs[pairs[:, 2] + pairs[:, 3] > 0]
    # Each interval opens and closes. At equal values, closing goes first.
    rows = np.concatenate([np.column_stack([pairs[:, :2], value]) for value in (pairs[:, 2], -pairs[:, 3])])
    order = np.lexsort(rows.T[::-1])
    opens = order >= len(pairs)
    depth = np.cumsum(np.where(opens, 1, -1))
    return np.column_stack([rows[order[depth == 0]], -rows[order[opens & (depth == 1)], 2]])


def _oriented(disjuncts: Array, position: Array) -> Array:
    """Makes the even literal put first the node that comes earlier in its job: the static value order."""
    turned = position[disjuncts[:, 0]] > position[disjuncts[:, 1]]
    return np.where(turned[:, None], disjuncts[:, [1, 0, 3, 2]], disjuncts)
