"""The standard format: `jobs machines`, then a line of `machine duration` pairs for each job."""

from solvers.formats.shop import Member, Route, assemble, sizes, skip_title
from solvers.formats.text import Line, content_lines, quoted

_PADDING = (-1, -1)


def read(text: str) -> list[Member]:
    return [read_lines(content_lines(text))]


def read_lines(lines: list[Line]) -> Member:
    header, *rows = skip_title(lines)
    jobs, machines = sizes(header)
    routes = [_route(row) for row in rows[:jobs]]
    if len(rows) < jobs:
        raise header.error(f"the header gives {jobs} jobs, but only {len(rows)} lines follow")
    if len(rows) > jobs:
        raise rows[jobs].error(
            f"the header gives {jobs} jobs, but more follows them: {quoted(rows[jobs].text)}"
        )
    return assemble(routes, machines, lambda job, _, cause: rows[job].error(cause))


def _route(row: Line) -> Route:
    values = row.integers()
    if len(values) % 2:
        raise row.error(
            f"a job is a list of `machine duration` pairs, but this line has {len(values)} numbers"
        )
    route = list(zip(values[::2], values[1::2], strict=True))
    while route and route[-1] == _PADDING:
        route.pop()
    if not route:
        raise row.error("this job has no operations")
    return route
