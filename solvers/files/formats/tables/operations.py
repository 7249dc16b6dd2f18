"""A shop as a table with one row an operation."""

import itertools
import re
import unicodedata
from decimal import Decimal

from solvers.files.formats.shop import Member
from solvers.files.formats.tables import delimited
from solvers.files.formats.tables.table import Layout, Table
from solvers.files.formats.text import decimal_number, quoted
from solvers.problems.decimals import places_of, scaled, spelled
from solvers.problems.features import MAX_COST_PLACES
from solvers.problems.model import MAX_HORIZON, MAX_TIME_PLACES, Problem
from solvers.problems.names import name_fault

NAME = "table"


def _numbered(*stems: str) -> str:
    return " ".join(stem + end for stem in stems for end in ("", "id", "no", "nr", "num", "number", "index"))


JOB_HEADINGS = _numbered("job") + " jobs"
MACHINE_HEADINGS = _numbered("machine") + " machines"
STEP_HEADINGS = _numbered("operation", "op", "task")
LAYOUT = Layout(
    {
        "job": [
            JOB_HEADINGS,
            "jobname",
            _numbered("workorder", "productionorder") + " orderid orderno ordernumber",
            _numbered("lot", "batch"),
            _numbered("part", "product", "item"),
            "order",
        ],
        "machine": [
            MACHINE_HEADINGS,
            "machinename",
            _numbered("resource", "workcenter", "workcentre", "workstation", "station", "equipment"),
        ],
        "duration": [
            "duration durations dur processingtime processtime proctime processing operationtime optime",
            "time runtime pt p hours minutes seconds days",
        ],
        "job name": ["jobname"],
        "machine name": ["machinename"],
        "operation order": [
            _numbered("sequence", "seq") + " operationorder oporder operationsequence opseq steporder",
            _numbered("step", "position", "pos"),
            "order",
            STEP_HEADINGS,
        ],
        "release date": ["release releasedate releasetime ready readytime arrival arrivaltime earlieststart"],
        "due date": ["due duedate duetime", "deadline"],
        "earliness cost": ["earliness earlinesscost earlinessweight earlinesspenalty earlycost earlypenalty"],
        "tardiness cost": [
            "tardiness tardinesscost tardinessweight tardinesspenalty latecost latepenalty latenesscost",
            "weight cost penalty",
        ],
    },
    required=("job", "machine", "duration"),
    numeric="duration",
)
_TIMES = ("duration", "release date", "due date")
_COSTS = ("earliness cost", "tardiness cost")
_COUNTED = re.compile(r"(\D*)([0-9]{1,18})")
_WHOLE_FLOAT = re.compile(r"[0-9]+[.,]0")

Numbers = dict[str, list[Decimal | None]]


def recognises(text: str) -> bool:
    return delimited.find(text, LAYOUT) is not None


def read(text: str) -> list[Member]:
    return [from_table(delimited.read(text, LAYOUT))]


def from_table(table: Table) -> Member:
    remarks = list(table.remarks)
    ignored = list(table.ignored)
    job_names, job_of = _names(table, "job", remarks, ignored)
    machine_names, machine_of = _names(table, "machine", remarks, ignored)
    table.filled("duration")
    table.require_one_unit([*_TIMES, *_COSTS])
    numbers = table.numbers([*_TIMES, *_COSTS])
    places = _require_range(table, numbers)
    jobs: list[list[int]] = [[] for _ in job_names]  # the rows of each
    for row, job in enumerate(job_of):
        jobs[job].append(row)
    _put_in_order(table, jobs, ignored)
    by_job = {
        role: [_of_job(table, role, cells, rows) for rows in jobs]
        for role, cells in numbers.items()
        if role != "duration" and any(cell is not None for cell in cells)
    }
    durations = [scaled(duration or 0, places) for duration in numbers["duration"]]
    problem = Problem(
        [[(machine_of[row], durations[row]) for row in rows] for rows in jobs],
        releases=[scaled(date or 0, places) for date in by_job.get("release date", [None] * len(jobs))],
        due_dates=_due_dates(table, jobs, by_job, places, remarks),
        time_places=places,
        job_names=job_names,
        machine_names=machine_names,
    )
    if ignored:
        remarks.append(f"these columns are ignored: {', '.join(map(quoted, ignored[:20]))}")
    return Member(problem, remarks=remarks)


