"""A schedule that gives only the order of the operations on each machine."""

import re
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from solvers.errors import InputError
from solvers.files.formats.text import content_lines, quoted
from solvers.problems.checker import InvalidSchedule
from solvers.problems.labels import index_label, job_label, machine_label
from solvers.problems.model import Problem
from solvers.problems.schedule import Row, ScheduledOperation

KEYS = ("machine_orders", "orders", "solution", "sequences", "job_sequences", "machine_sequences", "schedule")
_NUMBERED = re.compile(r"(?:[a-z]+[ _]?)?([0-9]{1,18})", re.IGNORECASE)

Orders = list[list[Any]]  # by machine: numbers of operations or of jobs, names of jobs, or [job, operation]


def in_json(value: object, problem: Problem) -> Orders | None:
    """A list for each machine, in a list or under the machines' names."""
    lists = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(lists, list) or not lists or not all(isinstance(order, list) for order in lists):
        return None
    if any(isinstance(entry, dict) for order in lists for entry in order):
        return None
    return _by_labels(list(value), lists, problem) if isinstance(value, dict) else lists


def in_text(text: str, problem: Problem) -> Orders | None:
    """A line for each machine, perhaps after its name and a colon."""
    lines = [line.text.rpartition(":") for line in content_lines(text)]
    orders: Orders = [re.sub(r"->|[][,]", " ", rest).split() for _, _, rest in lines]
    known = set(problem.job_names or ())
    if not all(word in known or _NUMBERED.fullmatch(word) for order in orders for word in order):
        return None
    if len(orders) < min(2, problem.machine_count) or len(orders) > problem.machine_count:
        return None
    return (
        _by_labels([label.strip() for label, _, _ in lines], orders, problem)
        if lines and lines[0][1]
        else orders
    )


def _by_labels(labels: list[str], lists: Orders, problem: Problem) -> Orders:
    if problem.machine_names and set(labels) <= set(problem.machine_names):
        machines = [problem.machine_names.index(label) for label in labels]
    else:
        numbers = [int(match[1]) if (match := _NUMBERED.fullmatch(label)) else -1 for label in labels]
        first = problem.machine_count in numbers and 0 not in numbers
        machines = [number - first for number in numbers]
    orders: Orders = [[] for _ in range(problem.machine_count)]
    for label, machine, order in zip(labels, machines, lists, strict=True):
        if not 0 <= machine < len(orders) or orders[machine]:
            raise InputError(f"{quoted(label)} is no machine of the instance, or is given twice")
        orders[machine] = order
    return orders


def earliest_rows(problem: Problem, orders: Orders) -> list[Row]:
    """Each operation starts as early as the orders allow. Raises `InvalidSchedule` if they allow none."""
    if problem.open_jobs:
        raise InputError("machine orders do not say in which order an open job runs. Give start times")
    if len(orders) < problem.machine_count and not problem.alternatives:
        raise InputError(
            f"expected an order for each of {problem.machine_count} machines, but found {len(orders)}"
        )
    sequences = _operations(problem, orders)
    counts = Counter(operation for sequence in sequences for operation in sequence)
    faults = [
        f"{index_label(problem, at)} is {'scheduled more than once' if counts[at] else 'missing'}"
        for at in range(problem.size)
        if counts[at] != 1
    ]
    if faults:
        raise InvalidSchedule(faults)
    machines = {operation: machine for machine, sequence in enumerate(sequences) for operation in sequence}
    durations = problem.duration.tolist()
    for operation, machine, duration in zip(*(part.tolist() for part in problem.options[1:]), strict=True):
        if machines[operation] == machine:
            durations[operation] = duration
    starts, offsets = _earliest_starts(problem, sequences, machines, durations), problem.job_offset.tolist()
    return [
        ScheduledOperation(
            job, at - offsets[job], machines[at], problem.time(start), problem.time(start + durations[at])
        )
        for at, (job, start) in enumerate(zip(problem.job.tolist(), starts, strict=True))
    ]


def _operations(problem: Problem, orders: Orders) -> list[list[int]]:
    """Numbers count from 1 if none is 0. They are operations, job by job, if any is too large for a job."""
    entries = [entry for order in orders for entry in order]
    if entries and all(isinstance(entry, list) and len(entry) == 2 for entry in entries):
        return _of_pairs(problem, orders)
    number = {name: job for job, name in enumerate(problem.job_names or ())}
    by_name = all(isinstance(entry, str) and entry in number for entry in entries)
    if not by_name:
        numbers = {str(entry): _number(entry) for entry in entries}
        first = min(1, *numbers.values())
        number = {entry: value - first for entry, value in numbers.items()}
    values = [[number[str(entry)] for entry in order] for order in orders]
    if (highest := max(number.values(), default=0)) >= problem.size:
        raise InputError(f"{highest} is neither a job nor an operation, so these are not machine orders")
    return (
        values
        if highest >= len(problem.jobs) or len(problem.jobs) == problem.size
        else _of_jobs(problem, values)
    )


