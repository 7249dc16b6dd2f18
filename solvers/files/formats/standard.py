"""The standard format: `jobs machines`, then a line of `machine duration` pairs for each job."""

from solvers.files.formats.bulk import integer_rows
from solvers.files.formats.shop import Member, Route, assemble, job_rows
from solvers.files.formats.text import Line, content_lines
from solvers.problems.model import Problem

_PADDING = -1


def read(text: str) -> list[Member]:
    return [read_lines(content_lines(text))]


def read_lines(lines: list[Line]) -> Member:
    machines, rows = job_rows(lines)
    routes = list(map(route, rows, integer_rows(rows)))
    return assemble(routes, machines, lambda job, _, cause: rows[job].error(cause))


def write(problem: Problem) -> str:
    """The routes alone."""
    rows = ("  ".join(f"{machine} {duration}" for machine, duration in job) for job in problem.jobs)
    return "\n".join([f"{len(problem.jobs)} {problem.machine_count}", *rows, ""])


def route(row: Line, values: list[int]) -> Route:
    if len(values) % 2:
        raise row.error(
            f"a job is a list of `machine duration` pairs, but this line has {len(values)} numbers"
        )
    machines, durations = values[::2], values[1::2]
    while machines and machines[-1] == durations[-1] == _PADDING:
        del machines[-1], durations[-1]
    if not machines:
        raise row.error("this job has no operations")
    return Route(machines, durations)
