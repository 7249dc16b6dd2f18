"""A shop as a matrix of times, alone or with one of routes, whatever kind of file holds them."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

from solvers.errors import InputError
from solvers.files.formats.shop import Member, Route, assemble
from solvers.problems.model import Problem

BY_MACHINE = "times-by-machine"
FLOW_SHOP, FLOW_BY_JOB, FLOW_BY_MACHINE = FLOW_SHOPS = ("flowshop", "flowshop-by-job", "flowshop-by-machine")
OPEN_SHOP = "openshop"

Matrix = Sequence[Sequence[int]]
Kind = Literal["times", "routes", "other"]
Error = Callable[[Kind, int, str], InputError]  # places a fault in a job's row of one of the matrices

_KINDS: dict[Kind, re.Pattern[str]] = {
    "other": re.compile(r"set ?up|release|due|deadline|transp|travel|start|ready|wait|lag|arriv|cost|energy"),
    "times": re.compile(r"time|dur|proc|zeit|dauer|temp[os]|tiempo|时间|^(p|pt|d|t)$"),
    "routes": re.compile(r"ma(ch|sch|q)|máq|mch|rout|seq|order|resource|机器|^(m|mc|ma|res|sigma)$"),
}
_INDEXED_BY_MACHINE = re.compile(r"(by|per|column an?|on each|for each) ?machine")


def kind_of(label: str) -> Kind | None:
    """What a matrix holds, by its label or its name."""
    words = " ".join(re.findall(r"[^\W\d_]+", label.lower()))
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), None)


def says_by_machine(label: str) -> bool:
    return _INDEXED_BY_MACHINE.search(label.lower().replace("_", " ")) is not None


def is_order(row: Sequence[int]) -> bool:
    """Whether it holds each machine once, counted from 0 or from 1."""
    return len(row) > 0 and min(row) in (0, 1) and max(row) - min(row) + 1 == len(row) == len(set(row))


def times_come_first(first: Matrix, second: Matrix, kinds: Sequence[Kind | None]) -> bool | None:
    """Routes that visit each machine once tell, and otherwise the labels' `kinds`. None if neither does."""
    orders = [2 * sum(map(is_order, matrix)) > len(matrix) for matrix in (first, second)]
    votes = (kinds[0] == "times") + (kinds[1] == "routes") - (kinds[0] == "routes") - (kinds[1] == "times")
    if abs(votes) < 2 and orders[0] != orders[1]:
        return orders[1]
    return votes > 0 if votes else None


def job_shop(
    times: Matrix, routes: Matrix, error: Error, by_machine: bool = False, machines: int | None = None
) -> Member:
    """A job's times are in the order of its route, or else `by_machine`."""
    if len(times) != len(routes):
        raise InputError(f"there are {len(times)} rows of times, but {len(routes)} of machines")
    used = {machine for route in routes for machine in route}
    first = 0 if 0 in used or (machines is not None and machines not in used) else 1
    machines = machines or max(used, default=0) + 1 - first
    jobs = []
    for job, (durations, route) in enumerate(zip(times, routes, strict=True)):
        if len(durations) != (needed := machines if by_machine else len(route)):
            raise error("times", job, f"expected {needed} times, but found {len(durations)}")
        if min(durations, default=0) < 0:
            raise error("times", job, f"the duration {min(durations)} is negative")
        if by_machine and all(0 <= machine - first < machines for machine in route):
            durations = [durations[machine - first] for machine in route]
        jobs.append(Route(route, [*durations, *[0] * len(route)][: len(route)]))
    shop = assemble(jobs, max(machines, 1), lambda job, _, cause: error("routes", job, cause), padded=True)
    return Member(shop.problem)


def order_remarks(routes: Matrix, by_machine: bool) -> list[str]:
    """Says which of the two orders the times were taken to be in, unless that makes no difference."""
    if all(list(route) == sorted(route) for route in routes):
        return []
    by_step, by_column = "in the order of its route", "a column a machine"
    if by_machine:
        return [f"each job's times are read {by_column}. If they are {by_step}, give --format taillard"]
    return [f"each job's times are read {by_step}. If they are {by_column}, give --format {BY_MACHINE}"]


def flow_shop(times: Matrix, row_a_machine: bool) -> Member:
    jobs = zip(*times, strict=True) if row_a_machine else times
    remark = (
        f"read as a flow shop with a row a {'machine' if row_a_machine else 'job'}. Every job takes the "
        "machines in order, and jobs may overtake, so the optimum can be below a permutation flow shop's"
    )
    return Member(Problem(map(enumerate, jobs)), remarks=[remark])


def square_remark(row_a_machine: bool) -> str:
    other, format = ("job", FLOW_BY_JOB) if row_a_machine else ("machine", FLOW_BY_MACHINE)
    return f"the file does not say which way its matrix lies. If a row is a {other}, give --format {format}"


def open_shop(times: Matrix) -> Member:
    return Member(Problem(map(enumerate, times), open_jobs=range(len(times))))
