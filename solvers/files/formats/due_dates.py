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
ENDINGS = {
    "beck-refalo": "due date, earliness cost and tardiness cost",
    "morton-pentico": "due date, release date and weight",
    "weight-release-due": "weight, release date and due date",
    "release-due-weight": "release date, due date and weight",
}
PUBLISHED = ("beck-refalo", "morton-pentico")
_PUBLISHED_COSTS = {str(cost) for cost in range(1, 21)}


def read(text: str, format: str) -> list[Member]:
    """Morton and Pentico's weight is both costs. The other weights are the cost of tardiness alone."""
    lines = content_lines(text)
    member, endings = _read_routes(
        _without_stray_number(lines) if format == "morton-pentico" else lines, ENDINGS[format]
    )
    roles = ENDINGS[format].replace(" and ", ", ").split(", ")
    releases, due_dates = [], []
    for ending in endings:
        words = dict(zip(roles, ending, strict=True))
        due = _date(words["due date"], "due date")
        releases.append(_date(words["release date"], "release date") if "release date" in words else 0)
        if "weight" in words:
            weight = _cost(words["weight"])
            due_dates.append((due, weight if format == "morton-pentico" else Decimal(0), weight))
        else:
            due_dates.append((due, _cost(words["earliness cost"]), _cost(words["tardiness cost"])))
    problem = member.problem.replaced(releases=releases, due_dates=due_dates)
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


def likely_formats(rows: list[list[str]]) -> list[str]:
    """The one format whose habits these lines of words have, or else those that they could be in."""
    rows = [row for row in rows if len(row) > ENDING]
    if later := _with_later_due_dates(rows):
        return later
    padded = any("-1" in row for row in rows)
    middles, lasts = {row[-2] for row in rows}, {row[-1] for row in rows}
    fractional = any(whole_number(word) is None for word in middles)  # as no release date is
    if not padded and (fractional or middles | lasts <= _PUBLISHED_COSTS):
        return ["beck-refalo"]
    if any("." in weight for weight in lasts) and (padded or {"0"} < middles):
        return ["morton-pentico"]
    return list(PUBLISHED)


def _with_later_due_dates(rows: list[list[str]]) -> list[str]:
    """For lines whose first number is too small for a due date, beside their work, while another is not."""
    if any(whole_number(word) is None for row in rows for word in row[:-ENDING]):
        return []
    work = sum(max(0, whole_number(word) or 0) for row in rows for word in row[1:-ENDING:2])
    firsts, middles, lasts = ([decimal_number(row[at]) or Decimal(0) for row in rows] for at in (-3, -2, -1))
    for format, dues, releases, weights in (
        ("weight-release-due", lasts, middles, firsts),
        ("release-due-weight", middles, firsts, lasts),
    ):
        whole = all(date == date.to_integral_value() for date in (*dues, *releases))
        in_order = all(release < due for release, due in zip(releases, dues, strict=True))
        if whole and in_order and 2 * sum(dues) >= work and sum(dues) > 2 * sum(weights):
            if 2 * sum(firsts) < min(work, sum(dues)) and all(weights):
                return [format]
            if sum(firsts) < sum(dues) and (2 * sum(firsts) < work or max(dues) > len(_PUBLISHED_COSTS)):
                return [*PUBLISHED, format]
    return []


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
