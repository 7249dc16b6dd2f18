"""Bounds on the makespan from the loads of sets of machines, where operations may choose among them.

Give each machine a weight. Each operation then adds at least its least weighted duration to the weighted
sum of the loads, and no load is longer than the makespan less the time that its machine must stand idle.
Any weights give a true bound, and all arithmetic is exact.
"""

from collections import Counter

import numpy as np

from solvers.problems.bounds.one_machine import job_heads_and_tails
from solvers.problems.model import Integers, Problem

MOST_WEIGHT = 2**16
_MOST_SETS = 20
_ROUNDS, _MOST_VISITS = 400, 10_000_000


def margins(problem: Problem) -> Integers:
    """By machine, the least time before its first operation plus that after its last."""
    options, total = problem.options, np.zeros(problem.machine_count, np.int64)
    head, tail = job_heads_and_tails(problem)
    in_order = ~np.isin(problem.job, problem.open_jobs)
    for times in (head * in_order + problem.release * (problem.setups is None), tail * in_order):
        least = np.full_like(total, problem.horizon)
        np.minimum.at(least, options.machine, times[options.operation])
        total += least * (np.bincount(options.machine) > 0)
    return total


def load_weights(problem: Problem) -> Integers:
    """Rows of weights, the strongest first: all machines, the commonest sets of alternatives, and
    prices that nearly solve the linear program of assignment. None where the sums would pass 64 bits."""
    if MOST_WEIGHT * problem.machine_count * problem.horizon >= 2**62:
        return np.zeros((0, problem.machine_count), np.int64)
    steps = (step for job in problem.alternatives or () for step in job)
    counts = Counter(tuple(machine for machine, _ in step) for step in steps if len(step) > 1)
    sets = [np.array(machines) for machines, _ in counts.most_common(_MOST_SETS)]
    members = [np.isin(np.arange(problem.machine_count), own) for own in [*sets, problem.options.machine]]
    rows = np.unique(np.array([_prices(problem), *members], np.int64), axis=0)
    idle = margins(problem)
    return rows[np.argsort([-_bound(problem, row, idle) for row in rows], kind="stable")]


def load_bound(problem: Problem) -> int:
    rows = load_weights(problem)
    return _bound(problem, rows[0], margins(problem)) if len(rows) else 0


def _bound(problem: Problem, weights: Integers, idle: Integers) -> int:
    options = problem.options
    least = np.minimum.reduceat(weights[options.machine] * options.duration, options.first[:-1])
    return -(-int(least.sum() + weights @ idle) // int(weights.sum()))


def _prices(problem: Problem) -> Integers:
    """Multiplicative weights: a machine grows dearer while the cheapest choices overload it."""
    options, idle = problem.options, margins(problem)
    used = np.bincount(options.machine) > 0
    best = weights = used * MOST_WEIGHT
    record = (0, 1)
    rounds = min(_ROUNDS, _MOST_VISITS // len(options.machine))
    for turn in range(rounds):
        prices = weights[options.machine] * options.duration
        least = np.minimum.reduceat(prices, options.first[:-1])
        cheapest = np.flatnonzero(prices == least[options.operation])
        cheapest = cheapest[np.diff(options.operation[cheapest], prepend=-1) > 0]
        load = idle.copy()
        np.add.at(load, options.machine[cheapest], options.duration[cheapest])
        total, weight = int(weights @ load), int(weights.sum())
        if total * record[1] > record[0] * weight:
            best, record = weights, (total, weight)
        mean = max(1, total // weight)
        change = weights * np.clip(load - mean, -mean, mean) // mean // (2 + turn * turn // (4 * rounds))
        weights = np.maximum(weights + change, used)
        weights = np.maximum(weights * MOST_WEIGHT // weights.max(), used)
    return best