def _number(entry: object) -> int:
    if not (match := _NUMBERED.fullmatch(str(entry))):
        raise InputError(f"a machine's order lists jobs or operations, and {quoted(entry)} is neither")
    return int(match[1])


def _of_pairs(problem: Problem, orders: Orders) -> list[list[int]]:
    pairs = [[(_number(job), _number(position)) for job, position in order] for order in orders]
    first_job, first_step = (min(1, *(pair[at] for order in pairs for pair in order)) for at in (0, 1))
    sequences: list[list[int]] = [[] for _ in pairs]
    for sequence, order in zip(sequences, pairs, strict=True):
        for job, position in order:
            if job - first_job >= len(problem.jobs) or position - first_step >= len(
                problem.jobs[job - first_job]
            ):
                raise InvalidSchedule([f"job {job} operation {position} is not in the instance"])
            sequence.append(int(problem.job_offset[job - first_job]) + position - first_step)
    return sequences


def _of_jobs(problem: Problem, orders: list[list[int]]) -> list[list[int]]:
    """A job's second mention on a machine is its second visit there."""
    if problem.alternatives:
        raise InputError("in a flexible shop, jobs do not tell their operations. List [job, operation] pairs")
    visits = defaultdict(list)
    for operation, place in reversed(
        [*enumerate(zip(problem.job.tolist(), problem.machine.tolist(), strict=True))]
    ):
        visits[place].append(operation)
    sequences: list[list[int]] = [[] for _ in orders]
    for machine, order in enumerate(orders):
        for job in order:
            if not visits[job, machine]:
                on = (
                    machine_label(problem, machine)
                    if machine < problem.machine_count
                    else f"machine {machine}"
                )
                raise InvalidSchedule(
                    [f"{job_label(problem, job)} is on {on} more often than its route has it"]
                )
            sequences[machine].append(visits[job, machine].pop())
    return sequences


def _earliest_starts(
    problem: Problem, sequences: list[list[int]], machines: dict[int, int], durations: list[int]
) -> list[int]:
    waits = _waits(problem, sequences)
    try:
        order = list(
            TopologicalSorter(
                {at: [other for other, _ in own] for at, own in enumerate(waits)}
            ).static_order()
        )
    except CycleError as error:
        circle = ", then ".join(index_label(problem, operation) for operation in error.args[1][:12])
        raise InvalidSchedule([f"the orders and the routes go in a circle: {circle}"]) from None
    starts, most_wait, stops = problem.release.tolist(), problem.most_wait.tolist(), defaultdict(list)
    for job, position, start in problem.fixed:
        starts[problem.job_offset[job] + position] = start
    for machine, start, end in problem.downtime:
        stops[machine].append((start, end))
    followers = problem.follows.nonzero()[0].tolist() if problem.lags else []
    for _ in range((problem.size + 1) * (1 + len(problem.downtime))):
        for at in order:
            start = max([starts[at], *(starts[other] + durations[other] + wait for other, wait in waits[at])])
            for begin, end in stops[machines[at]]:
                start = end if begin < start + durations[at] and start < end else start
            starts[at] = start
        late = [at for at in followers if starts[at] - starts[at - 1] - durations[at - 1] > most_wait[at]]
        if not late or max(starts) > problem.horizon:  # the checker names a wait that cannot be kept
            break
        for at in reversed(late):
            starts[at - 1] = starts[at] - most_wait[at] - durations[at - 1]
    return starts


def _waits(problem: Problem, sequences: list[list[int]]) -> list[list[tuple[int, int]]]:
    """For each operation, those that come before it, and the least time after their ends."""
    waits: list[list[tuple[int, int]]] = [[] for _ in range(problem.size)]
    least, offsets, family = problem.least_wait.tolist(), problem.job_offset.tolist(), problem.family.tolist()
    for at in problem.follows.nonzero()[0].tolist():
        waits[at].append((at - 1, least[at]))
    setup = problem.setup_time.tolist()
    for before, at in (pair for sequence in sequences for pair in pairwise(sequence)):
        waits[at].append((before, setup[family[before]][family[at]]))
    for job, others in enumerate(problem.after or ()):
        waits[offsets[job]] += [(offsets[other + 1] - 1, 0) for other in others]
    return waits
