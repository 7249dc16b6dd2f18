"""The project's own JSON, which holds every feature. Unknown keys are refused: each might be a constraint."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

from solvers.errors import InputError, unknown_name
from solvers.files.formats.clock import checked_clock
from solvers.files.formats.shop import Member
from solvers.files.formats.text import decimal_number, json_text, parse_json, quoted, whole_number
from solvers.problems.decimals import places_of, scaled, spelled, unscaled
from solvers.problems.features import DueDate, Lag
from solvers.problems.model import MAX_HORIZON, MAX_TIME_PLACES, Problem
from solvers.problems.routes import Operation

NAME = "makespan"
VERSION = 1
_TOP_KEYS = (
    "format",
    "version",
    "name",
    "description",
    "machine_names",
    "jobs",
    "setups",
    "downtime",
    "clock",
)
_DUE_KEYS = ("due", "earliness_cost", "tardiness_cost")
_JOB_KEYS = ("name", "operations", "open", "release", "after", *_DUE_KEYS)
_WAIT_KEYS = ("min_wait", "max_wait")
_CHOICE_KEYS = ("machine", "duration")
_OPERATION_KEYS = (*_CHOICE_KEYS, "alternatives", "start", "family", *_WAIT_KEYS)
_DOWNTIME_KEYS = ("machine", "start", "end")
_DETOUR = re.compile(r"(?<= takes )[0-9]+(?=, but only )|(?<=, but only )[0-9]+(?= by way of )")


def is_marked(text: str) -> bool:
    return re.search(rf'"format"\s*:\s*"{NAME}"', text) is not None


def read(text: str) -> list[Member]:
    return from_document(parse_json(text))


def from_document(document: object) -> list[Member]:
    if not isinstance(document, dict) or document.get("format") != NAME:
        raise InputError(f'expected a JSON object with "format": "{NAME}" and "version": {VERSION}')
    if (version := _Part(document, "the file").whole("version")) != VERSION:
        raise InputError(
            f"the file is of version {version} of the format, and this makespan reads version {VERSION}"
            + (". Upgrade makespan" if version > VERSION else "")
        )
    top = _Part(document, "the file", _TOP_KEYS)
    jobs = [_Part(job, f"job {number}", _JOB_KEYS) for number, job in enumerate(top.items("jobs"))]
    routes = [
        [
            _Part(operation, f"{job.place}, operation {position}", _OPERATION_KEYS)
            for position, operation in enumerate(job.items("operations"))
        ]
        for job in jobs
    ]
    downtime = top.parts("downtime", "downtime", _DOWNTIME_KEYS)
    places = _time_places(top, jobs, routes, downtime)
    try:
        return [Member(_problem(top, jobs, routes, downtime, places))]
    except InputError as error:  # the triangle inequality's message is in the solvers' integers
        raise InputError(_DETOUR.sub(lambda time: _shown(int(time[0]), places), str(error))) from None


def _problem(
    top: "_Part", jobs: list["_Part"], routes: list[list["_Part"]], downtime: list["_Part"], places: int
) -> Problem:
    return Problem(
        [[_operation(step, places) for step in route] for route in routes],
        open_jobs=[number for number, job in enumerate(jobs) if job.flag("open")],
        releases=[job.time("release", places) if job.has("release") else 0 for job in jobs],
        lags=[_lags(route, places) for route in routes],
        setups=_setups(top, routes, places),
        due_dates=_due_dates(jobs, places),
        time_places=places,
        job_names=[job.data.get("name", "") for job in jobs]
        if any(job.has("name") for job in jobs)
        else None,
        machine_names=top.items("machine_names") if top.has("machine_names") else None,
        downtime=[_stretch(part, places) for part in downtime],
        fixed=[
            (job, position, step.time("start", places))
            for job, route in enumerate(routes)
            for position, step in enumerate(route)
            if step.has("start")
        ],
        after=[job.items("after") if job.has("after") else () for job in jobs],
        clock=_clock(top),
    )


def _operation(step: "_Part", places: int) -> Any:
    if not step.has("alternatives"):
        return step.whole("machine"), step.time("duration", places)
    if any(map(step.has, _CHOICE_KEYS)):
        raise InputError(f'{step.place} has "alternatives", so it takes no "machine" or "duration"')
    if not (choices := step.alternatives()):
        raise InputError(f'{step.place}: "alternatives" is empty')
    return [(choice.whole("machine"), choice.time("duration", places)) for choice in choices]


def _stretch(part: "_Part", places: int) -> tuple[int, int, int]:
    start, end = part.time("start", places), part.time("end", places)
    if end < start:
        raise InputError(f"{part.place} ends at {part.data['end']}, before it starts at {part.data['start']}")
    return part.whole("machine"), start, end


def _clock(top: "_Part") -> tuple[str, str] | None:
    if not top.has("clock"):
        return None
    data = _Part(top.data["clock"], "clock", ("unit", "origin")).data
    return checked_clock(data.get("unit"), data.get("origin") or "")


def write(problem: Problem) -> str:
    """One job a line."""
    data = [_job_data(problem, job) for job in range(len(problem.jobs))]
    for job in problem.open_jobs:
        data[job] = {"open": True} | data[job]
    for job, position, start in problem.fixed:
        data[job]["operations"][position]["start"] = problem.time(start)
    jobs = ",\n".join(f"  {json_text(job)}" for job in data)
    rest = ""
    if problem.setups:
        times = ",\n".join(f"  {json_text([*map(problem.time, row)])}" for row in problem.setups.times)
        initial = json_text([*map(problem.time, problem.setups.initial)])
        rest += f',\n "setups": {{"initial": {initial}, "times": [\n{times}]}}'
    if problem.downtime:
        stretches = ",\n".join(
            "  " + json_text({"machine": machine, "start": problem.time(start), "end": problem.time(end)})
            for machine, start, end in problem.downtime
        )
        rest += f',\n "downtime": [\n{stretches}]'
    if problem.clock:
        rest += f',\n "clock": {json_text({"unit": problem.clock[0], "origin": problem.clock[1] or None})}'
    names = f'\n "machine_names": {json_text(problem.machine_names)},' if problem.machine_names else ""
    return f'{{"format": "{NAME}", "version": {VERSION},{names}\n "jobs": [\n{jobs}]{rest}}}\n'


class _Part:
    """An object of the file, which knows its place there. A null is the same as a missing key."""

    def __init__(self, data: object, place: str, keys: Collection[str] | None = None) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{place} must be a JSON object, not {quoted(data)}")
        for key in data:
            if keys is not None and key not in keys:
                raise InputError(f"{place}: {unknown_name('key', key, keys)}")
        self.data: dict[str, Any] = data
        self.place = place

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def whole(self, key: str) -> int:
        return self._required(key, whole_number(self.data.get(key)), "a whole number")

    def time(self, key: str, places: int) -> int:
        kind = f"a number of at most {MAX_TIME_PLACES} decimal places"
        return self._required(key, _units(self.data.get(key), places, f'{self.place}: "{key}"'), kind)

    def decimal(self, key: str) -> Decimal:
        return self._required(key, decimal_number(self.data.get(key)), "a number")

    def items(self, key: str) -> list[Any]:
        value = self.data.get(key)
        return self._required(key, value if isinstance(value, list) else None, "a list")

    def parts(self, key: str, place: str, keys: Collection[str]) -> list["_Part"]:
        items = self.items(key) if self.has(key) else []
        return [_Part(item, f"{place} {number}", keys) for number, item in enumerate(items)]

    def alternatives(self) -> list["_Part"]:
        return self.parts("alternatives", f"{self.place}, alternative", _CHOICE_KEYS)

    def flag(self, key: str) -> bool:
        value = self.data.get(key)
        return self.has(key) and self._required(
            key, value if isinstance(value, bool) else None, "true or false"
        )

    def _required(self, key: str, value: Any, kind: str) -> Any:
        if value is None:
            fault = f"must be {kind}, not {quoted(self.data[key])}" if self.has(key) else "is missing"
            raise InputError(f'{self.place}: "{key}" {fault}')
        return value


def _time_places(top: _Part, jobs: list[_Part], routes: list[list[_Part]], downtime: list[_Part]) -> int:
    """The decimal places that the file's times need. Faults are left for the reading of each."""
    times = [job.data.get(key) for job in jobs for key in ("release", "due")]
    steps = [step for route in routes for step in route]
    steps += [choice for step in steps if "alternatives" in step.data for choice in step.alternatives()]
    keys = {"duration", "start", "end", *_WAIT_KEYS}
    times += [time for part in (*steps, *downtime) for key, time in part.data.items() if key in keys]
    if isinstance(setups := top.data.get("setups"), dict) and isinstance(setups.get("times"), list):
        rows = [setups.get("initial"), *setups["times"]]
        times += [time for row in rows if isinstance(row, list) for time in row]
    numbers = filter(None, (decimal_number(time) for time in times if isinstance(time, str)))
    return max((places for places in map(places_of, numbers) if places <= MAX_TIME_PLACES), default=0)


