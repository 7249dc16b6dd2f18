"""A shop among nested lists of numbers, as JSON, MiniZinc, OPL and NumPy files hold them."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from solvers.errors import InputError
from solvers.files.formats import flexible, matrices
from solvers.files.formats.matrices import Kind, Matrix, kind_of
from solvers.files.formats.shop import Member
from solvers.files.formats.text import quoted, whole_number
from solvers.problems.routes import MAX_MACHINES

_COUNT = "(n|nb|no|nr|num|number|numberof)?({})(count|num)?"
_JOBS = re.compile(_COUNT.format("jobs?|j|n"))
_MACHINES = re.compile(_COUNT.format("machines?|machs?|mchs?|resources|res|m"))
DESCRIPTIONS = ("metadata", "meta", "info")
_PADDING = (-1, None)


class NoShop(InputError):
    """Nothing in the data looks like a shop."""


def from_named(data: Mapping[str, Any], format: str | None) -> Member:
    """Arrays are told by their names. Any other array is refused, since it might hold a constraint."""
    jobs, machines = _count(data, _JOBS), _count(data, _MACHINES)
    arrays = {
        name: _rows(value, jobs)
        for name, value in data.items()
        if isinstance(value, list | dict) and value and name not in DESCRIPTIONS and not _is_names(value)
    }
    kinds = {name: kind_of(name) for name, value in arrays.items() if _depth(value) >= 2}
    names = sorted((name for name in kinds if kinds[name] != "other"), key=lambda name: kinds[name] is None)[
        :2
    ]
    if names and _depth(arrays[names[0]]) == 3 and {kinds[name] for name in names} != {"times", "routes"}:
        del names[1:]
    if not names or (len(names) == 1 and _depth(arrays[names[0]]) == 2 and kinds[names[0]] != "times"):
        raise NoShop(f"it has the names {', '.join(map(quoted, list(data)[:12]))}")
    if other := next((name for name in arrays if name not in names), None):
        raise InputError(
            f"{quoted(other)} may hold a constraint, and is not understood. Remove it to go without"
        )
    if len(names) == 2:
        first, second = (arrays[name] for name in names)
        by_machine = any(matrices.says_by_machine(name) for name in names if kinds[name] == "times")
        format = format or (matrices.BY_MACHINE if by_machine else None)
        member = _from_two(first, second, [kinds[name] for name in names], machines, format)
    elif _depth(only := arrays[names[0]]) == 2:
        member = _from_one(_matrix(only, "times"), jobs, machines, format)
    else:
        member = _from_three_levels(only, machines, format)
    if jobs not in (None, len(member.problem.jobs)):
        raise InputError(f"the file says that it has {jobs} jobs, but it holds {len(member.problem.jobs)}")
    return member


def from_nested(data: list[Any], format: str | None) -> list[Member]:
    """Two matrices, or each job's `[machine, duration]` pairs, or a list of such shops."""
    depth = _depth(data)
    if depth == 2:
        return [_from_one(_matrix(data, "times"), None, None, format)]
    if depth == 3:
        return [_from_three_levels(data, None, format)]
    if depth != 4:
        raise NoShop(f"it is a list of {len(data)} items, {depth} deep")
    members = []
    for number, shop in enumerate(data, 1):
        try:
            members.append(_from_three_levels(shop, None, format))
        except InputError as error:
            raise type(error)(f"instance {number}: {error}") from None
    return [dataclasses.replace(one, remarks=[]) if at else one for at, one in enumerate(members)]


def _from_one(times: Matrix, jobs: int | None, machines: int | None, format: str | None) -> Member:
    if len({len(row) for row in times}) > 1:
        raise InputError("the rows of the matrix differ in length")
    if format == matrices.OPEN_SHOP:
        return matrices.open_shop(times)
    if format not in matrices.FLOW_SHOPS:
        raise InputError("there are times, but no routes. Give --format flowshop or --format openshop")
    if format != matrices.FLOW_SHOP:
        return matrices.flow_shop(times, format == matrices.FLOW_BY_MACHINE)
    if len(times) != len(times[0]) and len(times) in (jobs, machines):
        return matrices.flow_shop(times, len(times) == machines)
    return matrices.flow_shop(times, False).remarking(matrices.square_remark(False))


