"""Open shops: `jobs machines`, then a row of durations for each job, one a machine."""

from solvers.files.formats.shop import Member, job_rows
from solvers.files.formats.text import content_lines
from solvers.problems.model import Problem


def read(text: str) -> list[Member]:
    machines, rows = job_rows(content_lines(text))
    jobs = [enumerate(row.amounts(machines, "duration")) for row in rows]
    return [Member(Problem(jobs, open_jobs=range(len(jobs))))]
