"""Works out which operation each row of a schedule is, where the file does not say."""

from collections import defaultdict
from collections.abc import Sequence

from solvers.problems.decimals import Value, scaled
from solvers.problems.model import Problem
from solvers.problems.routes import Alternatives


def steps_of(problem: Problem, job: int) -> Sequence[Alternatives]:
    if not 0 <= job < len(problem.jobs):
        return ()
    return problem.alternatives[job] if problem.alternatives else [(step,) for step in problem.jobs[job]]


def positions(
    problem: Problem,
    jobs: Sequence[int],
    machines: Sequence[int],
    starts: Sequence[Value],
    ends: Sequence[Value] | None,
) -> list[int]:
    """In order of time, each row takes its job's first free operation on its machine, or else another."""
    found, rows_of = [0] * len(jobs), defaultdict(list)
    for row in sorted(range(len(jobs)), key=lambda row: (starts[row], ends[row] if ends else 0)):
        rows_of[jobs[row]].append(row)
    for job, rows in rows_of.items():
        steps = steps_of(problem, job)
        on_machine = defaultdict(list)
        for position, step in enumerate(steps):
            for machine, duration in step:
                on_machine[machine].append((position, duration))
        free, unplaced = set(range(len(steps))), []
        for row in rows:
            length = scaled(ends[row] - starts[row], problem.time_places) if ends else None
            own = [(duration != length, at) for at, duration in on_machine[machines[row]] if at in free]
            if own:
                found[row] = min(own)[1] if job in problem.open_jobs else own[0][1]
                free.remove(found[row])
            else:
                unplaced.append(row)
        spare = [*sorted(free), *range(len(steps), len(steps) + len(unplaced))]
        for row, position in zip(unplaced, spare, strict=False):
            found[row] = position
    return found


def renumbered(problem: Problem, jobs: Sequence[int], numbers: Sequence[int]) -> list[int] | None:
    """From 0, if every job has all its operations, numbered as in 1, 2, 3 or 10, 20, 30."""
    own = defaultdict(list)
    for job, number in zip(jobs, numbers, strict=True):
        own[job].append(number)
    if 0 in numbers or any(
        not len(given) == len(set(given)) == len(steps_of(problem, job)) for job, given in own.items()
    ):
        return None
    ranks = {job: {number: at for at, number in enumerate(sorted(given))} for job, given in own.items()}
    return [ranks[job][number] for job, number in zip(jobs, numbers, strict=True)]


def duration(problem: Problem, job: int, position: int, machine: int) -> Value:
    if not 0 <= job < len(problem.jobs) or not 0 <= position < len(problem.jobs[job]):
        return 0
    times = dict(problem.alternatives[job][position]) if problem.alternatives else {}
    return problem.time(times.get(machine, problem.jobs[job][position].duration))
