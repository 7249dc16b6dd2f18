"""The standard format: `jobs machines`, then a line of `machine duration` pairs for each job."""

from itertools import dropwhile

from solvers.errors import InputError
from solvers.files.formats.bulk import integer_rows
from solvers.files.formats.outline import is_label, job_number, outline, stated_count
from solvers.files.formats.shop import Member, Route, assemble, require_rows
from solvers.files.formats.text import Line, content_lines
from solvers.problems.model import Problem
from solvers.problems.routes import MAX_MACHINES

_PADDING = -1


def read(text: str) -> list[Member]:
    return [without_header(text) or read_lines(content_lines(text))]


def read_lines(lines: list[Line]) -> Member:
    head = outline(lines)
    rows = list(dropwhile(is_label, head.rows)) if len(head.rows) > head.jobs else head.rows
    require_rows(head.header, head.jobs, rows)
    routes, remarks = _routes(rows, head.machines)
    return _assembled(routes, head.machines, rows).remarking(*head.remarks(), *remarks)


def without_header(text: str) -> Member | None:
    """The shop of a file whose first numbers are a job already, if its machines leave no doubt of that."""
    rows = list(dropwhile(lambda line: is_label(line) or _is_title(line), content_lines(text)))
    if len(rows) < 2 or rows[0].length() < 4:
        return None
    try:
        require_rows(rows[0], len(rows), rows)
        routes, remarks = _routes(rows, MAX_MACHINES)
    except InputError:
        return None
    used = {machine for route in routes for machine in route.machines}
    jobs, machines = stated_count(text, "jobs"), stated_count(text, "machines")
    if machines is None:
        revisits = any(len(set(route.machines)) < len(route.machines) for route in routes)
        rarely_used = sum(len(route.machines) for route in routes) < len(used) * (4 if revisits else 1.5)
        if min(used) not in (0, 1) or max(used) - min(used) >= len(used) or rarely_used:
            return None
    elif max(used) > machines:
        return None
    if jobs not in (None, len(rows)):
        raise InputError(f"the file says that it has {jobs} jobs, but {len(rows)} lines of numbers follow")
    if jobs is None:
        remarks.append(f"there is no header. Its lines are read as {len(rows)} jobs in the standard format")
    return _assembled(routes, machines or len(used), rows).remarking(*remarks)


def write(problem: Problem) -> str:
    """The routes alone."""
    rows = ("  ".join(f"{machine} {duration}" for machine, duration in job) for job in problem.jobs)
    return "\n".join([f"{len(problem.jobs)} {problem.machine_count}", *rows, ""])


def fits(row: Line, machines: int) -> bool:
    """Whether the line could be a job."""
    try:
        return all(0 <= machine <= machines for machine in route(row, row.integers()).machines)
    except InputError:
        return False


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


def _is_title(line: Line) -> bool:
    return line.has_letters() and job_number(line)[0] is None


def _routes(rows: list[Line], machines: int) -> tuple[list[Route], list[str]]:
    """Each line may begin with its job's number or its length, if all do."""
    if job_number(rows[0])[0] is not None:
        rows = [job_number(row)[1] for row in rows]
    values = list(integer_rows(rows))
    if len(rows) > 1 and all(len(own) % 2 and len(own) > 1 for own in values):
        firsts = [own[0] for own in values]
        numbered = firsts[0] in (0, 1) and firsts == list(range(firsts[0], firsts[0] + len(rows)))
        counted = firsts == [len(own) // 2 for own in values]
        if (numbered or counted) and 2 * sum(max(own[1::2]) <= machines for own in values) > len(rows):
            meaning = "its job's number" if numbered else "its number of operations"
            remark = f"the first number of each line is read as {meaning}"
            return [route(row, own[1:]) for row, own in zip(rows, values, strict=True)], [remark]
    return list(map(route, rows, values)), []


def _assembled(routes: list[Route], machines: int, rows: list[Line]) -> Member:
    return assemble(routes, machines, lambda job, _, cause: rows[job].error(cause))