def _units(time: Any, places: int, subject: str) -> int | None:
    """With decimal times the range is checked here, as the problem would name the fault in its integers."""
    number = time if type(time) is int else decimal_number(time)
    if number is None or (isinstance(number, Decimal) and places_of(number) > places):
        return None
    units = scaled(number, places)
    if places and not 0 <= units <= MAX_HORIZON:
        fault = "negative" if units < 0 else f"over the limit of {_shown(MAX_HORIZON, places)}"
        raise InputError(f"{subject} is {fault}: {time}")
    return units


def _shown(units: int, places: int) -> str:
    return spelled(unscaled(units, places))


def _lags(route: list[_Part], places: int) -> list[Lag]:
    if route and any(map(route[-1].has, _WAIT_KEYS)):
        raise InputError(f"{route[-1].place}: a wait comes after its operation, and this is the job's last")
    return [_lag(step, places) for step in route[:-1]]


def _lag(step: _Part, places: int) -> Lag:
    least = step.time("min_wait", places) if step.has("min_wait") else 0
    most = step.time("max_wait", places) if step.has("max_wait") else None
    if places and most is not None and least > most:
        raise InputError(
            f"{step.place}: the least wait, {step.data['min_wait']}, "
            f"is above the most, {step.data['max_wait']}"
        )
    return Lag(least, most)


