"""Every acyclic orientation of a tiny problem, and the problems that the tests enumerate."""

import itertools

import numpy as np

from tests.reference import random_problem


def awkward_problem(seed, jobs, machines):
    """By turns plain, or with any mixture of zeros, repeated machines, uneven jobs and huge durations."""
    zeros, repeats, uneven, huge = (seed >> bit & 1 for bit in range(4))
    longest = 2**46 if huge else 20
    return random_problem(
        seed, jobs, machines, longest=longest, uneven=uneven, repeats=repeats, zeros=zeros * 0.3
    )


def pairs_of(problem):
    machine = problem.machine.tolist()
    return [
        pair
        for pair in itertools.combinations(range(problem.size), 2)
        if machine[pair[0]] == machine[pair[1]]
    ]


class Orientations:
    def __init__(self, problem):
        machine, duration, offset = (
            problem.machine.tolist(),
            problem.duration.tolist(),
            problem.job_offset.tolist(),
        )
        # By the machines' sequences so far: each job's next operation, and when jobs and machines are free.
        states = {
            ((),) * problem.machine_count: (offset[:-1], [0] * len(problem.jobs), [0] * problem.machine_count)
        }
        for _ in range(problem.size):
            earlier, states = states, {}
            for sequences, (fronts, job_free, machine_free) in earlier.items():
                for job, op in enumerate(fronts):
                    if op < offset[job + 1]:
                        own = machine[op]
                        longer = (*sequences[:own], (*sequences[own], op), *sequences[own + 1 :])
                        states[longer] = state = fronts.copy(), job_free.copy(), machine_free.copy()
                        state[0][job] += 1
                        state[1][job] = state[2][own] = max(job_free[job], machine_free[own]) + duration[op]
        self.places = np.argsort([sum(sequences, ()) for sequences in states], axis=1)
        self.makespans = np.array([max(job_free) for _, job_free, _ in states.values()])

    def having(self, arcs):
        """Whether each orientation has all the arcs."""
        before, after = np.array(arcs, np.int64).reshape(-1, 2).T
        return (self.places[:, before] < self.places[:, after]).all(axis=1)