def _names(table: Table, role: str, remarks: list[str], ignored: list[str]) -> tuple[list[str], list[int]]:
    """The distinct names, and each row's place among them. M1, M2 and so on go by number."""
    cells = table.filled(role)
    if all(map(_WHOLE_FLOAT.fullmatch, cells)):
        cells = [cell[:-2] for cell in cells]
    keys = list(dict.fromkeys(cells))
    counted = {key: (match[1], int(match[2])) for key in keys if (match := _COUNTED.fullmatch(key))}
    if len(counted) == len(keys) and len({prefix for prefix, _ in counted.values()}) == 1:
        keys.sort(key=counted.__getitem__)
    names, shown = keys, table.columns.get(f"{role} name")
    if shown and "" not in shown and len({*zip(cells, shown, strict=True)}) == len({*shown}) == len(keys):
        names = list(map(dict(zip(cells, shown, strict=True)).__getitem__, keys))
    elif shown:
        ignored.append(table.heading(f"{role} name"))
    alike: dict[str, str] = {}
    twins = None
    for key, name in zip(keys, names, strict=True):
        if fault := name_fault(name):
            raise table.error(cells.index(key), f"the {role} {quoted(name)} {fault}")
        folded = re.sub(r"\s|\.$|(?<![0-9])0+(?=[0-9])", "", unicodedata.normalize("NFKC", key).casefold())
        if alike.setdefault(folded, key) != key:
            twins = twins or (alike[folded], key)
    if twins:
        cause = f"{quoted(twins[0])} and {quoted(twins[1])} are read as two {role}s. Is that meant?"
        remarks.append(str(table.error(cells.index(twins[1]), cause)))
    place = {key: number for number, key in enumerate(keys)}
    return [str(name) for name in names], [place[cell] for cell in cells]


def _require_range(table: Table, numbers: Numbers) -> int:
    """The decimal places that the times need."""
    places = 0
    for role, cells in numbers.items():
        most = MAX_TIME_PLACES if role in _TIMES else MAX_COST_PLACES
        for number in dict.fromkeys(filter(None, cells)):
            if number > MAX_HORIZON or places_of(number) > most:
                row = cells.index(number)
                fault = (
                    "is too large" if number > MAX_HORIZON else f"has over {most} decimal places. Round it"
                )
                raise table.error(row, f"the {role} {table.columns[role][row]} {fault}")
            if role in _TIMES:
                places = max(places, places_of(number))
    return places


def _put_in_order(table: Table, jobs: list[list[int]], ignored: list[str]) -> None:
    """Sorts each job's rows by their numbers. Words in that column only describe the operations."""
    role = "operation order"
    if not any(table.columns.get(role, ())):
        return
    cells = table.filled(role)
    order = [decimal_number(cell.replace(",", ".")) for cell in cells]
    if all(number is None for number in order):
        counted = [match for cell in cells if (match := _COUNTED.fullmatch(cell))]
        if len(counted) < len(cells) or len({match[1] for match in counted}) > 1:
            ignored.append(table.heading(role))
            return
        order = [Decimal(match[2]) for match in counted]
    if None in order:
        row = order.index(None)
        raise table.error(row, f"the {role} must be a number, not {quoted(cells[row])}")
    for rows in jobs:
        rows.sort(key=lambda row: order[row] or 0)
        for first, second in itertools.pairwise(rows):
            if order[first] == order[second]:
                job = quoted(table.columns["job"][second])
                raise table.error(
                    second,
                    f"job {job} has {quoted(table.heading(role))} {cells[second]} twice, here and in row "
                    f"{table.lines[first]}. An operation has one row and one machine",
                )


def _of_job(table: Table, role: str, cells: list[Decimal | None], rows: list[int]) -> Decimal | None:
    """A value of the whole job, which may stand in any or all of its rows."""
    value = None
    for row in rows:
        if (cell := cells[row]) is not None:
            if value is not None and cell != value:
                job = quoted(table.columns["job"][row])
                raise table.error(row, f"job {job} has two {role}s, {spelled(value)} and {spelled(cell)}")
            value = cell
    return value


def _due_dates(
    table: Table, jobs: list[list[int]], by_job: Numbers, places: int, remarks: list[str]
) -> list[tuple[int, Decimal, Decimal]] | None:
    if "due date" not in by_job:
        for role in by_job.keys() & set(_COSTS):
            raise table.header_error(
                f"the column {quoted(table.heading(role))} is a {role}, but no job has a due date. "
                "Add due dates, or rename the column"
            )
        return None
    costs = []
    for role, default in zip(_COSTS, (0, 1), strict=True):
        costs.append(by_job.get(role) or [Decimal(default)] * len(jobs))
        if role not in by_job:
            remarks.append(f"due dates make the cost the objective. No {role} is given, so it is {default}")
    due_dates = []
    for rows, due, early, late in zip(jobs, by_job["due date"], *costs, strict=True):
        if due is None:
            due_dates.append((0, Decimal(0), Decimal(0)))
        elif early is None or late is None:
            role = _COSTS[early is not None]
            raise table.error(rows[0], f"this job has a due date, but no {role}. Write 0 for none")
        else:
            due_dates.append((scaled(due, places), early, late))
    if None in by_job["due date"]:
        row = jobs[by_job["due date"].index(None)][0]
        remarks.append(str(table.error(row, "a job with no due date costs nothing, whenever it ends")))
    return due_dates
