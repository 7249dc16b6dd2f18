"""Earliness/tardiness: standard lines that end in three more numbers, whose meaning depends on the format."""

import dataclasses
from decimal import Decimal

from solvers.files.formats import standard
from solvers.files.formats.shop import Member, assemble, job_rows
from solvers.files.formats.text import Line, content_lines, decimal_number, quoted, whole_number
from solvers.problems.decimals import places_of, spelled
from solvers.problems.features import MAX_COST_PLACES
from solvers.problems.model import Problem

ENDING = 3  # numbers after the route
_PUBLISHED_COSTS = {str(cost) for cost in range(1, 21)}


def read_beck_refalo(text: str) -> list[Member]:
    member, endings = _read_routes(content_lines(text), "due date, earliness cost and tardiness cost")
    due_dates = [
        (_date(due, "due date"), _cost(earliness), _cost(tardiness)) for due, earliness, tardiness in endings
    ]
    return [dataclasses.replace(member, problem=member.problem.replaced(due_dates=due_dates))]


def read_morton_pentico(text: str) -> list[Member]:
    member, endings = _read_routes(
        _without_stray_number(content_lines(text)), "due date, release date and weight"
    )
    problem = member.problem.replaced(
        releases=[_date(release, "release date") for _, release, _ in endings],
        due_dates=[(_date(due, "due date"), _cost(weight), _cost(weight)) for due, _, weight in endings],
    )
    return [dataclasses.replace(member, problem=problem)]


def write_beck_refalo(problem: Problem) -> str:
    """Of a problem whose only feature is its due dates."""
    header, *routes = standard.write(problem).splitlines()
    endings = (f"{due} {spelled(early)} {spelled(late)}" for due, early, late in problem.due_dates or ())
    return "\n".join([header, *(f"{route}  {end}" for route, end in zip(routes, endings, strict=True)), ""])


def _without_stray_number(lines: list[Line]) -> list[Line]:
    """One of Morton and Pentico's files ends with a fraction that means nothing."""
    last = lines[-1].text if lines else ""
    return lines[:-1] if "." in last and decimal_number(last) is not None else lines


def typical_format(rows: list[list[str]]) -> str | None:
    """The format whose habits these lines of words have, if they are those of only one."""
    rows = [row for row in rows if len(row) > ENDING]
    padded = any("-1" in row for row in rows)
    middles, lasts = {row[-2] for row in rows}, {row[-1] for row in rows}
    fractional = any(whole_number(word) is None for word in middles)  # as no release date is
    if not padded and (fractional or middles | lasts <= _PUBLISHED_COSTS):
        return "beck-refalo"
    if any("." in weight for weight in lasts) and (padded or {"0"} < middles):
        return "morton-pentico"
    return None


def _read_routes(lines: list[Line], ending: str) -> tuple[Member, list[list[Line]]]:
    """The job shop, and the last words of each job, each as a line of its own."""
    machines, rows = job_rows(lines)
    routes, endings = [], []
    for row in rows:
        words = row.text.split()
        if len(words) < 2 + ENDING or (len(words) - ENDING) % 2:
            raise row.error(
                f"a job is a list of `machine duration` pairs and then its {ending}, "
                f"but this line has {len(words)} numbers"
            )
        routes.append(standard.route(row, Line(row.number, " ".join(words[:-ENDING])).integers()))
        endings.append([Line(row.number, word) for word in words[-ENDING:]])
    padded = len({len(row.text.split()) for row in rows}) == 1
    return assemble(routes, machines, lambda job, _, cause: rows[job].error(cause), padded), endings


def _date(word: Line, kind: str) -> int:
    return word.amounts(1, kind)[0]


def _cost(word: Line) -> Decimal:
    cost = decimal_number(word.text)
    if cost is None or cost < 0 or places_of(cost) > MAX_COST_PLACES:
        raise word.error(
            f"a cost is a number from 0 up, such as 2 or 3.25, with at most {MAX_COST_PLACES} "
            f"decimal places, not {quoted(word.text)}"
        )
    return cost