def _setups(top: _Part, routes: list[list[_Part]], places: int) -> tuple[Any, ...] | None:
    if not top.has("setups"):
        if step := next((step for route in routes for step in route if step.has("family")), None):
            raise InputError(f'{step.place} has a "family", but the file has no "setups"')
        return None
    setups = _Part(top.data["setups"], "setups", ("times", "initial"))
    return (
        [[step.whole("family") for step in route] for route in routes],
        [_times(row, places) for row in setups.items("times")],
        _times(setups.items("initial"), places) if setups.has("initial") else (),
    )


def _times(row: Any, places: int) -> Any:
    """Anything else stays as it is, for the problem to refuse."""
    if not isinstance(row, list):
        return row
    return [value if (number := _units(value, places, "a setup time")) is None else number for value in row]


def _due_dates(jobs: list[_Part], places: int) -> list[DueDate] | None:
    if not any(job.has(key) for job in jobs for key in _DUE_KEYS):
        return None
    return [
        DueDate(job.time("due", places), job.decimal("earliness_cost"), job.decimal("tardiness_cost"))
        for job in jobs
    ]


def _job_data(problem: Problem, job: int) -> dict[str, Any]:
    def choices(pairs: Iterable[Operation]) -> list[dict[str, Any]]:
        return [{"machine": machine, "duration": problem.time(time)} for machine, time in pairs]

    operations = choices(problem.jobs[job])
    for position, step in enumerate(problem.alternatives[job] if problem.alternatives else ()):
        if len(step) > 1:
            operations[position] = {"alternatives": choices(step)}
    for operation, family in zip(
        operations, problem.setups.families[job] if problem.setups else (), strict=False
    ):
        operation["family"] = family
    for operation, (least, most) in zip(operations, problem.lags[job] if problem.lags else (), strict=False):
        if least:
            operation["min_wait"] = problem.time(least)
        if most is not None:
            operation["max_wait"] = problem.time(most)
    data: dict[str, Any] = {"name": problem.job_names[job]} if problem.job_names else {}
    if problem.releases:
        data["release"] = problem.time(problem.releases[job])
    if problem.after and problem.after[job]:
        data["after"] = problem.after[job]
    if problem.due_dates:
        due, *costs = problem.due_dates[job]
        data.update(zip(_DUE_KEYS, [problem.time(due), *costs], strict=True))
    return data | {"operations": operations}
