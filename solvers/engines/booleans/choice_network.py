"""The network of a shop whose operations choose among machines.

An operation whose durations differ has a second node, for its end. The Booleans are, in this order:

- for each two tasks that may meet, one that puts the first before the second, and one for the reverse.
  Being false says nothing, so that literal's arc is `VOID`;
- for each option of an operation that has several, whether it is chosen;
- for each of an operation's durations but the shortest, whether it lasts at least so long;
- for costs, as in the plain network, whether an open job ends with an operation.

Clauses tie them: an option is chosen, it sets the duration, and two tasks on one resource have an order.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.engines.booleans.network import VOID, Network, new_network
from solvers.engines.booleans.parts import Tasks, job_ends, pairs_of, plan_arcs, tasks_of
from solvers.engines.compiling.jit import Array
from solvers.problems.model import NO_LIMIT, Problem, Solution


@dataclass(frozen=True)
class ChoiceNetwork(Network):
    chosen: Array  # by option, its literal; that of the only option is the last, which is always true
    meetings: Array  # rows of two tasks of one resource, and the first of their two Booleans

    def literals_of(self, solution: Solution) -> Array:
        """Tasks on different machines get no order."""
        assert solution.machines is not None
        true = np.zeros(self.booleans + 1, np.bool_)
        true[:-1] = (self.shortfalls(self.times_of(solution))[:, 0] <= 0) & (self.length[::2] != VOID)
        true[self.chosen[self.problem.options.chosen(solution.machines)] >> 1] = true[-1] = True
        one, other, first = self.meetings.T
        met = first[true[self.tasks.literal[one] >> 1] & true[self.tasks.literal[other] >> 1]]
        apart = np.zeros_like(true)
        apart[first] = apart[first + 1] = True
        apart[met] = apart[met + 1] = False
        true[apart] = False
        return 2 * np.arange(self.booleans) + ~true[:-1]

    def solution_in(self, times: Array, true: Array) -> Solution:
        options = self.problem.options
        taken = np.where(true[self.chosen], np.arange(len(self.chosen)), 0)
        found = self.solution_at(times)
        return Solution(
            found.objective, found.starts, options.machine[np.maximum.reduceat(taken, options.first[:-1])]
        )


def any_network(problem: Problem) -> Network:
    return _new_choice_network(problem) if problem.alternatives else new_network(problem)


def _new_choice_network(problem: Problem) -> ChoiceNetwork:
    options, size, shortest = problem.options, problem.size, problem.duration
    longest = np.maximum.reduceat(options.duration, options.first[:-1])
    node, offset, varies = np.arange(1, size + 1), np.zeros(size, np.int64), shortest < longest
    last, last_offset = np.where(varies, size + np.cumsum(varies), node), shortest * ~varies
    count = 1 + size + int(varies.sum())
    end, end_offset, ending, closing, closing_clauses = job_ends(problem, last, last_offset, count)

    later = np.flatnonzero(problem.follows)
    tied = later[problem.most_wait[later] != NO_LIMIT]
    arcs = [
        np.stack([node, last, shortest], axis=1)[varies],
        np.stack([last, node, -longest], axis=1)[varies],
        np.stack([last[later - 1], node[later], last_offset[later - 1] + problem.least_wait[later]], axis=1),
        np.stack([node[tied], last[tied - 1], -last_offset[tied - 1] - problem.most_wait[tied]], axis=1),
        plan_arcs(problem, node, offset, last, last_offset),
        ending,
    ]

    tasks = tasks_of(problem, node, offset, last, last_offset)
    meetings, orders = _orders(problem, tasks)
    optional = np.diff(options.first)[options.operation] > 1
    picks = np.full((int(optional.sum()), 4), VOID)
    picks[:, :2] = node[options.operation[optional], None]
    chosen = 2 * (len(orders) + np.cumsum(optional) - 1)
    steps, clauses = _durations(problem, node, last, chosen, len(orders) + len(picks))
    first_in_clause = len(orders) + len(picks) + len(steps)
    table = np.concatenate([orders, picks, steps, closing])
    chosen[~optional] = 2 * len(table)
    tasks = tasks._replace(literal=np.append(chosen, 2 * len(table))[tasks.option])
    one, other, first = meetings.T
    clauses.append(
        np.stack([tasks.literal[one] ^ 1, tasks.literal[other] ^ 1, 2 * first, 2 * first + 2], axis=1)
    )
    clauses += [2 * first_in_clause + literals for literals in closing_clauses]

    earliest = np.zeros(max(count, int(end.max()) + 1), np.int64)
    latest = np.full_like(earliest, problem.horizon)
    earliest[node], latest[node], latest[0] = problem.release, problem.horizon - shortest, 0
    return ChoiceNetwork(
        problem,
        node,
        offset,
        last,
        last_offset,
        tasks,
        earliest,
        latest,
        np.concatenate(arcs),
        table[:, :2].ravel(),
        table[:, 2:].ravel(),
        clauses,
        first_in_clause,
        end,
        end_offset,
        chosen,
        meetings,
    )


def _orders(problem: Problem, tasks: Tasks) -> tuple[Array, Array]:
    """`meetings`, and their Booleans as rows of two tails and two lengths. Two operations that may meet on
    several machines share their Booleans."""
    one, other = pairs_of(tasks.resource, np.arange(len(tasks.resource)))
    first, second = tasks.operation[one], tasks.operation[other]
    on_machine = tasks.resource[one] < problem.machine_count
    both = on_machine & (first >= 0) & (second >= 0)
    ordered = both & (problem.job[first] == problem.job[second]) & (problem.setups is None)
    wanted = ~ordered & ((first >= 0) | (second >= 0))
    one, other, first, second, both = (column[wanted] for column in (one, other, first, second, both))
    key = np.where(both, first * problem.size + second, -1 - np.arange(len(one)))
    _, sample, number = np.unique(key, return_index=True, return_inverse=True)

    def before(early: Array, late: Array) -> Array:
        families = problem.family[tasks.operation[early]], problem.family[tasks.operation[late]]
        length = tasks.last_offset[early] + both[sample] * problem.setup_time[families] - tasks.offset[late]
        return np.stack([tasks.last[early], tasks.node[late], length, np.full_like(length, VOID)], axis=1)

    rows = np.stack([before(one[sample], other[sample]), before(other[sample], one[sample])], axis=1)
    return np.stack([one, other, 2 * number], axis=1), rows.reshape(-1, 4)


def _durations(
    problem: Problem, node: Array, last: Array, chosen: Array, first: int
) -> tuple[Array, list[Array]]:
    """The Booleans of durations, numbered from `first`, and the clauses that tie them to the options."""
    options = problem.options
    rows: list[tuple[int, ...]] = []
    clauses: list[list[int]] = []
    for op in np.flatnonzero(np.diff(options.first) > 1).tolist():
        own = slice(options.first[op], options.first[op + 1])
        literals, durations = chosen[own], options.duration[own]
        clauses.append(literals.tolist())
        distinct = sorted(set(durations.tolist()))
        at_least = [2 * (first + len(rows) + step) for step in range(len(distinct) - 1)]
        rows += [(node[op], last[op], longer, -shorter) for shorter, longer in pairwise(distinct)]
        clauses += [[longer ^ 1, shorter] for shorter, longer in pairwise(at_least)]
        for step, duration in enumerate(distinct if at_least else ()):
            exactly = at_least[max(0, step - 1) : step] + [
                literal ^ 1 for literal in at_least[step : step + 1]
            ]
            fitting = literals[durations == duration].tolist()
            clauses += [[literal ^ 1, bound] for literal in fitting for bound in exactly]
            clauses.append([bound ^ 1 for bound in exactly] + fitting)
    return np.array(rows, np.int64).reshape(-1, 4), [np.array(clause) for clause in clauses]