def _from_two(
    first: Any, second: Any, kinds: list[Kind | None], machines: int | None, format: str | None
) -> Member:
    if format in (*matrices.FLOW_SHOPS, matrices.OPEN_SHOP):
        raise InputError(f"the file has routes, which the {format} format does not")
    if kinds.count("routes") == 1 and _has_choices((first, second)[kinds.index("routes")]):
        return _flexible(*((second, first) if kinds[0] == "routes" else (first, second)))
    pair = [_matrix(matrix, kind or "numbers") for matrix, kind in zip((first, second), kinds, strict=True)]
    if (in_order := matrices.times_come_first(pair[0], pair[1], kinds)) is None:
        raise NoShop("of its two matrices, neither is plainly the routes")
    times, routes = pair if in_order else pair[::-1]
    if format != matrices.BY_MACHINE and len(times) == len(routes):  # a padded route's times are padded too
        times = [
            row[: len(route)] if not any(row[len(route) :]) else row
            for row, route in zip(times, routes, strict=True)
        ]
    member = matrices.job_shop(times, routes, _error, format == matrices.BY_MACHINE, machines)
    return member.remarking(*([] if format else matrices.order_remarks(routes, False)))


def _from_three_levels(data: Any, machines: int | None, format: str | None) -> Member:
    if not isinstance(data, list):
        raise NoShop(f"it holds {quoted(data)} in the place of a shop")
    levels = [_matrix(part, "numbers") for part in data]
    as_two = len(levels) == 2 and matrices.times_come_first(levels[0], levels[1], [None, None]) is not None
    as_pairs = None
    if all(len(pair) in (0, 2) for job in levels for pair in job):
        firsts, seconds = ([[pair[at] for pair in job if pair] for job in levels] for at in (0, 1))
        if _are_machines(firsts, machines):
            as_pairs = matrices.job_shop(seconds, firsts, _error, machines=machines)
        elif _are_machines(seconds, machines):
            remark = "each pair is read as `duration, machine`, since only the second numbers can be machines"
            as_pairs = matrices.job_shop(firsts, seconds, _error, machines=machines).remarking(remark)
    if as_pairs and not (as_two and format):
        doubt = (
            "read as two jobs of `machine, duration` pairs. If they are two matrices, give --format taillard"
        )
        return as_pairs.remarking(doubt) if as_two else as_pairs
    if as_two:
        return _from_two(levels[0], levels[1], [None, None], machines, format)
    raise NoShop("its lists are neither matrices of times and routes nor jobs of `machine, duration` pairs")


def _flexible(times: Any, routes: Any) -> Member:
    """A list in the place of a machine holds the alternatives, and their times are one number or a list."""
    jobs: list[flexible.Job] = []
    try:
        for own_times, route in zip(times, routes, strict=True):
            jobs.append([])
            for time, step in zip(own_times, route, strict=True):
                step = step if isinstance(step, list) else [step]
                durations = time if isinstance(time, list) else [time] * len(step)
                jobs[-1].append(list(zip(*_matrix([step, durations], "numbers"), strict=True)))
    except (TypeError, ValueError):
        raise InputError("the times and the machines must be whole numbers, in lists of one shape") from None
    first = 0 if any(machine == 0 for job in jobs for step in job for machine, _ in step) else 1
    machines = range(first, MAX_MACHINES)
    return Member(flexible.assemble(jobs, machines, lambda job, _, cause: _error("routes", job, cause)))


def _are_machines(numbers: Matrix, machines: int | None) -> bool:
    used = {number for row in numbers for number in row}
    return bool(used) and min(used) >= 0 and max(used) <= (machines or len(used))


def _has_choices(routes: Any) -> bool:
    return any(isinstance(step, list) for route in routes if isinstance(route, list) for step in route)


def _error(kind: Kind, job: int, cause: str) -> InputError:
    return InputError(f"job {job}: {cause}")


def _matrix(rows: Any, kind: str) -> list[list[int]]:
    """Without the padding at the ends of its rows."""
    matrix = []
    for number, row in enumerate(rows if isinstance(rows, list) else [rows]):
        if not isinstance(row, list):
            raise InputError(f"row {number} of the {kind} must be a list, not {quoted(row)}")
        row = list(row)
        while row and row[-1] in _PADDING:
            row.pop()
        values = [value for item in row if (value := whole_number(item)) is not None]
        if len(values) < len(row):
            odd = next(item for item in row if whole_number(item) is None)
            raise InputError(f"row {number} of the {kind} must hold whole numbers, not {quoted(odd)}")
        matrix.append(values)
    return matrix


def _count(data: Mapping[str, Any], pattern: re.Pattern[str]) -> int | None:
    counts = (value for name, value in data.items() if pattern.fullmatch(re.sub("[^a-z]", "", name.lower())))
    return next((count for count in counts if type(count) is int and count > 0), None)


def _rows(value: Any, jobs: int | None) -> Any:
    """A flat array holds one job after another."""
    if _depth(value) != 1 or not jobs or len(value) % jobs or len(value) == jobs:
        return value
    width = len(value) // jobs
    return [value[at : at + width] for at in range(0, len(value), width)]


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) and item[:1].isalpha() for item in value)


def _depth(value: Any) -> int:
    depth = 0
    while isinstance(value, list) and value:
        value, depth = value[0], depth + 1
    return depth
